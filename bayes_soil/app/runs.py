"""Jobs under way. Each is the very command that the page shows, in a process that can be ended."""

import json
import os
import shlex
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field
from typing import IO, Any, Literal

import psutil

from bayes_soil.app.folder import Choices, Result, WorkItem
from bayes_soil.errors import InputError
from bayes_soil.files import cannot_write
from bayes_soil.notices import Notice
from bayes_soil.result_folder import settle

# -P keeps the work folder off the import path, so that no dropped file can pass for a module.
_LAUNCH = (sys.executable, "-P", "-m", "bayes_soil.cli.watched")
_DONE, _BAD_INPUT, _NOT_CONVERGED = 0, 2, 3


def command_text(words: list[str]) -> str:
    """The command as it would be typed in the work folder."""
    return (subprocess.list2cmdline if sys.platform == "win32" else shlex.join)(["bayes-soil", *words])


@dataclass(frozen=True)
class Job:
    """A command's `words`, less its output, which goes to the item's `folder`. It reads `inputs`."""

    title: str
    folder: str
    words: list[str]
    inputs: list[str]
    selection: Choices = field(default_factory=dict)


class Run:
    """One job, started at once.

    Attributes
    ----------
    problem : why it failed, as a `Notice`; empty if it has not
    """

    def __init__(self, item: WorkItem, job: Job) -> None:
        self.result = Result(item.top, item.path / job.folder)
        self.state: Literal["running", "done", "cancelled", "failed"] = "running"
        self.problem = ""
        words = [*job.words, "--out", self.result.place, "--overwrite"]
        self._note = {"title": job.title, "command": command_text(words), "basis": item.basis(job.inputs)}
        self._note["selection"] = job.selection
        self._tasks: dict[int, dict[str, Any]] = {}
        self._refusal: Notice | None = None
        self._began, self._cancelled = time.monotonic(), False
        errors = tempfile.TemporaryFile()  # noqa: SIM115 (the watcher closes it)
        self._process = subprocess.Popen(
            [*_LAUNCH, *words],
            cwd=item.top,
            env=os.environ | {"PYTHONIOENCODING": "utf-8"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=errors,
        )
        self._watcher = threading.Thread(target=self._watch, args=(errors,), daemon=True)
        self._watcher.start()

    def progress(self) -> dict[str, Any]:
        """The outermost task under way, which speaks for those within it."""
        task = next(iter(self._tasks.copy().values()), {})
        return {
            "state": self.state,
            "description": task.get("description", "Working"),
            "share": task.get("share"),
            "seconds": round(time.monotonic() - self._began),
            "result": self.result.place,
        }

    def cancel(self) -> None:
        """End the process and any that it started. An earlier result in its folder stays whole."""
        if self._process.poll() is None:
            self._cancelled, started = True, []
            with suppress(psutil.Error):
                started = psutil.Process(self._process.pid).children(recursive=True)
            self._process.kill()
            for process in started:
                with suppress(psutil.Error):
                    process.kill()
        self._watcher.join(10)

    def _watch(self, errors: IO[bytes]) -> None:
        with errors, self._process as process:
            for line in process.stdout or ():
                # A library may print there too.
                with suppress(ValueError, TypeError, KeyError):
                    self._hear(json.loads(line))
            status = process.wait()
            errors.seek(0)
            said = errors.read().decode(errors="replace").strip()
        try:
            self._finish(status, said)
        except InputError as error:
            self._fail(error)
        except OSError as error:
            self._fail(cannot_write(self.result.item.path, error))

    def _hear(self, message: dict[str, Any]) -> None:
        """Take one line of what `cli.watched` sends."""
        if "refusal" in message:
            self._refusal = Notice(**message["refusal"])
        elif message["finished"]:
            self._tasks.pop(message["task"], None)
        else:
            self._tasks[message["task"]] = message

    def _fail(self, error: InputError) -> None:
        # In this order, as the page may ask at any moment.
        self.problem = error.notice
        self.state = "failed"

    def _finish(self, status: int, said: str) -> None:
        settle(self.result.path)
        if status in (_DONE, _NOT_CONVERGED):
            self.result.remember(**self._note, converged=status == _DONE)
            self.state = "done"
        elif self._cancelled:
            self.state = "cancelled"
        elif status == _BAD_INPUT and self._refusal is not None:
            raise InputError(self._refusal)
        else:
            log = self.result.item.path / "fault.txt"
            log.write_text(f"{self._note['command']}\nStatus {status}\n{said}\n", encoding="utf-8")
            raise InputError(
                f"The program stopped on a fault of its own. The details are in {log}.", code="run.unsolvable"
            )


class Runs:
    """The last run of each item."""

    def __init__(self) -> None:
        self._runs: dict[str, Run] = {}
        self._lock = threading.Lock()

    def of(self, item: WorkItem) -> Run | None:
        return self._runs.get(item.place)

    def start(self, item: WorkItem, job: Job) -> None:
        """Start a job, in place of any that is under way for this item."""
        with self._lock:
            self.forget(item)
            self._runs[item.place] = Run(item, job)

    def forget(self, item: WorkItem) -> None:
        if run := self._runs.pop(item.place, None):
            run.cancel()

    def close(self) -> None:
        for run in list(self._runs.values()):
            run.cancel()
