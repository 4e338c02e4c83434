"""Which folder of compiled kernels a process takes. Files with any content stand in for them."""

import os
import shutil

import numba
import pytest

from uflsc_pyomo.runtime import SolverError
from uflsc_pyomo.search.jit import cache


@pytest.fixture(autouse=True)
def install(tmp_path, monkeypatch):
    """Sources of their own, with the user's cache and the temporary folder beside them."""
    (tmp_path / "package" / "search").mkdir(parents=True)
    (tmp_path / "package" / "search" / "volume.py").write_text("first")
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setattr(cache, "_PACKAGE", tmp_path / "package")
    monkeypatch.setattr(cache, "_IN_PACKAGE", tmp_path / "package" / "compiled")
    monkeypatch.setattr(cache, "user_cache", lambda: tmp_path / "user")
    monkeypatch.setattr("tempfile.gettempdir", lambda: str(tmp_path / "temporary"))
    monkeypatch.setattr(cache, "_folder", None)
    monkeypatch.setattr(cache, "_sources", cache._sources.__wrapped__)
    monkeypatch.setattr(cache, "_target", cache._target.__wrapped__)
    return tmp_path


def found():
    """The folder that a new process takes."""
    cache._folder = None
    return cache.folder()


def compiled(*fingerprints, finished=True):
    """Publishes a folder of these kernels, and tells which of them had to be compiled."""
    with cache.new_draft(fingerprints) as draft:
        new = [each for each in fingerprints if not any(draft.glob(f"*-{each}.*"))]
        for each in new:
            (draft / f"volume.ascend-{each}.py311.nbi").write_bytes(b"the index")
            (draft / f"volume.ascend-{each}.py311.1.nbc").write_bytes(b"the machine code")
        cache.publish(draft, finished)
    return new


def test_a_folder_that_cannot_be_written_gives_way_to_the_next(install, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(install / "chosen"))
    for root in ("chosen", "package/compiled", "user", "temporary"):
        compiled("a")
        assert found().is_relative_to(install / root)
        shutil.rmtree(install / root)
        (install / root).touch()  # which stops even the superuser
    assert found() is None
    with pytest.raises(PermissionError):
        compiled("a")


def test_only_the_package_may_belong_to_someone_else(install, monkeypatch):
    monkeypatch.setattr(cache, "_USER", cache._USER + 1)
    compiled("a")
    name = found().name
    for root in list(cache._roots())[1:]:
        shutil.copytree(found(), root / name)
    shutil.rmtree(install / "package" / "compiled")
    assert found() is None


def test_an_install_may_be_moved_and_its_dates_changed(install, monkeypatch):
    compiled("a")
    moved = (install / "package").rename(install / "moved")
    for file in moved.rglob("*"):
        os.utime(file, (0, 0))
    (moved / "search" / ".#volume.py").touch()
    monkeypatch.setattr(cache, "_PACKAGE", moved)
    monkeypatch.setattr(cache, "_IN_PACKAGE", moved / "compiled")
    assert found().parent == moved / "compiled"


def test_after_an_edit_only_the_changed_kernels_are_compiled(install):
    assert compiled("a", "b") == ["a", "b"]
    (install / "package" / "search" / "volume.py").write_text("other")
    assert found() is None
    assert compiled("a", "c") == ["c"]
    assert list(found().parent.iterdir()) == [found()]
    assert not any(found().glob("*-b.*"))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("numba.__version__", "0.1"),
        ("llvmlite.__version__", "0.1"),
        ("llvmlite.binding.get_host_cpu_name", lambda: "other"),
        ("numba.config.CPU_FEATURES", ""),
        ("numba.config.BOUNDSCHECK", 1),
    ],
)
def test_each_processor_and_numba_has_a_folder_of_its_own(monkeypatch, name, value):
    compiled("a")
    usual = found()
    with monkeypatch.context() as patch:
        patch.setattr(name, value)
        assert found() is None
        assert compiled("a") == ["a"]
    assert found() == usual


DAMAGES = {
    "emptied": lambda file: file.write_bytes(b""),
    "one wrong bit": lambda file: file.write_bytes(b"u" + file.read_bytes()[1:]),
    "deleted": lambda file: file.unlink(),
}


@pytest.mark.parametrize("files", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_folder_is_not_used_but_replaced(files, damage):
    compiled("a")
    DAMAGES[damage](next(found().glob(files)))
    assert found() is None
    assert compiled("a") == ["a"]
    assert list(found().parent.iterdir()) == [found()]


def test_compiling_goes_on_where_it_was_stopped():
    compiled("a", finished=False)
    assert found() is None
    assert compiled("a", "b") == ["b"]
    assert list(found().parent.iterdir()) == [found()]


def test_two_processes_may_compile_at_once():
    with cache.new_draft(["a"]) as slower:
        (slower / "volume.ascend-a.py311.nbi").write_bytes(b"another index")
        assert found() is None
        compiled("a")
        first = found()
        cache.publish(slower, finished=True)
    assert first.is_dir() and len(list(first.parent.iterdir())) == 2


def test_kernels_are_never_run_as_plain_python(monkeypatch):
    """NumPy's small integers would overflow there."""
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    with pytest.raises(SolverError, match="NUMBA_DISABLE_JIT"):
        found()
