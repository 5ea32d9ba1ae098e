"""Models of the Hessian. Importing one registers it, in this order."""

# isort: off
from . import matrix_free as matrix_free
from . import dense as dense
from . import cheap_bfgs as cheap_bfgs
from . import cheap_memory as cheap_memory
from . import orbital_bfgs as orbital_bfgs
from . import bfgs as bfgs
