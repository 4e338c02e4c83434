import pytest

from tests.formats.files import TINY, written


@pytest.fixture(params=["", "\ninclude nothing.dat ;\n"], ids=["own", "pyomo"])
def dat(request, tmp_path):
    """Writes the tiny instance with more statements, once for each of the two readers."""
    written(tmp_path, "data ;", "nothing.dat")
    return lambda more, base=TINY: written(tmp_path, f"{base}{more}{request.param}", "a.dat")
