"""Changing several files of a folder together, and leaving its other files alone.

The new files are first written to a hidden folder inside it. Then all the old ones are moved aside, and only
then do the new ones take their names, so the two never stand side by side. A failure undoes the moves. If
the process is killed among them, `settle` finishes or undoes them when the folder is next used.

Writers take turns at the moves. Each holds a lock in its hidden folder, only to show that it is alive. On a
share that cannot lock files, the age of that folder tells instead.
"""

import contextlib
import itertools
import os
import secrets
import shutil
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from bayes_soil.errors import InputError
from bayes_soil.files import cannot_write, move
from bayes_soil.notices import Notice

_PREFIX = ".saving-"
# Renaming OLD to GONE, once it holds every old file, is the moment at which the change counts.
_NEW, _OLD, _GONE, _LOCK = "new", "old", "gone", "lock"
_NO_LOCK = "no-lock"
_LONGEST_MOVES = 60.0
_LONGEST_WRITING = 86_400.0
"""s; a writer with no lock counts as dead when it has been so long at the moves, or at writing its files."""
_LONGEST_WAIT = 20.0
"""s, for another writer's moves."""


def check_writable(folder: Path) -> None:
    """Stop, before any work is done, if nothing can be written there."""
    try:
        nearest = next((place for place in (folder, *folder.parents) if place.exists()), folder)
        trial = nearest / f".{secrets.token_hex(4)}.part"
        trial.mkdir()
        trial.rmdir()
    except OSError as error:
        raise cannot_write(folder, error) from error


@contextmanager
def replacing(
    folder: Path, obsolete: Iterable[str] = (), taken: Callable[[], bool] = lambda: False
) -> Iterator[Path]:
    """Give an empty folder, whose files all enter `folder` when the block ends, or none does.

    The `obsolete` files, named from `folder`, leave it in the same change. `taken` is asked at the last
    moment whether another run has put a result there that must stay. If so, the new files are kept in a
    folder of their own, which the refusal names.
    """
    settle(folder)
    scratch, made = folder / f"{_PREFIX}{secrets.token_hex(3)}", not folder.exists()
    try:
        scratch.mkdir(parents=True)
        with _shown_alive(scratch):
            (scratch / _NEW).mkdir()
            yield scratch / _NEW
            if not _take_turn(folder, scratch) or taken():
                raise InputError(
                    f"Another run wrote to <file:{folder}> while this one was at work. Its result is "
                    f"untouched, and this one's is in <file:{_kept_apart(folder, scratch)}>.",
                    code="output.exists",
                )
            _exchange(folder, scratch, obsolete)
    except OSError as error:
        raise cannot_write(folder, error) from error
    except InputError as error:
        raise InputError(_as_if_in(folder, scratch / _NEW, error.notice)) from error
    finally:
        if not _stranded(scratch):
            shutil.rmtree(scratch, ignore_errors=True)
        if made:
            with contextlib.suppress(OSError):
                folder.rmdir()  # only if nothing came of it


@contextmanager
def _shown_alive(scratch: Path) -> Iterator[None]:
    """Hold the hidden folder's lock, or leave word there that the file system has none."""
    from filelock import FileLock

    with contextlib.ExitStack() as held:
        try:
            held.enter_context(FileLock(scratch / _LOCK, timeout=0))
        except (OSError, NotImplementedError):
            (scratch / _NO_LOCK).touch()
        yield


def _take_turn(folder: Path, scratch: Path) -> bool:
    """Wait until no other writer is moving files. False if that takes too long.

    A writer first shows that it means to move, by making OLD, and only then looks at the others. So of two
    that come together, at least one sees the other, and steps back.
    """
    deadline = time.monotonic() + _LONGEST_WAIT
    while time.monotonic() < deadline:
        (scratch / _OLD).mkdir()
        if not any(_is_moving(other) for other in _hidden_folders(folder) if other != scratch):
            return True
        (scratch / _OLD).rmdir()
        time.sleep(secrets.randbelow(100) / 1000)
        settle(folder, but=scratch)
    return False


