"""A site with all that it needs, to run on another computer or to be dropped on another page.

The parcel is laid out as a work folder, so the command that the page shows runs in it as it is.
"""

import json
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Sequence
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path, PureWindowsPath
from typing import IO, Any

from pydantic import BaseModel, ValidationError

from bayes_soil.app import jobs
from bayes_soil.app.folder import FORMAT, NOTE, Choices, Result, WorkFolder, WorkItem, digest, safe_name
from bayes_soil.app.runs import command_text
from bayes_soil.app.sites import Draft
from bayes_soil.errors import InputError
from bayes_soil.files import cannot_write
from bayes_soil.records.readers import limits
from bayes_soil.site.files import read_tables
from bayes_soil.site.writing import site_text

_SITE_FILES = (".sli", ".toml")
_README = """{name}: a site for bayes-soil, with its analyses and its questions.

On the page: drop this zip, as it is, under "Ground and settlement".
In a terminal: unpack it, and run this in the unpacked folder.

{command}
"""
_LONGEST_NAME, _DEEPEST = 120, 8


def packed(site: WorkItem) -> dict[str, bytes]:
    """The parcel's files, by their names in it."""
    job = jobs.job(site)
    names = set(job.inputs)
    notes: dict[str, dict[str, Any]] = {site.place: {"choices": site.choices}}
    for analysis in WorkFolder(site.top).analyses:
        if f"{analysis.place}/posterior.nc" in job.inputs:
            test = analysis.item
            names |= {*map(site.named, analysis.files.values()), test.named(test.file)}
            names |= analysis.note.get("basis", {}).get("inputs", {}).keys()
            notes[test.place] = {"file": test.file.name, "choices": test.choices}
            notes[analysis.place] = analysis.note
    files = {name: (site.top / name).read_bytes() for name in sorted(names) if (site.top / name).is_file()}
    for place, facts in notes.items():
        files[f"{place}/{NOTE}"] = json.dumps(facts | {"format": FORMAT}, indent=1).encode()
    command = command_text([*job.words, "--out", f"{site.place}/{job.folder}", "--overwrite"])
    return files | {"README.txt": _README.format(name=site.name, command=command).encode()}


def is_site(name: str) -> bool:
    """Whether a dropped file is a site by its name, under whichever heading it was dropped."""
    return name.lower().endswith((*_SITE_FILES, ".zip"))


def opened(work: WorkFolder, dropped: Sequence[tuple[str, IO[bytes]]]) -> WorkItem:
    """A new site from a parcel, or from a site file and any table that was dropped with it.

    Raises
    ------
    InputError : they hold no sound site, and the work folder is as it was
    """
    with tempfile.TemporaryDirectory(prefix="bayes-soil-") as scratch, ExitStack() as undoing:
        top = Path(scratch).resolve()
        try:
            for name, content in dropped:
                if name.lower().endswith(".zip"):
                    _unpack(PureWindowsPath(name).name, content, top)
                else:
                    WorkItem(top, top).keep(name, content)
            site = _entered(work, top, undoing)
        except OSError as error:
            raise cannot_write(work.top, error) from error
        undoing.pop_all()
        return site


def _unpack(name: str, content: IO[bytes], top: Path) -> None:
    try:
        with zipfile.ZipFile(content) as archive:
            members = [each for each in archive.infolist() if not each.is_dir()]
            size, packed_size = sum(e.file_size for e in members), content.seek(0, 2)
            most = min(limits.UNPACKED_BYTES, limits.UNPACKING_RATIO * max(packed_size, 100_000))
            if len(members) > limits.ZIP_MEMBERS or size > most:
                raise InputError(
                    f"{name} unpacks to more than a site needs. Drop one that the page has made.",
                    code="file.out-of-range",
                )
            for member in members:
                if (place := _place(name, member.filename)) is not None:
                    (top / place).parent.mkdir(parents=True, exist_ok=True)
                    with archive.open(member) as source, (top / place).open("wb") as copy:
                        shutil.copyfileobj(source, copy)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, UnicodeError) as error:
        raise InputError(
            f"{name} is damaged, or locked by a password. Download the site again.", code="file.unreadable"
        ) from error


def _place(name: str, member: str) -> Path | None:
    """Where a member goes; nowhere if it is one that a system hides."""
    path = PureWindowsPath(member)  # which splits at either slash, and knows a drive
    if path.anchor or ".." in path.parts or not 0 < len(path.parts) <= _DEEPEST:
        raise InputError(
            f"{name} holds a path that leads out of it, so it was not opened. Download the site again.",
            code="file.invalid",
        )
    if any(part.startswith(".") and part != NOTE for part in path.parts):
        return None
    return Path(*(part if part == NOTE else safe_name(part, _LONGEST_NAME) for part in path.parts))


