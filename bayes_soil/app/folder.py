"""The work folder. All that the page knows is there, so a reload or a restart loses nothing.

    tests/NAME/input/FILE     tests/NAME/analysis*/
    sites/NAME/NAME.toml      sites/NAME/settlement/
    plates/NAME/input/FILE    plates/NAME/forecast/
    investigations/NAME/      with input/FILE, units.toml, ground/, site.toml and settlement/
    KIND/NAME/earlier/        removed/KIND/NAME/

Each item and each result has a note, which carries the format of the folder. Release cc80aee wrote none.
A name from a request is only ever looked up among those that exist, or made harmless by `safe_name`.
"""

import hashlib
import itertools
import json
import re
import shlex
import shutil
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import IO, Any, Self

from bayes_soil.errors import InputError
from bayes_soil.files import atomic, cannot_write, move

KINDS = ("tests", "sites", "plates", "investigations")
FORMAT = 2
NOTE, EARLIER, REMOVED = ".page.json", "earlier", "removed"

_SELECTING_IN_FORMAT_1 = ("all", "pick", "step", "method")
_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)\s*(\.|$)", re.I)

type Choices = dict[str, list[str]]


def safe_name(text: str, longest: int = 48) -> str:
    """A name that any system takes for one file in one folder."""
    name = re.sub(r"[^\w .()+-]+", "_", text)[:longest].strip(" .") or "unnamed"
    return f"_{name}" if _DEVICES.match(name) else name


def unused(folder: Path, stem: str, suffix: str = "", also: Path | None = None) -> Path:
    """A path in the folder whose name is free there, and `also` in another."""
    names = (f"{stem}{f'-{count}' if count > 1 else ''}{suffix}" for count in itertools.count(1))
    return folder / next(e for e in names if not ((folder / e).exists() or (also and (also / e).exists())))


def stamp(file: Path) -> int:
    """Changes when the file is saved anew, as from Excel."""
    return file.stat().st_mtime_ns if file.is_file() else 0


def shown_files(folder: Path) -> dict[str, Path]:
    """All in a folder that is not hidden, by its name from there."""
    found = (path for path in sorted(folder.rglob("*")) if path.is_file() and not path.is_symlink())
    named = {path.relative_to(folder).as_posix(): path for path in found}
    return {name: path for name, path in named.items() if "/." not in f"/{name}"}


def digest(path: Path) -> str:
    """Of a file's content, or of all in a folder. Empty if there is none."""
    if path.is_dir():
        each = {name: digest(file) for name, file in shown_files(path).items()}
        return hashlib.sha256(json.dumps(each, sort_keys=True).encode()).hexdigest()
    try:
        status = path.stat()
        return _digest(path, status.st_mtime_ns, status.st_size, status.st_ino)
    except OSError:
        return ""


