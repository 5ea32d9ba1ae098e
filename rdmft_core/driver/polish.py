"""A converged result made tighter, for what is linear in the gradient that it has left."""

from ..functionals.base import Expansion
from ..optimize.trust_region import Search
from ..result import Result
from ..runtime.progress import phase
from ..settings import Method, Settings
from ..system.hamiltonian import Hamiltonian

_TIGHT = 1e-7
_MOST_STEPS = 30


def polished(result: Result, hamiltonian: Hamiltonian) -> Expansion:
    """After matrix-free Newton steps. The minimum was tested when it was found."""
    method = Method.of(Settings(**result.settings.problem()))
    functional = method.functional(hamiltonian)
    search = Search(functional.at(result.rdm(functional.filling)), method)
    search.radius, best = 0.02, search.point
    with phase("tightening the minimum"):
        for _ in range(_MOST_STEPS):
            if best.gradient_norm < _TIGHT or search.stuck:
                break
            search.attempt()
            best = min(best, search.point, key=lambda point: point.gradient_norm)
    return best.expansion