def _kept_apart(folder: Path, scratch: Path) -> Path:
    """Move the new files to a folder inside `folder` that nobody has used, and give its path."""
    for number in itertools.count(2):
        apart = folder / f"run-{number}"
        with contextlib.suppress(FileExistsError):
            apart.mkdir()
            break
    for name, file in _files(scratch / _NEW).items():
        move(file, apart / name)
    return apart


def _as_if_in(folder: Path, hidden: Path, refusal: Notice) -> Notice:
    """The refusal, with each file that it names in the hidden folder named as the user will know it."""

    def moved(kind: str, name: str) -> str:
        if kind == "file" and Path(name).is_relative_to(hidden):
            name = str(folder / Path(name).relative_to(hidden))
        return f"<{kind}:{name}>"

    return refusal.changed(template=refusal.changed(label="").worded(moved))


def settle(folder: Path, but: Path | None = None) -> None:
    """Make the folder whole, if a process was killed while changing it. `but` is one's own hidden folder."""
    for scratch in _hidden_folders(folder):
        with contextlib.suppress(OSError):  # the folder may be read-only
            if scratch == but or not _is_abandoned(scratch):
                continue
            for name, file in _stranded(scratch).items():
                if not (folder / name).exists():
                    move(file, folder / name)
            shutil.rmtree(scratch)


def _hidden_folders(folder: Path) -> list[Path]:
    return list(folder.glob(f"{_PREFIX}{'[0-9a-f]' * 6}"))


def _is_abandoned(scratch: Path) -> bool:
    """Whether the writer of a hidden folder is dead."""
    from filelock import FileLock, Timeout

    parts, idle = os.listdir(scratch), time.time() - scratch.stat().st_mtime
    # A writer that has no NEW yet may be just about to take its lock.
    if _NEW in parts and _NO_LOCK not in parts:
        try:
            with FileLock(scratch / _LOCK, timeout=0):
                return True
        except Timeout:
            return False
        except (OSError, NotImplementedError):
            pass
    return idle > (_LONGEST_MOVES if _OLD in parts or _GONE in parts else _LONGEST_WRITING)


def _is_moving(scratch: Path) -> bool:
    """Whether its writer has begun the moves, and not yet ended them."""
    return (scratch / _OLD).exists() or bool(_stranded(scratch))


def _files(top: Path) -> dict[Path, Path]:
    """Each file by its name from `top`. A report comes last, so it is never there without the rest."""
    found = [place / name for place, _, names in top.walk() for name in names]
    return {file.relative_to(top): file for file in sorted(found, key=lambda file: file.suffix == ".html")}


def _stranded(scratch: Path) -> dict[Path, Path]:
    """The files that belong in the folder, but lie in `scratch`."""
    return _files(scratch / (_NEW if (scratch / _GONE).exists() else _OLD))


def _exchange(folder: Path, scratch: Path, obsolete: Iterable[str]) -> None:
    new = _files(scratch / _NEW)
    old = [name for name in dict.fromkeys([*reversed(new), *map(Path, obsolete)]) if (folder / name).exists()]
    for name in old:
        if (folder / name).is_dir():
            raise InputError(
                f"<file:{folder / name}> is a folder, where the result has a file. Move it away.",
                code="output.unwritable",
            )
    moves = [
        *((folder / name, scratch / _OLD / name, folder / name) for name in old),
        (scratch / _OLD, scratch / _GONE, folder),
        *((file, folder / name, folder / name) for name, file in new.items()),
    ]
    for count, (source, target, shown) in enumerate(moves, 1):
        try:
            move(source, target)
        except BaseException as error:
            _undo([each[:2] for each in moves[:count]], folder)
            if isinstance(error, OSError):
                raise cannot_write(shown, error) from error
            raise


def _undo(moves: list[tuple[Path, Path]], folder: Path) -> None:
    try:
        for source, target in reversed(moves):
            if target.exists() and not source.exists():
                move(target, source)
    except OSError as error:
        raise InputError(
            f"Cannot write <file:{folder}>, nor put its earlier files back: {error.strerror or error}. They "
            "are kept in a hidden folder there. Close any program that uses it, and run the command again.",
            code="output.unwritable",
        ) from error
