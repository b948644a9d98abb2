"""One record of a batch, as a worker sees it: readings and settings in, files' bytes out."""

import gc
import tempfile
import threading
from dataclasses import dataclass, field
from importlib.metadata import version
from typing import Any

import bayes_soil
from bayes_soil.errors import InputError
from bayes_soil.json_text import json_text
from bayes_soil.records.record import Record
from bayes_soil.workflows.analysis.job import analyze

POSTERIOR, RESULT, REPORT = FILES = ("posterior.nc", "result.json", "report.html")

# Matplotlib's and Dask's settings are global, and a cluster's worker may run several records in threads.
_writing = threading.Lock()


@dataclass(frozen=True)
class Settings:
    """What all records share: the times (s) to forecast, and keywords of `analyze` that name no file."""

    at: tuple[float, ...]
    fitting: dict[str, Any]
    release: str = field(default_factory=lambda: version("bayes-soil"))


type Outcome = dict[str, bytes] | str
"""The content of each of `FILES`, or why there is none."""


def work(record: Record, settings: Settings) -> Outcome:
    """Analyse one record on one core."""
    from threadpoolctl import threadpool_limits

    if (own := version("bayes-soil")) != settings.release:
        return f"The worker has bayes-soil {own}. Install {settings.release} on it."
    try:
        with threadpool_limits(1):
            return _files(record, settings)
    except Exception as error:  # whatever one record does, the others go on
        return explain(error)
    finally:
        gc.collect()  # figures and fits hold cycles, and are large


def explain(error: BaseException) -> str:
    """A failure as a sentence for the summary."""
    if isinstance(error, InputError):
        return str(error)
    return f"Unexpected {error!r}. Run `analyze` on this record alone to see more."


def _files(record: Record, settings: Settings) -> dict[str, bytes]:
    analysis = analyze(record, **settings.fitting, cores=1)
    outlook = analysis.outlook(settings.at)
    with _writing, tempfile.TemporaryDirectory() as scratch:
        return {
            POSTERIOR: analysis.save(scratch).read_bytes(),
            RESULT: f"{json_text(outlook.to_dict())}\n".encode(),
            REPORT: bayes_soil.to_html(outlook).encode(errors="replace"),
        }
