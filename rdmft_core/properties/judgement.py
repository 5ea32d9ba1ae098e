"""One run beside the exact answer: the split of its error, and the conditions that it breaks."""

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from ..numerics.arrays import Array, Matrix, Vector
from ..result import Result
from ..runtime.display import Plotted
from ..settings import Settings
from ..system.hamiltonian import Hamiltonian, electrons
from ..system.model import ModelSystem
from .follow_ups import FollowUp, Table, add_follow_up
from .full_ci import FullCI, check_fci, fci_is_affordable, full_ci
from .given_density import evaluated

_MOST_ORBITALS = 45  # For the conditions on the 2-RDM, whose eigenvalues cost N⁶.


@dataclass(frozen=True)
class Conditions:
    """What a 2-RDM should obey. NaN where it was not worked out."""

    sum_rule_error: float = math.nan  # Its trace, less N (N − 1).
    lowest_pair_occupation: float = math.nan  # Its lowest eigenvalue. No state has one below 0.
    spin_squared: float = math.nan
    double_occupancy: float = math.nan  # For a model: ⟨n↑ n↓⟩, as the mean over its sites.

    @classmethod
    def of(cls, state: Result | FullCI, two_rdm: Array) -> "Conditions":
        count, size = state.system.nelectron, len(two_rdm)
        by_pairs = two_rdm.transpose(0, 2, 1, 3).reshape(size**2, -1)
        on_site = math.nan
        if isinstance(state.system, ModelSystem):
            products = np.einsum("ip,iq->ipq", state.orbitals, state.orbitals)
            on_site = np.vdot(np.tensordot(products, two_rdm), products) / (2 * size)
        return cls(
            float(np.trace(by_pairs) - count * (count - 1)),
            float(np.linalg.eigvalsh(by_pairs)[0]),
            float(-count * (count - 4) / 4 - np.einsum("pqqp", two_rdm) / 2),
            float(on_site),
        )


@dataclass(frozen=True, eq=False)
class ExactAnswer:
    """What a judgement needs of FCI. It is small enough to send and to keep."""

    energy: float
    occupations: Vector
    spin_densities: Array
    double_occupancy: float
    is_degenerate: bool

    @classmethod
    def of(cls, state: FullCI) -> "ExactAnswer":
        is_model = isinstance(state.system, ModelSystem) and state.system.nao <= _MOST_ORBITALS
        conditions = Conditions.of(state, state.two_rdm()) if is_model else Conditions()
        on_site = conditions.double_occupancy
        return cls(
            state.energy, state.occupations, state.spin_densities, on_site, state.is_degenerate
        )


@dataclass(frozen=True, eq=False)
class Judgement(Plotted):
    """Energies are in Eh. The error is the functional's plus the density's."""

    energy: float
    occupations: Vector
    label: str
    exact: ExactAnswer | None
    at_exact: float  # The functional's energy at FCI's 1-RDM.
    conditions: Conditions
    note: str

    def figures(self) -> dict[str, float]:
        exact = self.exact.energy if self.exact else math.nan
        return {
            "energy": self.energy,
            "exact_energy": exact,
            "error": self.energy - exact,
            "functional_error": self.at_exact - exact,
            "density_error": self.energy - self.at_exact,
            **asdict(self.conditions),
            "exact_double_occupancy": self.exact.double_occupancy if self.exact else math.nan,
        }

    def table(self) -> Table:
        figures = self.figures()
        rows = [[words, f"{factor * figures[name]:z.3f}"] for name, words, factor in COLUMNS]
        return [["Beside FCI", ""], *(row for row in rows if row[1] != "nan")]


# Each figure with its words, and the factor by which it is shown.
COLUMNS = (
    ("error", "Error (mEh)", 1e3),
    ("functional_error", "The functional's (mEh)", 1e3),
    ("density_error", "The density's (mEh)", 1e3),
    ("sum_rule_error", "Sum rule error", 1),
    ("lowest_pair_occupation", "Lowest pair occupation", 1),
    ("spin_squared", "⟨S²⟩", 1),
    ("double_occupancy", "Double occupancy", 1),
    ("exact_double_occupancy", "FCI's double occupancy", 1),
)
SPLIT = (
    "The functional's error is its energy at FCI's 1-RDM, less FCI's. The density's is what it "
    "then gains by moving to its own minimum."
)


def at_exact_density(
    hamiltonian: Hamiltonian, spin_densities: Matrix, settings: Settings
) -> tuple[float, str]:
    """The functional's energy there, or NaN and why it has none."""
    try:
        energy, doubt = evaluated(hamiltonian, spin_densities, settings)
    except InputError as error:
        doubt = str(error)
    return (
        (math.nan, f"The error cannot be split at FCI's 1-RDM. {doubt}") if doubt else (energy, "")
    )


def judged(result: Result, hamiltonian: Hamiltonian, exact: ExactAnswer | None) -> Judgement:
    notes = [] if result.converged else [f"This is no minimum. {result.message}"]
    at_exact = math.nan
    if exact:
        at_exact, why = at_exact_density(hamiltonian, exact.spin_densities, result.settings)
        notes.append(why)
        if exact.is_degenerate:
            notes.append("FCI's level is degenerate. Another of its states may give another split.")
    if result.converged and at_exact < result.energy - 1e-6:
        notes.append("FCI's 1-RDM is lower, so this is not the functional's lowest minimum.")
    if hamiltonian.fitting:
        notes.append("FCI takes exact integrals, so the error includes that of the fit.")
    conditions = Conditions()
    if len(result.occupations) <= _MOST_ORBITALS:
        conditions = Conditions.of(result, result.expansion(hamiltonian).two_rdm(result.orbitals))
    else:
        notes.append(f"The 2-RDM is tested only up to {_MOST_ORBITALS} orbitals.")
    label = result.settings.choice("functional").label
    note = " ".join(filter(None, notes))
    return Judgement(result.energy, result.occupations, label, exact, at_exact, conditions, note)


def _to_json(found: Judgement) -> dict[str, Any]:
    figures = {name: None if math.isnan(x) else x for name, x in found.figures().items()}
    return {"judgement": figures | {"note": found.note}}


add_follow_up(
    FollowUp(
        "judge",
        "add FCI's occupations, the split of the error, and tests of the 2-RDM",
        lambda result, known: judged(result, known, ExactAnswer.of(full_ci(known))),
        lambda result, found: [found.table()],
        _to_json,
        on_request=True,
        button=lambda result: "Split the error by FCI",
        note=lambda found: found.note if math.isnan(found.at_exact) else f"{SPLIT} {found.note}",
        check=lambda system, settings: check_fci(system),
        is_stoppable=lambda result: fci_is_affordable(
            result.system.nao, electrons(result.system), 1e9
        ),
        noun="judgement",
        position=35,
        plot=Judgement.plot,
    )
)
