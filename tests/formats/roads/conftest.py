from functools import partial

import pytest

from tests.formats.roads.maps import write_map


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr("platformdirs.user_cache_path", lambda *_, **__: tmp_path / "cache")
    return tmp_path / "cache"


@pytest.fixture
def draw(tmp_path):
    return partial(write_map, tmp_path / "map.osm")
