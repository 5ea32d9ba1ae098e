"""How long a run will take. `benchmarks/estimates.py` sets these formulas beside real runs."""

from ..hessians.base import HessianModel
from ..numerics.arrays import pair_count
from ..optimize.step_solvers import DENSE_WINS
from ..settings import Settings

LONG_RUN = 60.0  # Seconds. A user is warned of anything longer.
_PRODUCTS = 35  # For one step in a subspace.


def diagonalises(size: int, settings: Settings) -> bool:
    features = settings.features()
    small = settings.step_solver == "default" and pair_count(size) <= DENSE_WINS
    return "dense" in features and (small or "diagonalised" in features)


def builds_matrix(size: int, settings: Settings) -> bool:
    """Whether the solver needs the matrix of its model, if only to take products with it."""
    features = settings.features()
    has_products = "products" in features or {"exact", "separable"} <= features
    return diagonalises(size, settings) or ("dense" in features and not has_products)


def usual_iterations(size: int, settings: Settings) -> float:
    """For one start."""
    features = settings.features()
    if "trust-region" not in features:
        return settings.max_iterations
    model = settings.choice("hessian").build
    least, per_function = getattr(model, "usual_iterations", HessianModel.usual_iterations)
    iterations = least + per_function * size
    if "separable" not in features:
        iterations += 35
    if "alternating" in features:
        iterations *= 5
    return min(iterations, settings.max_iterations)


def count_seconds(size: int) -> float:
    """To count the negative eigenvalues at one point."""
    return _matrix_seconds(size) + 1.3e-11 * pair_count(size) ** 3


def picture_seconds(size: int) -> float:
    """To find all eigenvalues of the exact Hessian and of a model."""
    return 1.4e-10 * pair_count(size) ** 3


def run_seconds(size: int, settings: Settings, in_core: bool) -> float:
    features = settings.features()
    iterations = usual_iterations(size, settings)
    set_up = 0.05 + 1.5e-8 * size**4
    build = 6e-4 + (1.8e-10 if in_core else 7e-10) * size**4
    if "separable" not in features:
        set_up, build = 2 * set_up, 4e-3 + 2e-10 * size**5

    each = 2e-3 + 1e-8 * size**3 + build
    if "dense" in features:
        each += _step_seconds(size, settings, iterations, build)
    elif "trust-region" in features:  # Matrix-free.
        each += (2 if "separable" in features else 20) * build
    if "counted" in features:
        each += count_seconds(size)
    return set_up + settings.starts * iterations * each


def _matrix_seconds(size: int) -> float:
    return 5e-3 + 1.2e-8 * size**4 + 1.5e-10 * size**5


def _step_seconds(size: int, settings: Settings, iterations: float, build: float) -> float:
    features, variables = settings.features(), pair_count(size)
    if builds_matrix(size, settings):
        matrix = _matrix_seconds(size) if "exact" in features else 1e-8 * variables**2
        if diagonalises(size, settings):
            return matrix + 1.3e-10 * variables**3 + 1e-7 * variables**2
        return matrix + _PRODUCTS * (3e-4 + 6e-10 * variables**2)
    product = 2e-4 + 4e-10 * size**3
    product += build if "exact" in features else 8e-10 * variables * iterations
    return _PRODUCTS * (3e-4 + product * (1 if settings.coupling else 2))


def duration(seconds: float) -> str:
    if seconds < LONG_RUN:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.0f} h"
