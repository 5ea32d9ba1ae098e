"""How an experiment's question is answered from the numbers just computed."""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass, field

import numpy as np

from ..diagnostics.cost import cost_to_target
from ..diagnostics.descent import Descent
from ..geometry.scan_points import Scan
from ..numerics.arrays import Vector
from ..result import BUDGET_PARTS, Iteration

FINISH = 2e-8  # Eh: the paper's target.
_LEVEL = 1.15  # Counts within this factor are a draw.
FACTORS = ("About as many", "Twice as many", "Four times, or more")


@dataclass(frozen=True)
class Curve:
    label: str
    history: Sequence[Iteration]
    reference: float

    @property
    def errors(self) -> Vector:
        """Of the best point so far."""
        lowest = np.minimum.accumulate([it.energy for it in self.history])
        return np.maximum(lowest - self.reference, 1e-12)

    def reaches(self, error: float) -> float:
        """The first iteration within `error`, or infinity."""
        count = cost_to_target(self.history, self.reference, error)
        return math.inf if math.isnan(count) else count


@dataclass(frozen=True)
class Outcome:
    answer: int  # Which of the experiment's answers came true.
    figures: str
    levels: dict[str, float] = field(default_factory=dict)  # To draw in place of the runs.


def _counts(curves: Sequence[Curve], *errors: float) -> str:
    def count(curve: Curve, error: float) -> str:
        reached = curve.reaches(error)
        shown = f"{reached:.0f}" if reached < math.inf else f"over {curve.history[-1].index}"
        return f"{curve.label} {shown}"

    def power(error: float) -> str:
        return f"{error:g}" if error >= 0.01 else f"{error:.0e}".replace("e-0", "e-")

    lists = [f"{power(e)} Eh: {', '.join(count(curve, e) for curve in curves)}." for e in errors]
    return "Iterations to " + " To ".join(lists)


def _is_ahead(one: Curve, other: Curve, error: float) -> bool:
    return _LEVEL * one.reaches(error) < other.reaches(error)


def how_much_slower(curves: Sequence[Curve]) -> Outcome:
    """The first run than the second, as one of FACTORS."""
    ratio = curves[0].reaches(FINISH) / curves[1].reaches(FINISH)
    return Outcome(int(ratio > 2**0.5) + int(ratio > 2**1.5), _counts(curves, FINISH))


def which_is_first(curves: Sequence[Curve], error: float) -> Outcome:
    """The first run, the second, or neither."""
    first, second = curves[:2]
    answer = 0 if _is_ahead(first, second, error) else 1 if _is_ahead(second, first, error) else 2
    return Outcome(answer, _counts(curves, *dict.fromkeys((error, FINISH))))


def first_of_all(curves: Sequence[Curve]) -> Outcome:
    """The number of the run that is first to its minimum, or the one after the last for a draw."""
    winners = [
        number
        for number, curve in enumerate(curves)
        if all(_is_ahead(curve, other, FINISH) for other in curves if other is not curve)
    ]
    return Outcome(winners[0] if winners else len(curves), _counts(curves, FINISH))


def as_stated(answer: int, found: Sequence[Curve] | Scan) -> Outcome:
    """For an answer that the teacher has chosen."""
    return Outcome(answer, "" if isinstance(found, Scan) else _counts(found, FINISH))


def where_cheap_fails(curves: Sequence[Curve]) -> Outcome:
    """From the start, near the minimum, or nowhere."""
    exact, cheap, _ = curves
    behind = [_is_ahead(exact, cheap, error) for error in (0.1, FINISH)]
    return Outcome([*behind, True].index(True), _counts(curves, 0.1, FINISH))


def when_damping_helps(curves: Sequence[Curve]) -> Outcome:
    """Never, early, late, or all the way."""
    undamped, damped = curves
    early, late = (_is_ahead(damped, undamped, error) for error in (1e-3, FINISH))
    rejected = (f"{c.label} {sum(not it.accepted for it in c.history[:21])}" for c in curves)
    figures = f"{_counts(curves, 1e-3, FINISH)} Rejected, of the first 20: {', '.join(rejected)}."
    return Outcome(early + 2 * late, figures)


def where_the_prefactor_peaks(curves: Sequence[Curve]) -> Outcome:
    """On the steep stretches of the first run, or on the flat ones."""
    gains = -np.diff(np.log10(curves[0].errors))
    prefactors = np.array([it.prefactor for it in curves[0].history[:-1]])
    order = np.argsort(prefactors, kind="stable")
    low, *_, high = (gains[part].mean() for part in np.array_split(order, 4))
    return Outcome(
        int(high < low),
        f"A step cuts the error by {1 - 10**-high:.0%} where A is highest, and by "
        f"{1 - 10**-low:.0%} where it is lowest. {_counts(curves, FINISH)}",
    )


def where_the_error_lies(curves: Sequence[Curve]) -> Outcome:
    """On the plateaus: in the holes, the other occupations, or the orbitals."""
    history = curves[0].history
    on_plateau = Descent(history).on_plateau
    budgets = [it.budget for it, is_flat in zip(history, on_plateau, strict=True) if is_flat]
    parts = np.array([astuple(budget) for budget in budgets or [history[-1].budget] if budget])
    shares = np.median(parts / parts.sum(axis=1, keepdims=True), axis=0)
    figures = ", ".join(f"{name} {x:.0%}" for name, x in zip(BUDGET_PARTS, shares, strict=True))
    return Outcome(int(shares.argmax()), f"Median shares on the plateau: {figures}.")


def how_much_the_cure_gains(curves: Sequence[Curve]) -> Outcome:
    """The first run beside the last, as one of FACTORS."""
    return Outcome(how_much_slower([curves[0], curves[-1]]).answer, _counts(curves, FINISH))


def closest_to_fci(scan: Scan) -> Outcome:
    last = scan.points[-1]
    energies = {r.settings.choice("functional").label: r.energy for r in last.results.values()}
    energies |= {"RHF": last.others["RHF"]}
    errors = {label: 1e3 * (energy - last.others["FCI"]) for label, energy in energies.items()}
    figures = ", ".join(f"{label} {error:+z.0f}" for label, error in errors.items())
    return Outcome(
        int(np.argmin(np.abs(list(errors.values())[:-1]))),
        f"From FCI at {last.distance:g} Å, in mEh: {figures}.".replace(" -", " −"),
    )


def which_find_the_triplet(curves: Sequence[Curve], exact: Sequence[float]) -> Outcome:
    """Curves and `exact` energies alternate singlet and triplet. All, some or none put it lower."""
    energies = [min(it.energy for it in curve.history) for curve in curves] + list(exact)
    labels = [curve.label.rpartition(" ")[0] for curve in curves[::2]] + ["FCI"]
    gaps = dict(zip(labels, 1e3 * np.subtract(energies[::2], energies[1::2]), strict=True))
    right = sum(gap > 0 for label, gap in gaps.items() if label != "FCI")
    figures = ", ".join(f"{label} {gap:+z.0f}" for label, gap in gaps.items())
    answer = 0 if right == len(gaps) - 1 else 1 if right else 2
    return Outcome(answer, f"Singlet less triplet, in mEh: {figures}.".replace(" -", " −"), gaps)
