"""Density fitting, with PySCF's auxiliary bases and its Coulomb metric.

No error is bounded. The usual bases were made for occupied orbitals, and a functional has weight
on every virtual one too. So these integrals are used only when they are asked for.
"""

import warnings
from dataclasses import dataclass

import numpy as np
from pyscf import df, gto

from ...errors import InputError
from ...numerics.arrays import Matrix, pair_count
from ...runtime import threads
from ...runtime.progress import raise_if_cancelled
from ...settings import Settings
from ..basis import auxiliary_basis, basis_names
from .base import COMPUTING
from .cholesky import CholeskyIntegrals
from .factors import Factors

_DEPENDENT = 1e-7  # An eigenvalue of a singular metric that PySCF drops too.
_NEGLIGIBLE = 1e-12  # A pair of functions with no larger entry is not stored.
_SHELLS_AT_ONCE = 4  # Between chances to stop.
_COLUMNS = 1024  # The same.
_SAMPLED = 4  # Pairs for each factor, by which the factors are put in order.


@dataclass(frozen=True)
class Fitting:
    auxbasis: str | None = None  # None: PySCF's choice for the basis.

    @classmethod
    def of(cls, system: object, settings: Settings) -> "Fitting | None":
        """None unless they ask for a fit. A model brings its own integrals."""
        is_wanted = settings.integrals == "fitted" and isinstance(system, gto.Mole)
        return cls(settings.auxbasis) if is_wanted else None

    def auxiliary(self, mol: gto.Mole) -> gto.Mole:
        """The molecule in the auxiliary basis."""
        silent = mol.copy(deep=False)
        silent.verbose = 0
        silent.basis = basis_names(mol) or mol._basis  # As a saved run has it.
        name = self.auxbasis and auxiliary_basis(self.auxbasis, mol)
        with warnings.catch_warnings(action="ignore"):  # PySCF suggests a package to install.
            return df.addons.make_auxmol(silent, name)

    def planned_bytes(self, mol: gto.Mole) -> float:
        """The factors, and the three-centre integrals that they are made from."""
        return 16.0 * int(self.auxiliary(mol).nao) * pair_count(mol.nao)


class FittedIntegrals(CholeskyIntegrals):
    """Their `error` is zero, as it is measured from the fit."""

    name = "fitted"

    @classmethod
    def of_fit(cls, mol: gto.Mole, fitting: Fitting) -> "FittedIntegrals":
        if mol.omega:
            raise InputError("Fitted integrals need the full interaction, and this Mole has omega.")
        auxiliary = fitting.auxiliary(mol)
        three_centre = _three_centre(mol, auxiliary)
        sizes = np.maximum(three_centre.max(axis=0), -three_centre.min(axis=0))
        order = np.argsort(-sizes, kind="stable")
        pairs = order[: np.count_nonzero(sizes > _NEGLIGIBLE)]
        mixing = _inverse_root(auxiliary.intor("int2c2e", hermi=1))
        # Principal components, so that the first few are a rough copy.
        sample = mixing @ three_centre[:, pairs[: _SAMPLED * len(mixing)]]
        raise_if_cancelled()
        mixing = np.linalg.eigh(sample @ sample.T)[1].T[::-1].copy() @ mixing
        block = np.zeros((len(mixing), len(pairs) + 1))

        def fill(start: int) -> None:
            part = slice(start, min(start + _COLUMNS, len(pairs)))
            block[:, part] = mixing @ three_centre.take(pairs[part], axis=1)

        threads.shared_out(fill, range(0, len(pairs), _COLUMNS), "fitting the integrals")
        return cls(Factors.of([block], np.argsort(order)), 0.0)


def _three_centre(mol: gto.Mole, auxiliary: gto.Mole) -> Matrix:
    """(P|pq), with a row for each auxiliary function."""
    starts = auxiliary.ao_loc_nr()
    result = np.empty((auxiliary.nao, pair_count(mol.nao)))
    tables = (getattr(each, name) for each in (mol, auxiliary) for name in ("_atm", "_bas", "_env"))
    optimiser = gto.moleintor.make_cintopt(*gto.conc_env(*tables), mol._add_suffix("int3c2e"))

    def fill(first: int) -> None:
        last = min(first + _SHELLS_AT_ONCE, auxiliary.nbas)
        shells = 0, mol.nbas, 0, mol.nbas, first, last
        found = df.incore.aux_e2(mol, auxiliary, aosym="s2ij", cintopt=optimiser, shls_slice=shells)
        result[starts[first] : starts[last]] = found.T

    threads.shared_out(fill, range(0, auxiliary.nbas, _SHELLS_AT_ONCE), COMPUTING)
    return result


def _inverse_root(metric: Matrix) -> Matrix:
    """R with RᵀR the inverse of the metric."""
    try:
        return np.linalg.inv(np.linalg.cholesky(metric))
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(metric)
        is_kept = values > _DEPENDENT
        return np.asarray((vectors[:, is_kept] / np.sqrt(values[is_kept])).T)
