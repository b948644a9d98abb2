"""The report of any job's result. The job in `workflows/NAME` has its `page` in `report/NAME.py`."""

import importlib
from pathlib import Path

from bayes_soil.errors import InputError
from bayes_soil.files import refuse_existing
from bayes_soil.report import html
from bayes_soil.report.page import Page
from bayes_soil.workflows.notebook import Displayed


def _page(result: Displayed) -> Page:
    if not isinstance(result, Displayed):
        raise InputError(
            f"A {type(result).__name__} has no report. Give the result of a job, such as `analyze`."
        )
    job = type(result).__module__.split(".")[2]
    page: Page = importlib.import_module(f"{__package__}.{job}").page(result)
    return page


def to_html(result: Displayed) -> str:
    """A result's report as one HTML text that needs no network."""
    return html.render(_page(result))


def write_report(result: Displayed, path: str | Path, *, overwrite: bool = False) -> None:
    """Write a result's report to an HTML file, and its tables as CSV to a folder beside it."""
    refuse_existing(Path(path), overwrite)
    html.write(_page(result), Path(path))
