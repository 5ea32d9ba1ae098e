"""Full configuration interaction for the lowest states of the system's spin, checked by ⟨S²⟩."""

import math
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache, partial
from typing import Any, cast

import numpy as np
from pyscf import ao2mo

from ..driver.call_arguments import named_system
from ..errors import InputError, quoted
from ..numerics.arrays import Array, Matrix, Vector, pair_count, turned_four_times
from ..runtime import threads
from ..runtime.arguments import checks_arguments
from ..runtime.lazy import lazy
from ..runtime.machine import check_two_rdm_fits
from ..runtime.progress import phase
from ..system.checks import check_system
from ..system.hamiltonian import Hamiltonian, System, electrons
from ..system.model import ModelSystem

FCI_WORK = 2e10  # Determinants × pairs²: about a minute.
_AT_ONCE = 450  # Determinants for which the whole matrix is diagonalised.
_PENALTIES = (0.0, 0.2, 5.0)  # Eh for each unit of S². The larger, the slower the iteration.
_ROOTS = 3  # One root alone can settle on an excited state. More cost time.
_SAME_LEVEL = 1e-6  # Eh. Coordinates with six decimals split a level by less.
Electrons = tuple[int, int]


def _strings(orbitals: int, electrons: Electrons) -> tuple[int, ...]:
    return tuple(math.comb(orbitals, count) for count in electrons)


def _spin_squared(electrons: Electrons) -> float:
    spin = (electrons[0] - electrons[1]) / 2
    return spin * (spin + 1)


def fci_is_affordable(orbitals: int, electrons: Electrons, work: float = FCI_WORK) -> bool:
    determinants = math.prod(_strings(orbitals, electrons))
    return determinants * pair_count(orbitals) ** 2 <= work and orbitals < 64


def packed_integrals(system: System) -> Vector:
    """Given a Mole, PySCF would transform them through a file, and crash on a full disk."""
    if isinstance(system, ModelSystem):
        return system.two_electron
    return np.asarray(system.intor("int2e", aosym="s8"))


@dataclass(frozen=True, eq=False)
class FullCI:
    """The exact lowest state of the system's spin, within its basis.

    Attributes:
        occupations: Of the spin-summed 1-RDM, descending. `orbitals` are its natural orbitals.
        density: That 1-RDM over atomic orbitals. `spin_densities` are those of α and of β.
        is_degenerate: Whether another state of this spin has the same energy.
    """

    energy: float
    system: System
    _basis: Matrix  # The orbitals of the determinants.
    _state: Matrix
    is_degenerate: bool

    def __repr__(self) -> str:
        return f"<FullCI: {self.energy:.9f} Eh>"

    @lazy
    def _by_spin(self) -> Array:
        from pyscf import fci

        size = self._basis.shape[1]
        return np.array(fci.direct_spin1.make_rdm1s(self._state, size, electrons(self.system)))

    @lazy
    def _natural(self) -> tuple[Vector, Matrix]:
        values, vectors = np.linalg.eigh(self._by_spin.sum(axis=0))
        return values[::-1].clip(0, 2), vectors[:, ::-1]

    @property
    def occupations(self) -> Vector:
        return self._natural[0]

    @property
    def orbitals(self) -> Matrix:
        return self._basis @ self._natural[1]

    @property
    def spin_densities(self) -> Array:
        return np.asarray(self._basis @ self._by_spin @ self._basis.T)

    @property
    def density(self) -> Matrix:
        return np.asarray(self.spin_densities.sum(axis=0))

    def two_rdm(self) -> Array:
        """Spin-summed, over `orbitals`, in PySCF's order."""
        from pyscf import fci

        size = self._basis.shape[1]
        check_two_rdm_fits(size)
        found = fci.direct_spin1.make_rdm12(self._state, size, electrons(self.system))[1]
        return turned_four_times(found, self._natural[1])


