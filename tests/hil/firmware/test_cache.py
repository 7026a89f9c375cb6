import errno
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest

from hil.file_lock import lock_file
from hil.firmware import cache


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("CARDIORIG_CACHE", str(tmp_path))


@pytest.mark.parametrize(("has_locks", "makers"), [(True, 1), (False, 4)])
def test_of_four_that_miss_a_file_one_makes_it_or_without_locks_all(tmp_path, monkeypatch, has_locks, makers):
    missed, making, made = Barrier(4), Barrier(makers), []

    def lock(descriptor):
        missed.wait(120)
        if not has_locks:
            raise OSError(errno.ENOLCK, "no locks")
        lock_file(descriptor)

    def make(path):
        making.wait(120)
        made.append(path.write_text("whole"))

    monkeypatch.setattr(cache, "lock_file", lock)
    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(lambda _: cache.cached("a", make).read_text(), range(4))) == {"whole"}
    assert (len(made), list(tmp_path.iterdir())) == (makers, [tmp_path / "a"])


def test_a_failure_leaves_nothing_in_the_way(tmp_path):
    with pytest.raises(ZeroDivisionError):
        cache.cached("a", lambda path: path.write_text("half") / 0)
    assert not list(tmp_path.iterdir())
    assert cache.cached("a", lambda path: path.write_text("whole")).read_text() == "whole"
