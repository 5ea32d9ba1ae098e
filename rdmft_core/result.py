"""What a run returns."""

import os
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from pyscf import gto

from .analysis.budget import ErrorBudget
from .analysis.minima import SAME_MINIMUM, Minimum, differences, pair_noun
from .analysis.spectrum import NegativeEigenvalues
from .density.constraints import OccupationConstraints
from .density.rdm import OneRDM
from .errors import InputError
from .functionals.base import Expansion, Functional
from .functionals.pairing.pairs import Pairing
from .numerics.arrays import Array, Matrix, Vector
from .registry import Feature
from .runtime.arguments import checks_arguments
from .runtime.display import Plotted
from .runtime.machine import check_two_rdm_fits
from .settings import Settings
from .status import Status
from .system.hamiltonian import Hamiltonian, System, electrons, is_repulsive
from .system.identity import fingerprint
from .system.integrals import Fitting

if TYPE_CHECKING:
    import pandas

BLOCKS = ("occupation", "orbital", "coupling", "total")
BUDGET_PARTS = ("holes", "occupations", "orbitals")
SOLVER_REVISION = 2  # For an early refusal only: every repeat is compared with its original.


@dataclass(frozen=True)
class Iteration:
    """One trial point. Index 0 is the start, and rejected steps count, as in the paper.

    Attributes:
        energy: Of the trial point, in Eh. So are `gradient_norm`, `occupations` and `error_bound`.
        trust_radius: For the next step. So is the `prefactor` A.
        fock_builds: So far. One J and one K is a build. Hessian products, the gradients of a hop
            and the convergence test count. The Hartree-Fock guess and transformations do not.
        seconds: Since the call, without diagnostics and callbacks.
        negative_eigenvalues: At the best point, if they were counted. It has `occupation`,
            `orbital`, `total`, and `coupling`, which is the rest and can be negative.
        kind: start, joint, occupation, orbital, escape, reclassified, hop, short hop (one
            that was given up), or refinement (of the lowest hop).
        changed: The settings that were steered just before this step.
        budget: The energy still to gain at the best point, in Eh. It has `holes`, `occupations`,
            `orbitals` and `total`. None for most functionals, and in older files.
        step_length: In the norm of the trust radius. 0 for a start or a hop, None in older files.
    """

    index: int
    energy: float
    accepted: bool
    gradient_norm: float
    trust_radius: float
    fock_builds: int
    seconds: float
    prefactor: float | None = None
    negative_eigenvalues: NegativeEigenvalues | None = None
    error_bound: float | None = None
    kind: str = "joint"
    macro_iteration: int = 0
    occupations: tuple[float, ...] = field(default=(), repr=False)
    changed: tuple[tuple[str, Any], ...] = ()
    budget: ErrorBudget | None = None
    step_length: float | None = None

    def __str__(self) -> str:
        notes = [] if self.prefactor is None else [f"A {self.prefactor:.3f}"]
        if self.negative_eigenvalues:
            notes.append(f"{self.negative_eigenvalues.total} negative")
        if self.kind != "joint":
            notes.append(self.kind)
        if not self.accepted:
            notes.append("rejected")
        notes += [f"now {name}={value!r}" for name, value in self.changed]
        numbers = f"{self.index:4d}  E {self.energy:.9f}  |g| {self.gradient_norm:.1e}"
        return "  ".join([numbers, f"{self.seconds:6.2f} s", *notes])

    def row(self) -> dict[str, Any]:
        """The scalars, flat, for a table."""
        row = dict(vars(self))
        counts = row.pop("negative_eigenvalues")
        del row["occupations"], row["changed"], row["budget"], row["step_length"]
        row |= {f"negative_{block}": getattr(counts, block, None) for block in BLOCKS}
        row["step_length"] = self.step_length
        return row | {f"budget_{part}": getattr(self.budget, part, None) for part in BUDGET_PARTS}


def changes_in(history: Iterable[Iteration]) -> dict[int, dict[str, Any]]:
    return {it.index - 1: dict(it.changed) for it in history if it.changed}


def steered(settings: Settings, history: Iterable[Iteration]) -> Settings:
    """Those of a run's start, after the changes in these iterations."""
    return settings.replace(**{name: value for it in history for name, value in it.changed})


@dataclass(frozen=True)
class Course:
    """What it takes to repeat one run of a system, apart from its start."""

    settings: Settings
    changes: dict[int, dict[str, Any]]  # What was steered, by the iteration before it.
    stopped_after: int | None = None  # The last iteration of a run that was stopped.


