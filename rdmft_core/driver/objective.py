"""An objective that stands by itself: the caller runs the optimiser, and asks for the result."""

import time
from dataclasses import replace
from typing import Any, NoReturn

from ..analysis.minima import Minimum
from ..errors import InputError
from ..optimize.first_order.objective import Objective
from ..optimize.state import OptimiserState, Trial
from ..registry import Feature, StoredName
from ..result import Result
from ..runtime import threads
from ..runtime.arguments import checks_arguments
from ..settings import OPTIONS, Settings
from ..status import Status
from ..system.hamiltonian import Hamiltonian, System
from .call_arguments import checked, named_system
from .method import Method
from .recorder import Recorder
from .solve import first_state


class RecordedObjective(Objective):
    def __init__(self, state: OptimiserState, recorder: Recorder) -> None:
        super().__init__(state, recorder)
        self._recorder = recorder
        self._test = state.test
        recorder(Trial(state.point, True, "start"))

    def __reduce__(self) -> NoReturn:
        raise InputError(
            "An objective records its run, so it cannot be copied or sent to another process. "
            "It needs no workers for differences: give the optimiser its jac."
        )

    def result(self) -> Result:
        """The best point so far, judged by the same test as any run. More calls may follow."""
        point = self._state.point
        with threads.job():
            status = Status.CONVERGED if self._test(point).converged else Status.STALLED
        found = replace(self._recorder.interrupted(), status=status)
        if found.converged:
            minimum = Minimum.at(found.energy, found.occupations, found.system, found.settings)
            found = replace(found, minima=(minimum,))
        found.history[-1] = replace(
            found.history[-1], fock_builds=point.expansion.functional.fock_builds
        )
        return found


@checks_arguments
def objective(
    system: System | Hamiltonian | str, settings: Settings | None = None, **values: Any
) -> RecordedObjective:
    """The energy as a function of one flat vector, for `scipy.optimize.minimize` and the like.

    It has `x0`, `fun(x)`, `jac(x)`, `hessp(x, p)`, `hess(x)`, `diagonal(x)` and `result()`.
    The system and the keywords are as for `solve`. Settings of our own optimisers have no effect.
    """
    started = time.perf_counter()
    system, values = named_system(system, values)
    given = (settings or Settings()).replace(**values)
    parametrisation = given.choice("parametrisation")
    if Feature.FIXED_ORIGIN not in parametrisation.provides:
        raise InputError(
            f"An objective needs a fixed origin, and '{parametrisation.name}' is centred anew at "
            "every point. Use ebi, cosine, fermi or softmax."
        )
    # To all else it is one more first-order procedure, with one start and no hops.
    outside = {"procedure": "lbfgs", "preconditioner": OPTIONS["preconditioner"].default}
    settings = checked(given.replace(**outside, starts=1, hops=0).effective())
    with threads.job():
        state, _ = first_state(system, Method.of(settings), None)
    recorded = settings.replace(procedure=StoredName("objective")).frozen()
    return RecordedObjective(state, Recorder(state, recorded, started, None, None, None))
