import pytest

from tests.formats.files import TINY, written


@pytest.fixture
def dat(tmp_path):
    """Writes the tiny instance with more statements."""
    return lambda more, base=TINY: written(tmp_path, f"{base}{more}", "a.dat")
