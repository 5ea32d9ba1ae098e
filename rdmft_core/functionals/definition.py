"""From a formula to an entry in the list of functionals."""

from collections.abc import Mapping, Sequence

from ..registry import Choice, Feature, Parameters
from ..settings import Settings
from ..system.hamiltonian import Hamiltonian
from .base import Functional, FunctionalType
from .formula import Formula, Term, bound
from .low_rank import ClosedShellFunctional
from .pairing.pairs import PairFunctional
from .separable import SeparableFunctional


def general(
    name: str,
    label: str,
    summary: str,
    text: str,
    formula: Formula,
    pairs: bool = False,
    parameters: Mapping[str, float] | None = None,
) -> Choice[FunctionalType]:
    """`text` is the formula as the page shows it, and `parameters` are the defaults."""

    def build(hamiltonian: Hamiltonian, settings: Settings) -> Functional:
        terms = formula.with_parameters(settings.parameter_values)
        if pairs:
            return PairFunctional(hamiltonian, terms, settings)
        return ClosedShellFunctional(hamiltonian, terms)

    provides = Feature.GENERAL, Feature.PAIRS if pairs else Feature.ONE_TRACE
    defaults = Parameters(parameters or {})
    return Choice(name, label, summary, build, provides, formula=text, parameters=defaults)


def separable(
    name: str,
    label: str,
    summary: str,
    text: str,
    weights: Sequence[Term],
    occupation_term: Term | None = None,
    parameters: Mapping[str, float] | None = None,
    provides: tuple[Feature, ...] = (),
) -> Choice[FunctionalType]:
    """With B_ij = Σ f(p_i) f(p_j), summed over the `weights` f."""

    def build(hamiltonian: Hamiltonian, settings: Settings) -> Functional:
        values = settings.parameter_values
        return SeparableFunctional(
            hamiltonian,
            [bound(weight, values) for weight in weights],
            occupation_term=occupation_term and bound(occupation_term, values),
        )

    provides = (Feature.SEPARABLE, Feature.ONE_TRACE, *provides)
    defaults = Parameters(parameters or {})
    return Choice(name, label, summary, build, provides, formula=text, parameters=defaults)
