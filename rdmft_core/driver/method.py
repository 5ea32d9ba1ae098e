"""Settings resolved, once, into what starts a run and the facts that plan its cost."""

from dataclasses import dataclass

from ..functionals.base import FUNCTIONALS, Functional, FunctionalType
from ..hessians.base import ModelType
from ..optimize.family import model_type
from ..optimize.guesses import GUESSES, Guess
from ..registry import Feature
from ..settings import Settings
from ..system.hamiltonian import Hamiltonian


@dataclass(frozen=True)
class Method:
    settings: Settings  # Those with no effect are at their defaults.
    guess: Guess
    functional_type: FunctionalType
    model_type: ModelType
    is_separable: bool
    needs_closed_shell: bool
    has_chart: bool  # One of the paper's modes, in the paper's coordinates.
    is_matrix_free: bool
    is_exact: bool
    has_products: bool  # Whether the model multiplies without its matrix.
    diagonalises: bool  # Whether the step solver always does.
    has_trust_region: bool
    is_preconditioned: bool  # For a first-order procedure.
    alternates: bool
    is_hopping: bool  # Between pairings.
    is_counted: bool  # Its negative eigenvalues, at every iteration.

    @classmethod
    def of(cls, settings: Settings) -> "Method":
        settings = settings.effective()
        features = settings.features()
        is_separable = Feature.SEPARABLE in features
        is_exact = Feature.EXACT in features
        return cls(
            settings,
            GUESSES[settings.resolved_guess].build,
            FUNCTIONALS[settings.functional].build,
            model_type(settings),
            is_separable=is_separable,
            needs_closed_shell=not is_separable and Feature.PAIRS not in features,
            has_chart=Feature.CHART in features,
            is_matrix_free=Feature.TRUST_REGION in features and Feature.MODELLED not in features,
            is_exact=is_exact,
            has_products=Feature.PRODUCTS in features or (is_exact and is_separable),
            diagonalises=Feature.DIAGONALISED in features,
            has_trust_region=Feature.TRUST_REGION in features,
            is_preconditioned=Feature.PRECONDITIONED in features
            and settings.preconditioner != "none",
            alternates=Feature.ALTERNATING in features,
            is_hopping=Feature.HOPPING in features,
            is_counted=settings.spectrum != "off",
        )

    def functional(self, hamiltonian: Hamiltonian) -> Functional:
        return self.functional_type(hamiltonian, self.settings)