def _entered(work: WorkFolder, top: Path, undoing: ExitStack) -> WorkItem:
    def new(kind: str, name: str) -> WorkItem:
        item = work.new(kind, name)
        undoing.callback(shutil.rmtree, item.path, ignore_errors=True)
        return item

    file = _site_file(top)
    site = new("sites", file.stem)
    with file.open("rb") as content:
        site.take(file.name, content)
    stated = read_tables(site.file)
    tables, before = stated.tables, repr(stated.tables)
    _take_wells(site, tables, top)
    tests: dict[Path, WorkItem] = {}
    for layer in _layers(tables):
        source = (file.parent / layer["result"]).resolve()
        inside = top in source.parent.parents
        if inside and (source / NOTE).is_file() and (source / "posterior.nc").is_file():
            same = digest(source / "posterior.nc")
            found = next((e for e in work.analyses if digest(e.path / "posterior.nc") == same), None)
            if found is None and source.parent not in tests:
                tests[source.parent] = new("tests", source.parent.name)
            layer["result"] = f"../../{(found or _take_analysis(tests[source.parent], source)).place}"
    if repr(tables) != before:
        site.file.write_text(site_text(tables, stated.notes), encoding="utf-8")
    Draft.dropped(site).save()
    site.remember(choices=_checked(_ItemNote, file.parent).get("choices", {}))
    return site


def _site_file(top: Path) -> Path:
    files = [path for path in top.rglob("*") if path.is_file()]
    found = [path for path in files if path.suffix.lower() in _SITE_FILES] or (files if not files[1:] else [])
    # A parcel also holds its analyses' priors, and the project from which its site was made.
    found = [path for path in found if path.match("sites/*/*.toml")] or found
    if len(found) != 1:
        raise InputError(
            f"That holds {'several sites' if found else 'no site'}. Drop a site file, a D-Settlement "
            "project, or the zip of one site that the page has made.",
            code="site-file.ambiguous" if found else "site-file.missing",
        )
    return found[0]


def _layers(tables: dict[str, Any]) -> list[dict[str, Any]]:
    """Those that name an analysis. The tables are not yet checked."""
    rows = tables.get("layer", tables.get("layers"))
    layers = (each for each in (rows if isinstance(rows, list) else [rows]) if isinstance(each, dict))
    return [each for each in layers if isinstance(each.get("result"), str) and each["result"].isprintable()]


def _take_wells(site: WorkItem, tables: dict[str, Any], top: Path) -> None:
    """Keep the wells' table beside the dropped site file. One that lies elsewhere is never opened."""
    wells = tables.get("wells")
    stated = wells.get("file") if isinstance(wells, dict) else wells
    if not isinstance(stated, str):
        return
    name = PureWindowsPath(stated).name
    found = [
        path for path in top.rglob("*") if path.name == safe_name(name, _LONGEST_NAME) and path.is_file()
    ]
    if not found:
        raise InputError(
            f"This site takes its heads from {name}. Drop that table together with the site file.",
            code="file.missing",
        )
    with found[0].open("rb") as content:
        kept = site.keep(name, content).name
    tables["wells"] = wells | {"file": kept} if isinstance(wells, dict) else kept


class _ItemNote(BaseModel):
    """What is taken from a note that came from elsewhere."""

    choices: Choices = {}
    file: str = ""


class _Basis(_ItemNote):
    inputs: dict[str, str]


class _ResultNote(BaseModel):
    title: str
    command: str
    basis: _Basis
    converged: bool
    made: datetime | None = None
    words: list[str] = []
    selection: Choices = {}


def _checked(shape: type[BaseModel], folder: Path) -> dict[str, Any]:
    try:
        note = shape.model_validate(Result(folder.parent, folder).note)
    except ValidationError as error:
        raise InputError(
            f"The page's note on {folder.name} is damaged. Download the site again.", code="file.invalid"
        ) from error
    return note.model_dump(mode="json", exclude_unset=True)


def _take_analysis(test: WorkItem, source: Path) -> Result:
    """Copy an analysis, and the test that it was made from."""
    facts = _checked(_ResultNote, source)
    for name in facts["basis"]["inputs"]:
        _place(source.name, name)
    for folder in (source, source.with_name("input"), source.with_name("priors")):
        if folder.is_dir():
            hidden = shutil.ignore_patterns(NOTE)
            shutil.copytree(folder, test.path / folder.name, ignore=hidden, dirs_exist_ok=True)
    test.remember(**_checked(_ItemNote, source.parent))
    result = Result(test.top, test.path / source.name)
    result.remember(**facts)
    result.follow(test.place)
    return result