@lru_cache(maxsize=1024)
def _digest(path: Path, *version: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@dataclass(frozen=True)
class Job:
    """A command's `words`, less its output, which goes to the item's `folder`. It reads `inputs`.

    Its `selection` holds the choices that make it one analysis of its item among others, as of one specimen.
    """

    title: str
    folder: str
    words: list[str]
    inputs: list[str]
    selection: Choices = field(default_factory=dict)


SPELLERS: dict[str, Callable[["Result"], Job]] = {}
"""For each kind of item, the job that would remake a result today. The module that spells jobs enters it."""


@dataclass(frozen=True)
class Noted:
    """A folder in the work folder `top`, with the page's note on it."""

    top: Path
    path: Path
    supposed: dict[str, Any] = field(default_factory=dict, compare=False)

    @property
    def name(self) -> str:
        return self.path.name

    @property
    def place(self) -> str:
        """Its path from the work folder, which is also its address on the page."""
        return self.named(self.path)

    @property
    def note(self) -> dict[str, Any]:
        try:
            note = dict(json.loads((self.path / NOTE).read_bytes()))
        except (OSError, ValueError, TypeError):
            note = {}
        if note.get("format", 1) not in range(1, FORMAT + 1):
            raise InputError(
                f"{self.place} was saved by a later release. Upgrade bayes-soil to open it.",
                code="work-folder.unsupported",
            )
        return note | self.supposed

    def supposing(self, **facts: Any) -> Self:
        """As it would be with these facts in its note. Nothing is saved."""
        return replace(self, supposed=self.supposed | facts)

    @property
    def changed(self) -> datetime:
        return datetime.fromtimestamp((self.path / NOTE).stat().st_mtime)

    def named(self, path: Path) -> str:
        """A path as a command that runs in the work folder gives it."""
        return path.relative_to(self.top).as_posix()

    def remember(self, **facts: Any) -> None:
        text = json.dumps(self.note | facts | {"format": FORMAT}, indent=1)
        with atomic(self.path / NOTE) as scratch:
            scratch.write_text(text, encoding="utf-8")


class WorkItem(Noted):
    """One test, site or file of plates, with what the user chose for it."""

    @property
    def kind(self) -> str:
        return self.path.parent.name

    @property
    def file(self) -> Path:
        """The one of its dropped files from which it works."""
        return self.path / "input" / Path(self.note.get("file", "missing")).name

    @property
    def dropped(self) -> list[Path]:
        return sorted(self.path.glob("input/[!.]*"))

    @property
    def choices(self) -> Choices:
        return dict(self.note.get("choices", {}))

    @property
    def results(self) -> list["Result"]:
        return self._reports(self.path)

    @property
    def earlier_results(self) -> list["Result"]:
        """Those that others have replaced, the newest first."""
        return sorted(self._reports(self.path / EARLIER), key=lambda each: each.changed, reverse=True)

    def _reports(self, folder: Path) -> list["Result"]:
        found = (Result(self.top, note.parent) for note in sorted(folder.glob(f"[!.]*/{NOTE}")))
        return [each for each in found if (each.path / "report.html").is_file()]

    def keep(self, name: str, content: IO[bytes]) -> Path:
        """Keep a copy of a dropped file, beside any earlier ones."""
        given = Path(re.split(r"[/\\]", name)[-1])
        suffix = re.sub(r"[^\w.]", "", given.suffix)[:10].rstrip(".")
        path = unused(self.path / "input", safe_name(given.stem), suffix)
        with atomic(path) as scratch, scratch.open("wb") as copy:
            shutil.copyfileobj(content, copy)
        return path

    def take(self, name: str, content: IO[bytes]) -> None:
        """Keep a dropped file, and work from it."""
        self.remember(file=self.keep(name, content).name)

    def move_to(self, kind: str) -> "WorkItem":
        return self._moved(WorkFolder(self.top).free_place(kind, self.name))

    def remove(self) -> None:
        self._moved(unused(self.top / REMOVED / self.kind, self.name))

    def bring_back(self) -> "WorkItem":
        """A removed item, in its old place unless a folder has been put there by hand."""
        return self._moved(unused(self.top / self.kind, self.name))

    def _moved(self, target: Path) -> "WorkItem":
        try:
            move(self.path, target)
        except OSError as error:
            raise cannot_write(self.path, error) from error
        return WorkItem(self.top, target)


class Result(Noted):
    """The folder that a command wrote.

    Its note has the job's `title`, `words` and `selection`, the `command`, when it was `made`, and its
    `basis`: the item's file and choices at that time, and a digest of each input as the command read it.
    """

    @property
    def replaced(self) -> bool:
        return self.path.parent.name == EARLIER and len(self.path.relative_to(self.top).parts) > 3

    @property
    def item(self) -> WorkItem:
        return WorkItem(self.top, self.path.parents[1 if self.replaced else 0])

    @property
    def folder(self) -> str:
        """The item's folder to which its command writes."""
        return self.name.rpartition("~")[0] if self.replaced else self.name

    @property
    def changed(self) -> datetime:
        made = self.note.get("made")
        return datetime.fromisoformat(made).astimezone().replace(tzinfo=None) if made else super().changed

    @property
    def words(self) -> list[str]:
        """Those of its job. Format 1 has them only in the command, between the program and its output."""
        try:
            return list(self.note.get("words") or shlex.split(self.note.get("command", ""))[1:-3])
        except ValueError:
            return []

    @property
    def out_of_date(self) -> bool:
        """Whether its own job would have other words today, or read other contents."""
        facts, item = self.note, self.item
        basis = facts.get("basis", {})
        if any(digest(self.top / name) != then for name, then in basis.get("inputs", {}).items()):
            return True
        choices = item.choices
        if "selection" not in facts:
            choices = {key: each for key, each in choices.items() if key not in _SELECTING_IN_FORMAT_1}
        if (basis.get("file"), basis.get("choices")) == (item.file.name, choices):
            return False
        if item.kind not in SPELLERS:
            return True
        return not _spelt_alike(self, json.dumps([facts, item.note]))

    @property
    def files(self) -> dict[str, Path]:
        """What may be downloaded, by its name in this folder."""
        return shown_files(self.path)

    def follow(self, place: str) -> None:
        """Have the note name the item's files at this place, as the item has been given another name."""
        own = next(iter(self.note.get("basis", {}).get("inputs", ())), "")
        if not (old := "/".join(own.split("/")[:2])):
            return
        text = json.dumps(self.note)
        site_files = (f"{each}/{each.rpartition('/')[2]}.toml" for each in (old, place))
        for pair in (site_files, (f"{old}/", f"{place}/")):
            then, now = (json.dumps(each).strip('"') for each in pair)
            text = text.replace(then, now)
        self.remember(**json.loads(text))


@lru_cache(maxsize=1024)
def _spelt_alike(result: Result, notes: str) -> bool:
    """Remembered for as long as the notes stay the same, since spelling a job reads its file."""
    try:
        job = SPELLERS[result.item.kind](result)
    except InputError:
        return False
    return bool(job.words == result.words)


@dataclass(frozen=True)
class WorkFolder:
    top: Path

    def items(self, kind: str) -> list[WorkItem]:
        """The newest first."""
        found = (WorkItem(self.top, note.parent) for note in (self.top / kind).glob(f"*/{NOTE}"))
        return sorted(found, key=lambda item: item.changed, reverse=True)

    def removed(self, kind: str) -> list[WorkItem]:
        return self.items(f"{REMOVED}/{kind}")

    def free_place(self, kind: str, name: str) -> Path:
        """A removed item keeps its name, as others may name it, and it may be brought back."""
        return unused(self.top / kind, safe_name(name), also=self.top / REMOVED / kind)

    def find(self, kind: str, name: str) -> WorkItem | None:
        return next((item for item in self.items(kind) if item.name == name), None)

    def new(self, kind: str, name: str) -> WorkItem:
        item = WorkItem(self.top, self.free_place(kind, name))
        item.remember(choices={})
        return item

    @property
    def analyses(self) -> list[Result]:
        """The results that can give a layer its soil."""
        results = (result for test in self.items("tests") for result in test.results)
        return sorted((e for e in results if (e.path / "posterior.nc").is_file()), key=lambda e: e.place)
