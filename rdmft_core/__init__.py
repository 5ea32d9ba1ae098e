from .settings import Settings
from .solve import solve