@dataclass(frozen=True, eq=False, repr=False)
class Result(Plotted):
    """The best point of a run, and how the run went. `plot()` draws its convergence.

    Attributes:
        energy: The total, in Eh.
        status: How the run ended. `message` says that in words, and what to try.
        occupations: Spin-summed, from 0 to 2, and descending.
        orbitals: Their AO × NO coefficients. A linearly dependent basis has fewer columns.
        history: An `Iteration` for each trial point.
        settings: Those of the start. `changes` has what was steered.
        error_bound: A proven bound on the error. None if the functional is not convex.
        integrals: The back end that was used. `integral_error` is its tolerance. A fit has none.
        starts: The energy of each start, and whether it converged.
        minima: Each distinct `Minimum` that the run met, lowest first. One if there was no search.
            Empty if it met none, and in older files. `spread` says them in words.
        search_cut_short: Whether a limit or a stop ended the search for them early. A run that
            starts from this one then goes on after its `search_stages`, the finished ones.
        transformations: Of the integrals, by the solver. Each costs O(N⁵), and counts as no build.
        earlier_runs: The `Course` of each run that this one continues, oldest first. None if it
            began from anything else than its guess or a run of the same system.
    """

    energy: float
    status: Status
    occupations: Vector
    orbitals: Matrix
    history: list[Iteration]
    system: System
    settings: Settings
    error_bound: float | None = None
    integrals: str = "in-core"
    integral_error: float = 0.0
    # Where each orbital stands in the functional's own order, which for pair functionals says
    # what pair it is in. None: as they are.
    slots: Vector | None = None
    starts: tuple[tuple[float, bool], ...] = ()
    spin_resolved: tuple[Matrix, Array] | None = None  # Where each spin has a 1-RDM of its own.
    transformations: int = 0
    solver_revision: int = SOLVER_REVISION
    minima: tuple[Minimum, ...] = ()
    search_cut_short: bool = False
    earlier_runs: tuple[Course, ...] | None = ()
    search_stages: int = 0

    @property
    def converged(self) -> bool:
        return self.status is Status.CONVERGED

    @property
    def message(self) -> str:
        """The status's message, with advice that suits this run's method."""
        settings = self.settings_at(self.iterations) if self.history else self.settings
        message = self.status.message
        if self.status not in (Status.STALLED, Status.ITERATION_LIMIT, Status.FAILED):
            return message
        functional = settings.choice("functional")
        if self.status is Status.FAILED and functional.is_users:
            return (
                f"{message.partition('. ')[0]}. Check that your functional '{functional.name}' and "
                "its slope are finite for every occupation between 0 and 1."
            )
        if settings.functional != "hf" and not is_repulsive(self.system):
            return (
                f"{message.partition('. ')[0]}. With an attractive interaction, correlation drives "
                "occupations onto a cusp at 0, where no method converges. Use the functional hf."
            )
        is_newton = settings.hessian in ("exact", "matrix-free")
        if is_newton and settings.procedure == "one-step":
            return message
        return f"{message} The matrix-free Hessian, in one step, may do better."

    @property
    def pairing(self) -> Pairing | None:
        """For a pair functional: its `pairs`, `weak_orbitals` for each, and `frozen_pairs`."""
        if not (self.started and Feature.PAIRS in self.settings.features()):
            return None
        return Pairing.of(len(self.occupations), electrons(self.system), self.settings)

    @property
    def started(self) -> bool:
        """False if the run was stopped before it had any energy or orbitals."""
        return len(self.occupations) > 0

    @property
    def iterations(self) -> int:
        return self.history[-1].index

    @property
    def changes(self) -> dict[int, dict[str, Any]]:
        """What was steered, by the iteration before it. `settings` are those of the start."""
        return changes_in(self.history)

    @checks_arguments
    def settings_at(self, iteration: int) -> Settings:
        """Those under which this iteration was made."""
        return steered(self.settings, self.history[: iteration + 1])

    @property
    def course(self) -> Course:
        stopped_after = self.iterations if self.status is Status.STOPPED else None
        return Course(self.settings, self.changes, stopped_after)

    @property
    def density_matrix(self) -> Matrix:
        """The spin-summed 1-RDM in the atomic-orbital basis."""
        return np.asarray((self.orbitals * self.occupations) @ self.orbitals.T)

    @property
    def spin_occupations(self) -> Matrix:
        """Those of α, then of β: descending, in [0, 1]."""
        return self.spin_resolved[0] if self.spin_resolved else np.array([self.occupations / 2] * 2)

    @property
    def spin_orbitals(self) -> Array:
        """The natural orbitals of α, then of β."""
        return self.spin_resolved[1] if self.spin_resolved else np.array([self.orbitals] * 2)

    @property
    def spin_density_matrix(self) -> Matrix:
        """α less β. Zero for a closed shell, and for a pair functional's mixture of a multiplet."""
        orbitals = self.spin_orbitals
        alpha, beta = (orbitals * self.spin_occupations[:, None]) @ orbitals.mT
        return np.asarray(alpha - beta)

    @property
    def molecule(self) -> gto.Mole:
        """The system, for what needs atoms."""
        if not isinstance(self.system, gto.Mole):
            raise InputError("A model Hamiltonian has no atoms, and so no orbitals in space.")
        return self.system

    @checks_arguments
    def orbital(self, number: int) -> Vector:
        """The coefficients of a natural orbital, counted from 1."""
        if not 1 <= number <= len(self.occupations):
            raise InputError(f"Orbitals go from 1 to {len(self.occupations)}, not {number}.")
        return self.orbitals[:, number - 1]

    def two_rdm(self) -> Array:
        """The functional's spin-summed 2-RDM over `orbitals`, in PySCF's order.

        The energy is E_nuc + Σ h γ + ½ Σ (pq|rs) Γ_pqrs, plus any occupation term.
        """
        check_two_rdm_fits(len(self.occupations), self.settings.max_memory)
        return self.expansion().two_rdm(self.orbitals)

    def expansion(self, known: Hamiltonian | None = None) -> Expansion:
        """The functional at this 1-RDM."""
        build = self.settings.choice("functional").build
        functional: Functional = build(self.hamiltonian(known), self.settings)
        found = functional.at(self.rdm(functional.constraints).off_the_bounds())
        self.check_definition(found.energy)
        return found

    def check_definition(self, energy: float) -> None:
        """Refuse a user's functional that now gives another `energy` at this 1-RDM."""
        functional = self.settings.choice("functional")
        if functional.is_users and self.converged and abs(energy - self.energy) > 1e-6:
            raise InputError(
                f"The functional '{functional.name}' has changed since this run: it now gives "
                f"{energy:.6f} Eh there, and not {self.energy:.6f}. Define it as it was, with the "
                "same default parameters, or run again."
            )

    def hamiltonian(self, known: Hamiltonian | None = None) -> Hamiltonian:
        """The run's integrals: those `known`, once they prove to be its own, or else anew."""
        if not self.started:
            raise InputError("This run was stopped before it had any orbitals.")
        if known and fingerprint(known.system) != fingerprint(self.system):
            raise InputError("The hamiltonian is for another system than the result.")
        fitting = Fitting.of(self.system, self.settings)
        if not known or (known.integrals.error, known.fitting) != (self.integral_error, fitting):
            return Hamiltonian.of(self.system, self.integral_error or None, fitting)
        return known

    def blocks(self, filling: OccupationConstraints) -> tuple[Matrix, Array]:
        """By block of `filling`: the occupations as parts of its capacity, and the orbitals."""
        if filling.capacity == 2:
            return self.occupations[None] / 2, self.orbitals[None]
        return self.spin_occupations[: filling.blocks], self.spin_orbitals[: filling.blocks]

    def in_own_order(self, rdm: OneRDM) -> OneRDM:
        """With orbitals that are listed as here put back in the functional's order."""
        is_sorted = self.slots is None or self.spin_resolved is not None
        return rdm if is_sorted else rdm.reordered(np.argsort(np.array([self.slots])))

    def rdm(self, filling: OccupationConstraints | None = None) -> OneRDM:
        """The 1-RDM as the functional with this `filling` holds it; with none, spin-summed."""
        filling = filling or OccupationConstraints(
            len(self.occupations), 2, [], np.zeros_like(self.occupations)
        )
        shares, orbitals = self.blocks(filling)
        return self.in_own_order(OneRDM.from_shares(filling, orbitals, shares))

    @property
    def kinds_of_minima(self) -> list[str]:
        """For each of `minima`, how it differs, as "two bonds open" or "another pairing"."""
        is_paired = Feature.PAIRS in self.settings.features()
        otherwise = "another pairing" if is_paired else "other orbitals"
        return differences(self.minima, pair_noun(self.system), otherwise)

    @property
    def spread(self) -> str:
        """What the search and any further starts met, and what to raise if that is not enough."""
        parts = self._spread_of_hops(), self._spread_of_starts(), self._rivals(), self.search_advice
        return " ".join(filter(None, parts))

    @property
    def search_advice(self) -> str:
        """Why a lower minimum may have been missed, and what to raise. Empty if nothing says so."""
        more_hops = f"raise hops to {min(2 * max(self._hops, 12), 1000)}"
        if self.search_cut_short:
            remedy = "raise max_iterations"
            if self.status is Status.STOPPED:
                remedy = "let it run to its end"
            elif self._hops and self._hops == self.settings.hops:
                remedy = "raise hops, or leave it unset"
            return f"The search was cut short, so a lower minimum may exist: {remedy}."
        lowest = min((energy for energy, _ in self.starts), default=self.energy)
        if lowest < self.energy - SAME_MINIMUM:
            return (
                f"Another start ended {1e3 * (self.energy - lowest):.1f} mEh lower, but not in a "
                "minimum. A pair functional such as gnof suits a broken bond better."
            )
        was_searched = self._hops > 1 or len(self.starts) > 1 or len(self.minima) > 1
        if was_searched and self.converged and self.minima and self.minima[0].times_met == 1:
            is_hopping = Feature.HOPPING in self.settings.features()
            remedy = more_hops if is_hopping else f"raise starts to {self.settings.starts + 4}"
            return f"The lowest minimum was met only once, so a lower one may exist: {remedy}."
        return ""

    @property
    def _hops(self) -> int:
        return sum("hop" in it.kind for it in self.history)

    def _spread_of_hops(self) -> str:
        if self._hops < 2:
            return ""
        if not self.minima:
            return f"The search took {self._hops} hops."
        lowest = self.minima[0]
        met = "one minimum" if len(self.minima) == 1 else f"{len(self.minima)} minima"
        kind = f" The lowest has {self.kinds_of_minima[0]}." if lowest.open_pairs else ""
        return f"{self._hops} hops met {met}.{kind}"

    def _rivals(self) -> str:
        """The lowest of each kind."""
        above: dict[str, float] = {}
        for rank, minimum in enumerate(self.minima):
            height = minimum.energy - self.energy
            if rank or height > SAME_MINIMUM:
                above.setdefault(self.kinds_of_minima[rank], 1e3 * height)
        listed = "; ".join(f"{words}, +{height:.1f} mEh" for words, height in above.items())
        return f"Higher: {listed}." if above else ""

    def _spread_of_starts(self) -> str:
        if len(self.starts) < 2:
            return ""
        ends = [
            f"{1e3 * (e - self.energy):z.3f}{'' if done else ' (not converged)'}"
            for e, done in sorted(self.starts)
        ]
        return f"The {len(ends)} starts ended at {', '.join(ends)} mEh above this energy."

    def __repr__(self) -> str:
        return f"<Result: {self.energy:.9f} Eh, {self.status} after {self.iterations} iterations>"

    def to_frame(self) -> "pandas.DataFrame":
        """The history, with one row for each iteration."""
        import pandas

        table = pandas.DataFrame([iteration.row() for iteration in self.history])
        if self.changes:
            table["changed"] = [" ".join(f"{k}={v}" for k, v in it.changed) for it in self.history]
        return table

    @checks_arguments
    def save(self, path: str | os.PathLike[str], name: str = "") -> None:
        """Write a run file for `rdmft_core.load`. The file is replaced whole or not at all."""
        from .storage.run_file import save

        save(self, path, name)

    def summary(self) -> dict[str, Any]:
        """The outcome in plain types, ready for JSON."""
        by_spin = {"spin_occupations": self.spin_occupations.tolist()} if self.system.spin else {}
        return by_spin | {
            "energy": self.energy,
            "multiplicity": abs(int(self.system.spin)) + 1,
            "converged": self.converged,
            "status": self.status.value,
            "message": self.message,
            "pairing": self.pairing and asdict(self.pairing),
            "iterations": self.iterations,
            "fock_builds": self.history[-1].fock_builds,
            "seconds": self.history[-1].seconds,
            "error_bound": self.error_bound,
            "integrals": self.integrals,
            "integral_error": self.integral_error,
            "starts": [{"energy": energy, "converged": done} for energy, done in self.starts],
            "minima": [
                vars(minimum) | {"occupations": minimum.occupations.tolist(), "kind": kind}
                for minimum, kind in zip(self.minima, self.kinds_of_minima, strict=True)
            ],
            "search_cut_short": self.search_cut_short,
            "occupations": self.occupations.tolist(),
            "settings": self.settings.to_dict(),
            "changes": [{"after": after, "values": v} for after, v in self.changes.items()],
        }
