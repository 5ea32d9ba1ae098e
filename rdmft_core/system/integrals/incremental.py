"""Exchange builds from the change since the last one, which needs far less precision."""

from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from ...numerics.arrays import Matrix, norm
from .base import Integrals
from .cholesky import CholeskyIntegrals

_MOST_INCREMENTS = 20  # Then a whole build clears the errors that they have gathered.
_LARGEST_CHANGE = 0.3  # Of the density's norm. Beyond, single precision shows in the energy.
_SHARE = 0.1  # Of the factorisation's own error, that one increment may add.
_OF_A_FIT = 1e-8  # Eh, in place of that error: what Cholesky has by default.
_WORTH_IT = 80  # Functions. Below, a whole build takes only hundredths of a second.

Builds = Callable[[Matrix, Sequence[Matrix]], list[Matrix]]


def successive_builds(integrals: Integrals) -> Builds:
    """As `integrals.builds`, for one run, whose densities draw together."""
    if not isinstance(integrals, CholeskyIntegrals) or not integrals.has_rough_copy:
        return integrals.builds
    exchanges: dict[int, IncrementalExchange] = defaultdict(lambda: IncrementalExchange(integrals))

    def builds(density: Matrix, exchanged: Sequence[Matrix]) -> list[Matrix]:
        if len(density) < _WORTH_IT:
            return integrals.builds(density, exchanged)
        return [integrals.coulomb(density), *(exchanges[k](d) for k, d in enumerate(exchanged))]

    return builds


class IncrementalExchange:
    """K[D] for a sequence of densities D, each near the last."""

    def __init__(self, integrals: CholeskyIntegrals) -> None:
        self._integrals = integrals
        self._last: tuple[Matrix, Matrix] | None = None
        self._increments = 0

    def __call__(self, density: Matrix) -> Matrix:
        exchange = self._from_last(density)
        if exchange is None:
            exchange = self._integrals.exchange(density)
            self._increments = 0
        self._last = density, exchange
        return exchange

    def _from_last(self, density: Matrix) -> Matrix | None:
        if self._last is None or self._increments == _MOST_INCREMENTS:
            return None
        known, field = self._last
        change = density - known
        size = norm(change) / (norm(known) or 1.0)
        if not 0 < size < _LARGEST_CHANGE:
            return None
        allowed = _SHARE * (self._integrals.error or _OF_A_FIT)
        response = self._integrals.to_within(allowed / size).exchange(change)
        # K is symmetric, so tr(D K[Δ]) is known exactly, as tr(Δ K[D]). With that put right, the
        # energy's error is of second order in the change.
        missed = np.vdot(change, field) - np.vdot(known, response)
        response += missed / np.vdot(density, density) * density
        self._increments += 1
        return field + response
