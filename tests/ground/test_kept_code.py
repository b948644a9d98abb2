"""Whatever happens to the machine code that is kept on disk, it costs a compile and no more."""

import errno
import os

import numba
import pytest

from bayes_soil.ground.compiling import compiled

DAMAGE = {
    "empty": lambda content: b"",
    "cut short": lambda content: content[: len(content) // 2],
    "garbage": lambda content: bytes(reversed(content)),
    "zeros inside": lambda content: content[:200] + bytes(300) + content[500:],
}


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))


def was_loaded():
    """Run a small function as a new process would, and tell whether its code came from the disk."""

    def double(value):
        return 2 * value

    function = compiled(double)
    assert function(3.0) == 6.0
    return bool(function.stats.cache_hits)


def damage(folder, suffix, how):
    (file,) = folder.rglob(f"*.{suffix}")
    file.write_bytes(DAMAGE[how](file.read_bytes()))


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_index_or_data_file_mends_itself(tmp_path, suffix):
    assert not was_loaded()
    for how in DAMAGE:
        damage(tmp_path, suffix, how)
        assert [was_loaded(), was_loaded()] == [False, True], how


@pytest.mark.parametrize("call", ["makedirs", "replace"])
def test_a_folder_that_cannot_be_written_stops_nothing(tmp_path, monkeypatch, call):
    def refuse(*_, **__):
        raise OSError(errno.EROFS, "Read-only file system")

    was_loaded()
    damage(tmp_path, "nbi", "cut short")
    monkeypatch.setattr(os, call, refuse)
    assert not was_loaded()
