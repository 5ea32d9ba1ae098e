"""The two families of functional, and the parts of the solver that each brings.

A separable energy is a function of γ alone, with two fields that all orbitals share. A general one
gives every orbital a field of its own. The family is chosen here, and nowhere else.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from ..hessians.base import HESSIANS, ModelType
from ..hessians.cheap_bfgs import CheapBFGS, CheapBFGSX
from ..hessians.matrix_free import MatrixFree
from ..hessians.orbital_bfgs import OrbitalBFGS
from ..registry import Feature
from ..settings import Settings
from .convergence import ConvergenceTest
from .general_family import GeneralTest, TruncatedProducts
from .separable_family import SeparableTest
from .steps.base import STEP_SOLVERS, StepSolver
from .steps.davidson import DavidsonSolver
from .steps.steihaug import steihaug_step


@dataclass(frozen=True)
class Family:
    models: Mapping[ModelType, ModelType]  # Its own, in place of those that the modes name.
    step: Callable[[], StepSolver]  # The solver for any model in the family's own coordinates.
    test: type[ConvergenceTest[Any]]  # It names those as its `coordinates`.


SEPARABLE = Family({}, lambda: steihaug_step, SeparableTest)
GENERAL = Family(
    {MatrixFree: TruncatedProducts, CheapBFGS: OrbitalBFGS, CheapBFGSX: OrbitalBFGS},
    DavidsonSolver,
    GeneralTest,
)


def family_of(settings: Settings) -> Family:
    return SEPARABLE if Feature.SEPARABLE in settings.choice("functional").provides else GENERAL


def model_type(settings: Settings) -> ModelType:
    """The chosen model, in the chosen coordinates."""
    features = settings.features()
    if Feature.PARAMETRISED in features and Feature.TRUST_REGION not in features:
        return HESSIANS["exact"].build  # The procedure takes only its coordinates.
    chosen = HESSIANS[settings.hessian].build
    chosen = family_of(settings).models.get(chosen, chosen)
    twin: ModelType | None = getattr(chosen, "in_spectral_coordinates", None)
    return twin if twin and Feature.SPECTRAL in features else chosen


def step_solver(settings: Settings) -> StepSolver:
    """The user chooses one only for the paper's coordinates."""
    if settings.why_unused("step_solver"):
        return family_of(settings).step()
    return STEP_SOLVERS[settings.step_solver].build()
