import os
import tempfile

# Before NumPy loads: the test workers share the cores, and nothing touches the user's own runs.
os.environ.setdefault("OMP_NUM_THREADS", "1")
_data = tempfile.TemporaryDirectory(prefix="rdmft-tests-")
os.environ["RDMFT_DATA_DIR"] = _data.name

from hypothesis import settings  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
