import pytest
from mocks import DEPTH, observed, write_profile


@pytest.fixture(scope="session")
def profile(tmp_path_factory):
    """That of the small disk with a gap of depth 0.4, without noise."""
    return write_profile(tmp_path_factory.mktemp("mock") / "profile.txt", observed({DEPTH: 0.4}))
