"""How long a run will take. `benchmarks/estimates.py` sets these formulas beside real runs."""

from dataclasses import dataclass

from ..hessians.base import HessianModel
from ..numerics.arrays import pair_count
from ..optimize.steps.choices import DENSE_WINS
from ..system.hamiltonian import System, electrons
from ..system.integrals import Fitting
from .basin_hopping import hop_count
from .method import Method

LONG_RUN = 60.0  # Seconds. A user is warned of anything longer.
_PRECONDITIONED_ITERATIONS = 150
_PRODUCTS = 35  # For one step in a subspace.
_CHOLESKY_FACTORS = 18  # For each function, at a tight tolerance.


@dataclass(frozen=True)
class Workload:
    """A method on a system."""

    method: Method
    size: int  # Basis functions.
    blocks: int
    pairs: int
    factors: int  # Of the integrals, if they are factorised.

    @classmethod
    def of(cls, system: System, method: Method) -> "Workload":
        by_spin = method.is_separable and system.spin and electrons(system)[1]
        fitting = Fitting.of(system, method.settings)
        factors = fitting.auxiliary(system).nao if fitting else _CHOLESKY_FACTORS * system.nao
        return cls(method, int(system.nao), 2 if by_spin else 1, electrons(system)[1], int(factors))

    @property
    def general_bytes(self) -> float:
        """For a functional that is not separable: orbitals' fields, and copies of the factors."""
        return 8.0 * self.size**2 * (18 * self.size + 4 * self.factors)

    @property
    def variables(self) -> int:
        return self.blocks * pair_count(self.size)

    @property
    def diagonalises(self) -> bool:
        method = self.method
        is_small = method.settings.step_solver == "default" and self.variables <= DENSE_WINS
        return method.has_chart and (is_small or method.diagonalises)

    @property
    def builds_matrix(self) -> bool:
        """Whether the solver needs the matrix of its model, if only to take products with it."""
        return self.diagonalises or (self.method.has_chart and not self.method.has_products)

    @property
    def iterations(self) -> float:
        """For one start."""
        method = self.method
        limit = int(self.method.settings.max_iterations)
        if not method.has_trust_region:
            return min(limit, _PRECONDITIONED_ITERATIONS) if method.is_preconditioned else limit
        usual = getattr(method.model_type, "usual_iterations", HessianModel.usual_iterations)
        iterations = usual[0] + usual[1] * self.size
        if not method.is_separable:
            iterations += 0.3 * self.size if method.is_hopping else 50
        return min(5 * iterations if method.alternates else iterations, limit)

    @property
    def count_seconds(self) -> float:
        """To count the negative eigenvalues at one point."""
        return self._matrix_seconds + 1.3e-11 * self.variables**3

    @property
    def picture_seconds(self) -> float:
        """To find all eigenvalues of the exact Hessian and of a model."""
        return 1.4e-10 * self.variables**3

    def seconds(self, in_core: bool) -> float:
        iterations = int(self.method.settings.starts) * self.iterations
        return self._set_up_seconds(in_core) + iterations * self._iteration_seconds

    # Each formula below is a fixed overhead, plus a term that scales as its arithmetic does.

    def _set_up_seconds(self, in_core: bool) -> float:
        """The integrals and Hartree-Fock, and any search over pairings."""
        integrals = 0.04 + (1.1e-8 * self.size**4 if in_core else 1.2e-6 * self.size**3)
        if self.method.is_separable:
            return integrals
        hop = self._build_seconds + _PRODUCTS * self._truncated_product_seconds
        return 2 * integrals + hop_count(self.method, self.size, self.pairs) * hop

    @property
    def _iteration_seconds(self) -> float:
        method = self.method
        turning_orbitals = 2e-3 + 1e-8 * self.blocks * self.size**3
        seconds = turning_orbitals + self._build_seconds
        if method.has_chart:
            seconds += self._chart_step_seconds
        elif method.has_trust_region and method.is_separable:  # Its step takes two products.
            seconds += 2 * self._build_seconds
        elif method.has_trust_region:
            seconds += 12 * self._truncated_product_seconds
        return seconds + (self.count_seconds if method.is_counted else 0)

    @property
    def _build_seconds(self) -> float:
        """One J and K for each spin, or else one for each orbital."""
        if self.method.is_separable:
            return self.blocks * (3e-4 + 1.5e-10 * self.size**4)
        from_factors = 2e-10 * (self.factors + self.size) * self.size**3
        return 1e-3 + min(1.8e-11 * self.size**5, from_factors)

    @property
    def _truncated_product_seconds(self) -> float:
        return 5e-4 + 8e-11 * min(3.1 * self.size, self.factors) * self.size**3

    @property
    def _matrix_seconds(self) -> float:
        """The exact Hessian's: transforming the integrals, and filling it."""
        return self.blocks**2 * (2e-3 + 1.2e-8 * self.size**4 + 1.5e-10 * self.size**5)

    @property
    def _chart_step_seconds(self) -> float:
        method, variables = self.method, self.variables
        if self.builds_matrix:
            matrix = self._matrix_seconds if method.is_exact else 1e-8 * variables**2
            if self.diagonalises:
                return matrix + 1e-10 * variables**3 + 5e-8 * variables**2
            return matrix + _PRODUCTS * (1.5e-4 + 6e-10 * variables**2)
        cheap_part = 5e-5 + 3e-10 * self.blocks * self.size**3
        bfgs_part = 8e-10 * variables * self.iterations
        product = cheap_part + (self._build_seconds if method.is_exact else bfgs_part)
        if not method.settings.coupling:  # Each of the two blocks then takes its own.
            product *= 2
        return _PRODUCTS * (1.5e-4 + product)


def duration(seconds: float) -> str:
    if seconds < LONG_RUN:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.0f} h"
