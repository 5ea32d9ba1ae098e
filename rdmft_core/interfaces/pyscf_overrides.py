"""What a PySCF user may set on a method object, and what becomes of it here."""

import difflib
from collections.abc import Collection
from typing import Any

import numpy as np
from pyscf import ao2mo, scf

from ..errors import InputError, warn

_REPLACED = (
    *("get_ovlp", "get_jk", "get_j", "get_k", "get_veff", "get_fock", "get_occ"),
    *("energy_elec", "energy_tot"),
)
CHANGES_THE_ENERGY = (
    *_REPLACED,
    *("_eri", "xc", "nlc", "disp", "omega", "with_df", "with_solvent", "with_x2c"),
    *("nelec", "irrep_nelec", "frozen", "smearing_method"),
)
_SAMPLED_SHELLS = 4  # Enough to notice a model's integrals, without computing all again.


def check_attribute(name: str, value: object, known: Collection[str]) -> None:
    """Refuse what would change the energy in PySCF, and warn of whatever else has no effect."""
    if name in known or value is None:
        return
    if name in CHANGES_THE_ENERGY:
        raise _refusal(name)
    if not name.startswith("_"):
        near = difflib.get_close_matches(name, known, 1)
        hint = f" Did you mean '{near[0]}'?" if near else ""
        warn(f"RDMFT does not use '{name}', so setting it has no effect.{hint}")


def check_subclass(subclass: type, base: type) -> None:
    for name in CHANGES_THE_ENERGY:
        if getattr(subclass, name, None) is not getattr(base, name, None):
            raise _refusal(name)


def check_mean_field(mean_field: Any) -> None:
    """Its core Hamiltonian and its orbitals carry over. Anything more is refused or warned of."""
    if not isinstance(mean_field, scf.hf.RHF | scf.uhf.UHF):
        raise InputError(
            f"RDMFT takes a Mole, or an RHF, ROHF or UHF object, not a {type(mean_field).__name__}."
        )
    mol = mean_field.mol
    changed = [name for name in _REPLACED if name in vars(mean_field)]
    changed += [
        name
        for name in ("disp", "with_solvent", "irrep_nelec", "smearing_method")
        if getattr(mean_field, name, None)
    ]
    if tuple(getattr(mean_field, "nelec", mol.nelec)) != tuple(mol.nelec):
        changed.append("nelec")
    if _has_other_integrals(mean_field):
        changed.append("_eri")
    if changed:
        raise _refusal(changed[0])
    if getattr(mean_field, "with_df", None):
        warn("RDMFT does not use the mean field's with_df. For a fit, call its own density_fit().")
    if getattr(mean_field, "xc", "hf").lower() != "hf":
        warn(f"xc={mean_field.xc!r} gives only the starting orbitals. The energy is RDMFT's.")


def _has_other_integrals(mean_field: Any) -> bool:
    """PySCF also keeps the molecule's own integrals in `_eri`."""
    mol = mean_field.mol
    if mean_field._eri is None:
        return False
    if not mol.nbas:
        return True
    first_shells = (0, min(mol.nbas, _SAMPLED_SHELLS)) * 4
    sample = mol.intor("int2e", shls_slice=first_shells)
    expected = ao2mo.restore(8, sample, len(sample))
    return not np.allclose(ao2mo.restore(8, mean_field._eri, mol.nao)[: len(expected)], expected)


def _refusal(name: str) -> InputError:
    remedies = {
        "xc": "Set 'functional' instead.",
        "with_df": "Call density_fit() instead.",
        "nelec": "Set the Mole's charge and spin instead.",
        "with_x2c": "Use RDMFT(scf.RHF(mol).x2c()) instead.",
        "_eri": "For integrals of your own, give solve a ModelSystem.",
        "get_ovlp": "For integrals of your own, give solve a ModelSystem.",
    }
    remedy = remedies.get(name, "Only get_hcore and energy_nuc can be replaced.")
    return InputError(f"RDMFT cannot honour '{name}', which would change the energy. {remedy}")
