"""How a run ended."""

from enum import Enum


class Status(Enum):
    """How a run ended. `message` says what that means, and what to try."""

    CONVERGED = "converged"
    STALLED = "stalled"
    DISCONTINUITY = "discontinuity"
    ITERATION_LIMIT = "iteration limit"
    STOPPED = "stopped"
    FAILED = "failed"

    def __str__(self) -> str:
        return self.value

    @property
    def label(self) -> str:
        return self.value.capitalize()

    @property
    def message(self) -> str:
        """What happened, and what to try next."""
        return _MESSAGES[self]


_MESSAGES = {
    Status.CONVERGED: "Converged: this is a minimum, to within the energy tolerance.",
    Status.STALLED: "Stalled: the energy stopped falling before the convergence test was met. "
    "Try another guess, or looser tolerances.",
    Status.DISCONTINUITY: "Not converged: stalled where a strong and a weak orbital would swap "
    "and the energy jumps. Try more starts, or a functional without classes.",
    Status.ITERATION_LIMIT: "Not converged at the iteration limit. "
    "Raise the limit, or start from this result to go on.",
    Status.STOPPED: "Stopped before convergence; this is the best point so far. "
    "Run again, or start from this result, to finish.",
    Status.FAILED: "Failed: the functional's energy or a step was not finite; "
    "this is the best point before that. "
    "Try another guess or a smaller basis.",
}
