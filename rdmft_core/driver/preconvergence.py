"""Where exact builds are dear, the guess is first taken most of the way on rough integrals."""

from ..density.rdm import OneRDM
from ..functionals.base import Functional
from ..hessians.response_memory import ResponseMemory
from ..optimize.state import OptimiserState
from .method import Method

_NEAR = 0.1  # A gradient norm that the rough integrals are themselves wrong by.
_MOST_STEPS = 8  # A guess needs only the right region, and each step costs builds.


def preconverged(
    guess: OneRDM, functional: Functional, method: Method
) -> tuple[OneRDM, ResponseMemory | None]:
    """With the builds that it took. Only for the matrix-free mode's own guess."""
    exact = functional.hamiltonian.integrals
    is_wanted = method.is_separable and method.is_matrix_free
    if not is_wanted or method.settings.guess != "auto" or not exact.has_rough_copy:
        return guess, None
    rough = method.functional(functional.hamiltonian.with_rough_integrals())
    state = OptimiserState(rough.at(guess), method.settings)
    for _ in range(_MOST_STEPS):
        if state.point.gradient_norm > _NEAR and not guess.constraints.is_unique:
            state.attempt()
    functional.count_builds(rough.fock_builds)
    if state.model.memory:
        state.model.memory.demote()
    return state.point.expansion.rdm.inside_bounds(1e-3), state.model.memory
