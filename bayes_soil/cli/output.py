"""Where a command's result goes: the terminal, JSON, or a folder."""

import logging
import shlex
import subprocess
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cyclopts import Parameter

from bayes_soil.errors import InputError
from bayes_soil.files import atomic, refuse_existing
from bayes_soil.json_text import json_text
from bayes_soil.report import terminal
from bayes_soil.report.page import FigureFormat, Page
from bayes_soil.result_folder import check_writable, settle

ARGUMENTS: ContextVar[list[str]] = ContextVar("arguments")
ON_WINDOWS = sys.platform == "win32"
_RESULT_FILES = ("posterior.nc", "report.html", "result.json")

log = logging.getLogger("bayes_soil")


@Parameter(name="*", group="Output")
@dataclass(frozen=True, kw_only=True)
class Output:
    json: bool = False
    """Print one JSON object, in SI units, in place of the tables."""
    out: Path | None = None
    """A folder for report.html, result.json and the tables as unrounded CSV."""
    figures: FigureFormat | None = None
    """Also write each figure in this format, in OUT/figures."""
    overwrite: bool = False
    """Replace an earlier result in that folder."""

    def check(self) -> None:
        """Stop, before any work is done, if the result would replace an earlier one or cannot be written."""
        if self.out is None:
            if self.figures is not None:
                raise InputError(
                    "<flag:figures> writes files, so it needs a folder. Add <flag:out> DIR.",
                    code="output.missing",
                    option="out",
                )
            return
        if self.out.exists() and not self.out.is_dir():
            raise InputError(f"<file:{self.out}> is a file. Give <flag:out> a folder.", code="output.invalid")
        settle(self.out)
        for name in _RESULT_FILES:
            refuse_existing(self.out / name, self.overwrite)
        check_writable(self.out)

    def deliver(
        self,
        keys: Callable[[], Mapping[str, Any]],
        page: Callable[[], Page],
        write: Callable[[Path], object] | None = None,
        obsolete: Sequence[str] = (),
        outdated: Callable[[], bool] = lambda: False,
    ) -> None:
        """Write and print a result. The folder changes whole or not at all.

        Parameters
        ----------
        keys : makes the JSON's keys, `warnings` among them; the terminal's tables need none
        write : writes the command's other files into the folder that it is given
        obsolete : an earlier result's files that must go even if this one has none of those names
        outdated : whether files that the result carries forward from the folder have changed since
        """
        text = json_text(keys()) if self.json or self.out is not None else ""
        if self.json and self.out is None:
            print(text)
            return
        content = page()
        if self.out is not None:
            from bayes_soil.report.results import writing

            report = self.out / "report.html"

            def taken() -> bool:
                found = any(report.with_name(name).exists() for name in _RESULT_FILES)
                return (found and not self.overwrite) or outdated()

            with writing(content, report, command_line(), obsolete, self.figures, taken) as folder:
                if write is not None:
                    write(folder)
                with atomic(folder / "result.json") as scratch:
                    scratch.write_text(text + "\n", encoding="utf-8")
        if self.json:
            print(text)
        else:
            terminal.show(content)
        if self.out is not None:
            log.info("Wrote %s", self.out / "report.html")


TERMINAL = Output()


def command_line() -> str:
    """The command now running, as it could be typed again."""
    words = ["bayes-soil", *ARGUMENTS.get([])]
    return subprocess.list2cmdline(words) if ON_WINDOWS else shlex.join(words)


class _ToStandardError(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        terminal.console(errors=True).print(terminal.plain(record.getMessage(), "dim"), soft_wrap=True)


@contextmanager
def progress() -> Iterator[None]:
    """Show the package's log, which is its progress, on standard error."""
    handler, before = _ToStandardError(), (log.level, log.propagate)
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    log.propagate = False
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(before[0])
        log.propagate = before[1]
