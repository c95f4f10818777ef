import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick", derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


@pytest.fixture(autouse=True, scope="session")
def private_cache(tmp_path_factory):
    """Keeps the tests away from the user's calibration cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("QGA_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        yield
