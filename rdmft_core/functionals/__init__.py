"""Energy expressions, one family a file. Importing a family registers it, in this order."""

# isort: off
from . import power as power
from . import corrected as corrected
from .pairing import piris as piris
from . import entropy as entropy
