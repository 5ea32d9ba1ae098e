"""Settings resolved, once, into the parts of a method and the facts that plan its cost."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .rules import Settings


@dataclass(frozen=True)
class Method:
    settings: Settings  # For their numbers. Those with no effect are at their defaults.
    guess: Callable[..., Any]
    procedure: Callable[..., Any]
    inner_rule: Callable[..., bool]
    counted: Callable[..., Any] | None  # From the solver's model, the one whose eigenvalues count.
    functional_type: Callable[..., Any]
    model_type: Callable[..., Any]
    step_solver: Any

    is_separable: bool
    needs_closed_shell: bool
    is_dense: bool  # One of the paper's modes.
    is_exact: bool
    has_products: bool  # Whether the model multiplies without its matrix.
    diagonalises: bool  # Whether the step solver always does.
    has_trust_region: bool
    alternates: bool
    searches: bool  # Over pairings.

    @classmethod
    def of(cls, settings: Settings) -> "Method":
        settings = settings.effective()
        features, choice = settings.features(), settings.choice
        return cls(
            settings,
            settings.replace(guess=settings.resolved_guess).choice("guess").build,
            choice("procedure").build,
            choice("inner_rule").build,
            choice("spectrum").build,
            choice("functional").build,
            choice("hessian").build,
            choice("step_solver").build,
            is_separable="separable" in features,
            needs_closed_shell="closed-shell" in features,
            is_dense="dense" in features,
            is_exact="exact" in features,
            has_products="products" in features or {"exact", "separable"} <= features,
            diagonalises="diagonalised" in features,
            has_trust_region="trust-region" in features,
            alternates="alternating" in features,
            searches="searching" in features,
        )

    def functional(self, hamiltonian: Any) -> Any:
        return self.functional_type(hamiltonian, self.settings)

    def model(self) -> Any:
        return self.model_type(self.settings)

    def solver(self) -> Any:
        """One that is a class keeps state, and is made anew."""
        return self.step_solver() if isinstance(self.step_solver, type) else self.step_solver
