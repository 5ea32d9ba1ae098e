import os
import tempfile
from unittest.mock import patch

# Before NumPy loads: the test workers share the cores, and nothing touches the user's own runs.
os.environ.setdefault("OMP_NUM_THREADS", "1")
_data = tempfile.TemporaryDirectory(prefix="rdmft-tests-")
os.environ["RDMFT_DATA_DIR"] = _data.name

import pytest  # noqa: E402
from hypothesis import settings  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def scratch_names(monkeypatch):
    """Takes back the choices, follow-ups, exercises and experiments that a test registers."""
    from rdmft_core.course.experiment import BY_NAME
    from rdmft_core.course.marking import EXERCISES
    from rdmft_core.properties import follow_ups
    from rdmft_core.settings import OPTIONS

    monkeypatch.setattr(follow_ups, "_FOLLOW_UPS", dict(follow_ups._FOLLOW_UPS))
    registries = [kind.registry for kind in OPTIONS.values() if hasattr(kind, "registry")]
    before = [{choice.name for choice in registry} for registry in registries]
    with patch.dict(BY_NAME), patch.dict(EXERCISES):
        yield
    for registry, names in zip(registries, before, strict=True):
        for name in {choice.name for choice in registry} - names:
            registry.remove(name)


def pytest_addoption(parser):
    parser.addoption("--skip-long", action="store_true", help="skip the tests marked long")


def pytest_runtest_setup(item):
    if item.config.getoption("--skip-long") and item.get_closest_marker("long"):
        pytest.skip("long")