def check_fci(system: System) -> None:
    counts = electrons(system)
    if not fci_is_affordable(system.nao, counts):
        determinants = math.prod(_strings(system.nao, counts))
        raise InputError(
            f"FCI is too large here: {sum(counts)} electrons in {system.nao} orbitals make "
            f"{Decimal(determinants):.1e} determinants. Use a smaller basis or system."
        )


@checks_arguments
def full_ci(system: System | Hamiltonian | str, **values: Any) -> FullCI:
    """The exact `energy`, `density`, `occupations`, `orbitals` and `two_rdm()` within the basis.

    A name may come with `basis`, `charge` and `multiplicity`. What would take over a minute or so
    is refused. Of a degenerate level it gives one state.
    """
    system, unknown = named_system(system, values)
    for name in unknown:
        raise InputError(f"full_ci takes basis, charge and multiplicity, and not {quoted(name)}.")
    bare = system.system if isinstance(system, Hamiltonian) else system
    check_system(bare)
    check_fci(bare)
    with threads.job():
        is_exact = isinstance(system, Hamiltonian) and not system.integrals.error
        hamiltonian = cast(Hamiltonian, system) if is_exact else Hamiltonian.of(bare)
        with threads.wide_openmp():
            found = lowest_state(hamiltonian, hamiltonian.hartree_fock[1])
    if found is None:
        raise InputError("FCI did not converge to a state of this spin.")
    return found


def fci_energy(hamiltonian: Hamiltonian, orbitals: Array) -> float | None:
    found = lowest_state(hamiltonian, orbitals)
    return found.energy if found else None


def lowest_state(hamiltonian: Hamiltonian, orbitals: Array) -> FullCI | None:
    """None if it is not found. Any orthonormal `orbitals` give the same; good ones give it sooner.

    Of UHF's, those of α are used. With M_S = S only higher spins can intrude, and a penalty on S²
    raises just those. So the lowest state with one is the one sought if it has the right spin at
    all, and otherwise the penalty was too small.
    """
    orbitals = np.asarray(orbitals)
    orbitals = orbitals[0] if orbitals.ndim == 3 else orbitals
    system = hamiltonian.system
    size = orbitals.shape[1]
    shape = _strings(size, hamiltonian.electrons)

    def found(energies: Vector, state: Array) -> FullCI:
        is_degenerate = bool((energies[1:] < energies[0] + _SAME_LEVEL).any())
        energy = float(energies[0]) + hamiltonian.constant
        return FullCI(energy, system, orbitals, state.reshape(shape), is_degenerate)

    core = orbitals.T @ hamiltonian.core @ orbitals
    if sum(hamiltonian.electrons) == 1:
        energies, states = np.linalg.eigh(core)
        return found(energies, states[:, 0].copy())
    problem = core, ao2mo.full(packed_integrals(system), orbitals), size, hamiltonian.electrons
    if math.prod(shape) <= _AT_ONCE:
        energies, states = _diagonalised(problem)
        return found(energies, states[0].copy())
    for penalty in _PENALTIES:
        with suppress(ValueError):  # Without a penalty, round-off can let other spins in.
            if lowest := _iterated(problem, penalty):
                return found(*lowest)
    return None


