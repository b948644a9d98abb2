"""The tables of a site, from a site file or a D-Settlement project, and back to a site file."""

import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bayes_soil.errors import InputError
from bayes_soil.files import atomic, refuse_existing
from bayes_soil.notices import Notice
from bayes_soil.records.readers.sheets.source import decode, open_source
from bayes_soil.site import limits
from bayes_soil.site.d_settlement.project import is_project, project_tables
from bayes_soil.site.notes import read_notes
from bayes_soil.site.writing import site_text

SITE_FORMAT = 3


@dataclass(frozen=True)
class Stated:
    """A site as its file has it, with units, and its notes: its own, or those of a project's reader."""

    tables: dict[str, Any]
    notes: tuple[Notice, ...]
    checksum: str


def read_tables(path: Path) -> Stated:
    """The file in any common encoding. Its content tells which kind it is."""
    if path.is_file() and not 0 < path.stat().st_size <= limits.FILE_BYTES:
        raise InputError(
            f"<file:{path}> is empty, or larger than the limit of {limits.FILE_BYTES // 10**6} MB for a "
            "site.",
            code="site-file.out-of-range",
        )
    source = open_source(path)
    try:
        text = decode(source, None, [])
    except InputError:
        raise InputError(
            f"<file:{path}> is neither a site file nor a D-Settlement project. Save it as text.",
            code="site-file.unreadable",
        ) from None
    if is_project(text) or path.suffix.lower() == ".sli":
        try:
            tables, notes = project_tables(text)
        except InputError as error:
            raise error.about(f"<file:{path}>") from None
        return Stated({"format": SITE_FORMAT, **tables}, tuple(notes), source.checksum)
    try:
        tables = tomllib.loads(text.replace("\N{NO-BREAK SPACE}", " "))
    except (ValueError, RecursionError) as error:  # also a number of thousands of digits
        raise InputError(
            f"<file:{path}> is not valid TOML: {error}. Mend the file there.", code="site-file.invalid"
        ) from None
    if isinstance(version := tables.get("format"), int) and version > SITE_FORMAT:
        raise InputError(
            f"<file:{path}> is in site format {version}, and this version reads up to format {SITE_FORMAT}. "
            "Upgrade bayes-soil.",
            code="site-file.unsupported",
        )
    try:
        kept = read_notes(tables.pop("note", []))
    except InputError as error:
        raise error.about(f"<file:{path}>") from None
    return Stated(tables, kept, source.checksum)


def write_site(project: str | Path, path: str | Path, *, overwrite: bool = False) -> None:
    """Write a D-Settlement project out as a site file that gives the same answers."""
    project, path = Path(project), Path(path)
    refuse_existing(path, overwrite)
    if path.resolve() == project.resolve():
        raise InputError(
            f"<file:{path}> is the project itself. Name another file, such as site.toml.",
            code="site-file.conflicting",
            option="write-site",
        )
    stated = read_tables(project)
    with atomic(path, overwrite) as scratch:
        scratch.write_text(site_text(stated.tables, stated.notes, f"From {project.name}."), encoding="utf-8")
