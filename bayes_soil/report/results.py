"""The report of any job's result. The job in `workflows/NAME` has its `page` in `report/NAME.py`."""

import hashlib
import importlib
import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import get_args

from bayes_soil import progress
from bayes_soil.errors import InputError
from bayes_soil.files import atomic, refuse_existing
from bayes_soil.report import html
from bayes_soil.report.figure_files import write_figures
from bayes_soil.report.page import Figure, FigureFormat, Fold, Item, Page, Section
from bayes_soil.result_folder import replacing, settle
from bayes_soil.workflows.notebook import Displayed

# It tells the tables and figures that a report wrote from the files that a user keeps among them.
_LIST = ".written.json"
_FORMATS = get_args(FigureFormat)


def _page(result: Displayed) -> Page:
    if not isinstance(result, Displayed):
        raise InputError(
            f"A {type(result).__name__} has no report. Give the result of a job, such as <command:analyze>.",
            code="report.unsupported",
        )
    job = type(result).__module__.split(".")[2]
    page: Page = importlib.import_module(f"{__package__}.{job}").page(result)
    return page


def to_html(result: Displayed, *, figures: bool = True) -> str:
    """A result's report as one HTML text that needs no network. The figures are most of its size."""
    return html.render(_page(result) if figures else _without_figures(_page(result)))


def _without_figures(page: Page) -> Page:
    def kept(items: Sequence[Item]) -> list[Item]:
        return [
            Fold(item.title, kept(item.items)) if isinstance(item, Fold) else item
            for item in items
            if not isinstance(item, Figure)
        ]

    sections = [Section(section.title, kept(section.items)) for section in page.sections]
    return replace(page, lead=None, sections=sections)


def write_report(
    result: Displayed, path: str | Path, *, overwrite: bool = False, figures: FigureFormat | None = None
) -> None:
    """Write a result's report to an HTML file, and its tables as unrounded CSV to a folder beside it.

    With `figures` as "pdf", "svg" or "png", each figure is written to another folder beside it.
    """
    if figures not in (None, *_FORMATS):
        raise InputError(
            f"Figures cannot be written as {figures!r}. Choose one of {', '.join(_FORMATS)}.",
            code="figures.invalid",
            option="figures",
        )
    refuse_existing(Path(path), overwrite)
    with writing(
        _page(result), Path(path), figures=figures, taken=lambda: not overwrite and Path(path).exists()
    ):
        pass


@contextmanager
def writing(
    page: Page,
    path: Path,
    command: str | None = None,
    obsolete: Sequence[str] = (),
    figures: FigureFormat | None = None,
    taken: Callable[[], bool] = lambda: False,
) -> Iterator[Path]:
    """Write a page and its tables, in one change with whatever the block puts in the folder that it gets.

    The tables and figures of the page that it replaces go too, unless somebody has changed them.
    `taken` is as in `replacing`.
    """
    tables, pictures = html.folder_beside(path, "tables"), html.folder_beside(path, "figures")
    settle(path.parent)
    stale = [*_unchanged(tables), *_unchanged(pictures)]
    with replacing(path.parent, [*obsolete, *stale], taken) as folder, progress.task("Writing the report"):
        yield folder
        html.write(page, folder / path.name, command)
        _list_written(folder / tables.name)
        if figures is not None:
            write_figures(page, folder / pictures.name, figures)
            _list_written(folder / pictures.name)


def _list_written(folder: Path) -> None:
    if written := _checksums(folder):
        with atomic(folder / _LIST) as scratch:
            scratch.write_text(json.dumps(written, indent=2), encoding="utf-8")


def _unchanged(folder: Path) -> list[str]:
    """The files that an earlier report wrote there and nobody has changed, named from the report's folder."""
    return [f"{folder.name}/{name}" for name, _ in _listed(folder).items() & _checksums(folder).items()]


def _checksums(folder: Path) -> dict[str, str]:
    found = {}
    for suffix in ("csv", *_FORMATS):
        for file in folder.glob(f"*.{suffix}"):
            with suppress(OSError):
                found[file.name] = hashlib.sha256(file.read_bytes()).hexdigest()
    return found


def _listed(folder: Path) -> dict[str, str]:
    try:
        return {name: str(each) for name, each in dict(json.loads((folder / _LIST).read_bytes())).items()}
    except (OSError, ValueError, TypeError):
        return {}
