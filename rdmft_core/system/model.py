"""A system given by its integrals alone, in an orthonormal basis."""

from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
from pyscf import ao2mo

from ..errors import InputError
from ..numerics.arrays import Array, Matrix, Vector, pair_count
from ..runtime.arguments import checks_arguments
from .spin import chosen_multiplicity

MAX_ORBITALS = 150
ASYMMETRY = 1e-8  # Of an integral: what round-off or a printed file may leave.


@dataclass(frozen=True, eq=False)
class ModelSystem:
    """A model Hamiltonian. `nao`, `nelectron` and `spin` are named as on a PySCF `Mole`.

    `two_electron` is (pq|rs), with four indices or packed in any of PySCF's ways.
    """

    name: str
    nelectron: int
    one_electron: Matrix = field(repr=False)
    two_electron: Vector = field(repr=False)  # Held with eightfold symmetry.
    constant: float = 0.0
    spin: int = 0  # 2S.

    def __post_init__(self) -> None:
        """What is valid is put in one form. `checks.py` names the fault in what is not."""
        for name in ("nelectron", "spin", "constant"):
            if isinstance(value := getattr(self, name), np.generic):
                object.__setattr__(self, name, value.item())
        for name in ("one_electron", "two_electron"):
            with suppress(ValueError):
                if (array := np.asarray(getattr(self, name))).dtype.kind in "fiu":
                    object.__setattr__(self, name, np.ascontiguousarray(array, dtype=float))
        one, two = self.one_electron, self.two_electron
        if isinstance(one, np.ndarray) and isinstance(two, np.ndarray) and one.ndim == 2:
            object.__setattr__(self, "two_electron", _packed(two, len(one)))

    @property
    def nao(self) -> int:
        return len(self.one_electron)


def _packed(integrals: Array, size: int) -> Array:
    """With eightfold symmetry, or as they are if that would lose anything."""
    pairs = pair_count(size)
    forms = {(size,) * 4: 1, (size**2,) * 2: 1, (size**4,): 1, (pairs, pairs): 4}
    if integrals.dtype != float or integrals.shape not in forms:
        return integrals
    packed = ao2mo.restore(8, integrals, size).ravel()
    again = ao2mo.restore(forms[integrals.shape], packed, size).reshape(integrals.shape)
    return np.asarray(packed) if np.allclose(again, integrals, 0, ASYMMETRY) else integrals


@checks_arguments
def hubbard(
    sites: int = 6,
    repulsion: float = 4.0,
    *,
    hopping: float = 1.0,
    ring: bool = False,
    electrons: int | None = None,
    multiplicity: int | None = None,
) -> ModelSystem:
    """H = −t Σ (c†ᵢ cⱼ + h.c.) + U Σ nᵢ↑ nᵢ↓ on a chain or ring, half filled unless told."""
    sites = int(sites)
    if not 2 <= sites <= 64:
        raise InputError(f"A Hubbard model needs 2 to 64 sites, not {sites!r}.")
    if not (abs(repulsion) <= 1e4 and abs(hopping) <= 1e4):
        raise InputError("The Hubbard U and t must be numbers between -10000 and 10000.")
    bonds = np.eye(sites, k=1)
    if ring:
        bonds[0, -1] = 1
    on_site = np.zeros((sites,) * 4)
    on_site[np.diag_indices(sites, 4)] = repulsion
    count = sites if electrons is None else electrons
    return ModelSystem(
        f"Hubbard {'ring' if ring else 'chain'} ({sites} sites, U = {repulsion:g})",
        count,
        -hopping * (bonds + bonds.T),
        ao2mo.restore(8, on_site, sites),
        spin=chosen_multiplicity(multiplicity, None, count, 0).value - 1,
    )
