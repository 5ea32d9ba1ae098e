"""Full configuration interaction for the lowest singlet, checked by its ⟨S²⟩."""

import math
from contextlib import suppress
from functools import lru_cache, partial
from typing import Any

import numpy as np
from pyscf import ao2mo

from ..numerics.arrays import Array, Matrix, pair_count
from ..runtime.progress import phase
from ..system.hamiltonian import Hamiltonian
from ..system.model import ModelSystem

FCI_WORK = 2e10  # Determinants × pairs²: about a minute.
_AT_ONCE = 450  # Determinants for which the whole matrix is diagonalised.
_PENALTIES = (0.0, 0.2, 5.0)  # Eh for each unit of S². The larger, the slower the iteration.
_ROOTS = 3


def fci_is_affordable(orbitals: int, electrons: tuple[int, int], work: float = FCI_WORK) -> bool:
    determinants = math.prod(math.comb(orbitals, count) for count in electrons)
    return determinants * pair_count(orbitals) ** 2 <= work and orbitals < 64


def fci_energy(hamiltonian: Hamiltonian, orbitals: Matrix) -> float | None:
    """None if it is not found. Any orthonormal `orbitals` give the same; good ones give it sooner.

    A penalty on S² only raises the other spins. So the lowest state with one is the lowest singlet
    if it is a singlet at all, and otherwise the penalty was too small.
    """
    system, size, electrons = hamiltonian.system, orbitals.shape[1], hamiltonian.electrons
    source = system.two_electron if isinstance(system, ModelSystem) else system
    problem = (
        orbitals.T @ hamiltonian.core @ orbitals,
        ao2mo.full(source, orbitals),
        size,
        electrons,
    )
    strings = math.comb(size, electrons[0])
    if strings**2 <= _AT_ONCE:
        return _diagonalised(problem, strings) + hamiltonian.constant
    for penalty in _PENALTIES:
        with suppress(ValueError):  # Without a penalty, round-off can let other spins in.
            if (energy := _iterated(problem, strings, penalty)) is not None:
                return energy + hamiltonian.constant
    return None


def _iterated(problem: tuple[Any, ...], strings: int, penalty: float) -> float | None:
    """Roughly for several states, then exactly for those that may be the lowest."""
    from pyscf import fci

    solver = fci.direct_spin0.FCI()  # Symmetric in α and β: no triplets, at half the cost.
    if penalty:
        solver = fci.addons.fix_spin(fci.direct_spin1.FCI(), shift=penalty, ss=0)
    solver.set(verbose=0, max_cycle=300, max_space=20, davidson_only=True)
    with phase("solving FCI") as reached:
        search = partial(
            solver.kernel, *problem, callback=lambda at: reached(f"cycle {at['icyc']}")
        )
        starts = _starts(solver.make_hdiag(*problem), strings)
        energies, states = search(ci0=starts, nroots=_ROOTS, tol=1e-5)
        close = list(states[: np.count_nonzero(energies < energies[0] + 2e-3)])
        energies, states = search(ci0=close, nroots=len(close), tol=1e-10)
    energy, state = (energies[0], states[0]) if len(close) > 1 else (energies, states)
    is_singlet = solver.spin_square(state, *problem[2:])[0] < 1e-5
    return float(energy) if is_singlet and np.ravel(solver.converged)[0] else None


def _diagonalised(problem: tuple[Any, ...], strings: int) -> float:
    """Within the singlets alone."""
    from pyscf import fci

    order, matrix = fci.direct_spin1.pspace(*problem, np=strings**2)
    singlets = _singlets(*problem[2:], strings)[order]
    return float(np.linalg.eigvalsh(singlets.T @ matrix @ singlets)[0])


@lru_cache(maxsize=8)
def _singlets(size: int, electrons: tuple[int, int], strings: int) -> Matrix:
    """Orthonormal columns, over determinants. Every point of a scan has the same."""
    from pyscf import fci

    units = np.eye(strings**2).reshape(-1, strings, strings)
    spin = [fci.spin_op.contract_ss(unit, size, electrons).ravel() for unit in units]
    values, vectors = np.linalg.eigh(np.array(spin))
    return vectors[:, values < 1]


def _starts(diagonal: Array, strings: int) -> list[Array]:
    """Low determinants mixed at random, since one alone would keep to its own symmetry."""
    weights = 1 / (0.05 + diagonal.reshape(strings, strings) - diagonal.min()) ** 3
    noise = np.random.default_rng(0).normal(size=(_ROOTS, strings, strings)) * weights
    starts = noise + noise.transpose(0, 2, 1)  # A singlet is symmetric in α and β.
    return [start.ravel() / np.linalg.norm(start) for start in starts]
