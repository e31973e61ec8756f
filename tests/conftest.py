import numpy as np
import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

from rvspec.engine import run, walk

pytest.register_assert_rewrite("support")

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
# Hypothesis also draws on literals in the modules loaded so far, which would make examples depend on the tests' order.
providers._get_local_constants = lambda: providers._local_constants


@pytest.fixture
def quiet_floats():
    """For tests that reach under the API, which is where NumPy's warnings are switched off."""
    with np.errstate(all="ignore"):
        yield


@pytest.fixture
def block_rows(monkeypatch):
    """Call it to set the size of a block."""

    def set_to(rows):
        monkeypatch.setattr(walk, "BLOCK_ROWS", rows)
        monkeypatch.setattr(run, "SMALL_BLOCK", 1)

    return set_to