def fci_singlets(hamiltonian: Hamiltonian, orbitals: Matrix, count: int) -> tuple[Vector, Array]:
    """The lowest excitation energies of a closed shell, and the transition density of each."""
    from pyscf import fci

    size = orbitals.shape[1]
    electrons = hamiltonian.electrons
    integrals = ao2mo.full(packed_integrals(hamiltonian.system), orbitals)
    problem = orbitals.T @ hamiltonian.core @ orbitals, integrals, size, electrons
    shape = _strings(size, electrons)
    if math.prod(shape) <= _AT_ONCE:
        energies, states = _diagonalised(problem)
    else:
        solver = fci.direct_spin0.FCI()
        solver.set(verbose=0, max_cycle=300, davidson_only=True)
        diagonal = solver.make_hdiag(*problem).reshape(shape)
        starts = _starts(diagonal, True, min(count + _ROOTS, pair_count(shape[0])))
        with phase("solving FCI") as reached:
            energies, states = solver.kernel(
                *problem,
                ci0=starts,
                nroots=len(starts),
                tol=1e-9,
                callback=lambda at: reached(f"cycle {at['icyc']}"),
            )
        if not all(solver.converged[: count + 1]):
            raise FloatingPointError("FCI did not converge")
        singlets = [solver.spin_square(state, size, electrons)[0] < 1e-3 for state in states]
        energies, states = energies[singlets], np.array(states)[singlets]
    ground, *excited = (state.reshape(shape) for state in states[: count + 1])
    densities = [fci.direct_spin1.trans_rdm1(ground, state, size, electrons) for state in excited]
    return energies[1 : count + 1] - energies[0], np.reshape(densities, (-1, size, size))


def _iterated(problem: tuple[Any, ...], penalty: float) -> tuple[Vector, Array] | None:
    """Roughly for several states, then exactly for those that may be the lowest."""
    from pyscf import fci

    wanted = _spin_squared(problem[3])
    # A singlet is symmetric in α and β, which keeps triplets out at half the cost.
    solver = fci.direct_spin1.FCI() if wanted or penalty else fci.direct_spin0.FCI()
    if penalty:
        solver = fci.addons.fix_spin(solver, shift=penalty, ss=wanted)
    solver.set(verbose=0, max_cycle=300, max_space=20, davidson_only=True)
    with phase("solving FCI") as reached:
        search = partial(
            solver.kernel, *problem, callback=lambda at: reached(f"cycle {at['icyc']}")
        )
        starts = _starts(solver.make_hdiag(*problem).reshape(_strings(*problem[2:])), not wanted)
        energies, states = search(ci0=starts, nroots=_ROOTS, tol=1e-5)
        close = list(states[: np.count_nonzero(energies < energies[0] + 2e-3)])
        energies, states = search(ci0=close, nroots=len(close), tol=1e-10)
    state = np.asarray(states[0] if len(close) > 1 else states)
    has_the_spin = solver.spin_square(state, *problem[2:])[0] < wanted + 1e-5
    return (np.ravel(energies), state) if has_the_spin and np.ravel(solver.converged)[0] else None


def _diagonalised(problem: tuple[Any, ...]) -> tuple[Vector, Matrix]:
    """All energies and states of the right spin."""
    from pyscf import fci

    states = _states_of_least_spin(*problem[2:])
    order, matrix = fci.direct_spin1.pspace(*problem, np=len(states))
    energies, vectors = np.linalg.eigh(states[order].T @ matrix @ states[order])
    return energies, (states @ vectors).T


@lru_cache(maxsize=8)
def _states_of_least_spin(size: int, electrons: Electrons) -> Matrix:
    """Orthonormal columns, over determinants. Every point of a scan has the same."""
    from pyscf import fci

    shape = _strings(size, electrons)
    units = np.eye(math.prod(shape))
    if electrons[1] == 0 or electrons[0] == size:  # No spin can be raised.
        return units
    spin = [fci.spin_op.contract_ss(unit.reshape(shape), size, electrons).ravel() for unit in units]
    values, vectors = np.linalg.eigh(np.array(spin))
    return vectors[:, values < _spin_squared(electrons) + 1]


def _starts(diagonal: Matrix, is_singlet: bool, count: int = _ROOTS) -> list[Array]:
    """Low determinants mixed at random, since one alone would keep to its own symmetry."""
    weights = 1 / (0.05 + diagonal - diagonal.min()) ** 3
    noise = np.random.default_rng(0).normal(size=(count, *diagonal.shape)) * weights
    starts = noise + noise.mT if is_singlet else noise
    return [start.ravel() / np.linalg.norm(start) for start in starts]
