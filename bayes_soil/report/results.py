"""The report of any job's result. The job in `workflows/NAME` has its `page` in `report/NAME.py`."""

import hashlib
import importlib
import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from bayes_soil import progress
from bayes_soil.errors import InputError
from bayes_soil.files import atomic, refuse_existing
from bayes_soil.report import html
from bayes_soil.report.page import Figure, Page, Section
from bayes_soil.result_folder import replacing, settle
from bayes_soil.workflows.notebook import Displayed

# It tells the tables that a report wrote from the files that a user keeps among them.
_LIST = ".written.json"


def _page(result: Displayed) -> Page:
    if not isinstance(result, Displayed):
        raise InputError(
            f"A {type(result).__name__} has no report. Give the result of a job, such as `analyze`."
        )
    job = type(result).__module__.split(".")[2]
    page: Page = importlib.import_module(f"{__package__}.{job}").page(result)
    return page


def to_html(result: Displayed, *, figures: bool = True) -> str:
    """A result's report as one HTML text that needs no network. The figures are most of its size."""
    return html.render(_page(result) if figures else _without_figures(_page(result)))


def _without_figures(page: Page) -> Page:
    sections = [
        Section(section.title, [item for item in section.items if not isinstance(item, Figure)])
        for section in page.sections
    ]
    return replace(page, lead=None, sections=sections)


def write_report(result: Displayed, path: str | Path, *, overwrite: bool = False) -> None:
    """Write a result's report to an HTML file, and its tables as CSV to a folder beside it."""
    refuse_existing(Path(path), overwrite)
    with writing(_page(result), Path(path)):
        pass


@contextmanager
def writing(
    page: Page, path: Path, command: str | None = None, obsolete: Sequence[str] = ()
) -> Iterator[Path]:
    """Write a page and its tables, in one change with whatever the block puts in the folder that it gets.

    The tables of the page that it replaces go too, unless somebody has changed them.
    """
    tables = html.tables_folder(path)
    settle(path.parent)
    stale = [f"{tables.name}/{name}" for name, _ in _listed(tables).items() & _checksums(tables).items()]
    with replacing(path.parent, [*obsolete, *stale]) as folder, progress.task("Writing the report"):
        yield folder
        html.write(page, folder / path.name, command)
        if written := _checksums(folder / tables.name):
            with atomic(folder / tables.name / _LIST) as scratch:
                scratch.write_text(json.dumps(written, indent=2), encoding="utf-8")


def _checksums(tables: Path) -> dict[str, str]:
    found = {}
    for file in tables.glob("*.csv"):
        with suppress(OSError):
            found[file.name] = hashlib.sha256(file.read_bytes()).hexdigest()
    return found


def _listed(tables: Path) -> dict[str, str]:
    try:
        return {name: str(each) for name, each in dict(json.loads((tables / _LIST).read_bytes())).items()}
    except (OSError, ValueError, TypeError):
        return {}
