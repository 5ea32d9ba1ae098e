"""What can be computed from a result. Importing a module here registers its `FollowUp`."""

from . import comparison as comparison
from . import excitations as excitations
from . import judgement as judgement
from . import nof_mp2 as nof_mp2
from . import observables as observables
