"""Jobs under way. Each is the very command that the page shows, run on a copy of its inputs.

The copy is laid out as the work folder is, so the command has the same words in both.
"""

import shlex
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

from bayes_soil.app import history
from bayes_soil.app.folder import Job, Result, WorkItem, digest
from bayes_soil.app.worker import Worker
from bayes_soil.errors import InputError
from bayes_soil.files import cannot_write
from bayes_soil.notices import Notice
from bayes_soil.result_folder import settle

__all__ = ["Job", "Run", "Runs", "command_text"]

_DONE, _BAD_INPUT, _NOT_CONVERGED = 0, 2, 3


def command_text(words: list[str]) -> str:
    """The command as it would be typed in the work folder."""
    return (subprocess.list2cmdline if sys.platform == "win32" else shlex.join)(["bayes-soil", *words])


def _copy(top: Path, names: Iterable[str]) -> Path:
    """A new temporary folder with those of these files and folders that exist."""
    copy = Path(tempfile.mkdtemp(prefix="bayes-soil-"))
    try:
        for name in names:
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            if (top / name).is_dir():
                settle(top / name)
                shutil.copytree(top / name, copy / name, dirs_exist_ok=True)
            elif (top / name).is_file():
                shutil.copy2(top / name, copy / name)
    except OSError as error:
        shutil.rmtree(copy, ignore_errors=True)
        raise cannot_write(copy, error) from error
    return copy


class Run:
    """An item's jobs, begun at once and run in turn. One may read what an earlier one has written.

    Attributes
    ----------
    problem : why the first that failed did so, as a `Notice`; empty if none has
    unmade : the titles of the jobs that gave no report
    """

    def __init__(
        self, item: WorkItem, jobs: list[Job], hire: Callable[[], Worker], release: Callable[[Worker], None]
    ) -> None:
        self.item, self.jobs = item, jobs
        self.state: Literal["running", "done", "cancelled", "failed"] = "running"
        self.problem = ""
        self.unmade: list[str] = []
        self._asked = {"file": item.file.name, "choices": item.choices}
        # With the earlier results, as a plate's folder carries its forecasts forward.
        self._copy = _copy(item.top, {name for job in jobs for name in (*job.inputs, self._place(job))})
        self._tasks: dict[int, dict[str, Any]] = {}
        self._refusal: Notice | None = None
        self._began, self._number, self._cancelled = time.monotonic(), 1, False
        self._hire, self._release, self._worker = hire, release, hire()
        self._hiring = threading.Lock()
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        self._watcher.start()

    def progress(self) -> dict[str, Any]:
        """The outermost task under way, which speaks for those within it."""
        task = next(iter(self._tasks.copy().values()), {})
        several = len(self.jobs) > 1
        count = f"{self._number} of {len(self.jobs)}: " if several else ""
        return {
            "state": self.state,
            "description": count + task.get("description", "Working"),
            "share": task.get("share"),
            "seconds": round(time.monotonic() - self._began),
            "result": None if several else self._place(self.jobs[0]),
        }

    def cancel(self) -> None:
        """End the job under way, and those to come. Reports that are made stay."""
        with self._hiring:
            if self.state == "running":
                self._cancelled = True
                self._worker.kill()
        self.wait(10)

    def wait(self, seconds: float) -> None:
        self._watcher.join(seconds)

    def _place(self, job: Job) -> str:
        return f"{self.item.place}/{job.folder}"

    def _watch(self) -> None:
        left = list(self.jobs)
        try:
            for number, job in enumerate(self.jobs, 1):
                self._number = number
                if self._ready() and self._made(job, [self._place(e) for e in left if e is not job]):
                    left.remove(job)
        finally:
            with self._hiring:
                self._release(self._worker)
                shutil.rmtree(self._copy, ignore_errors=True)
                self.unmade = [job.title for job in left]
                # Last, as the page may ask at any moment.
                self.state = "done" if not left else "cancelled" if self._cancelled else "failed"

    def _ready(self) -> bool:
        """Whether to go on, with a new process if the last job has spoilt the one at hand."""
        with self._hiring:
            if self._number > 1 and not (self._cancelled or self._worker.fit):
                self._release(self._worker)
                self._worker = self._hire()
            return not self._cancelled

    def _made(self, job: Job, unmade: list[str]) -> bool:
        if any(Path(name).is_relative_to(place) for name in job.inputs for place in unmade):
            return False
        try:
            return self._make(job)
        except (InputError, OSError) as error:
            refused = error if isinstance(error, InputError) else cannot_write(self.item.path, error)
            self.problem = self.problem or refused.notice
            return False

    def _make(self, job: Job) -> bool:
        words = [*job.words, "--out", self._place(job), "--overwrite"]
        basis = self._asked | {"inputs": {name: digest(self._copy / name) for name in job.inputs}}
        self._tasks, self._refusal = {}, None
        status, said = self._worker.do(self._copy, words, self._hear)
        if status in (_DONE, _NOT_CONVERGED):
            made = Result(self._copy, self._copy / self._place(job))
            made.remember(
                title=job.title,
                command=command_text(words),
                words=job.words,
                selection=job.selection,
                basis=basis,
                converged=status == _DONE,
                made=datetime.now().astimezone().isoformat(timespec="seconds"),
            )
            history.put_report(self.item, made.path, job.folder)
            return True
        if self._cancelled:
            return False
        if status == _BAD_INPUT and self._refusal is not None:
            raise InputError(self._refusal)
        log = self.item.path / "fault.txt"
        log.write_text(f"{command_text(words)}\nStatus {status}\n{said}\n", encoding="utf-8")
        raise InputError(
            f"The program stopped on a fault of its own. The details are in {log}.", code="run.unsolvable"
        )

    def _hear(self, message: dict[str, Any]) -> None:
        """Take one line of what `cli.watched` sends."""
        if "refusal" in message:
            self._refusal = Notice(**message["refusal"])
        elif message["finished"]:
            self._tasks.pop(message["task"], None)
        else:
            self._tasks[message["task"]] = message


class Runs:
    """The last run of each item. With `spare`, one process is kept waiting for the next."""

    def __init__(self, *, spare: bool = False) -> None:
        self._runs: dict[str, Run] = {}
        self._keeps_spare = spare
        self._spare: Worker | None = None
        self._starting, self._sparing = threading.Lock(), threading.Lock()

    def of(self, item: WorkItem) -> Run | None:
        return self._runs.get(item.place)

    def start(self, item: WorkItem, *jobs: Job) -> None:
        """Start jobs, in place of any that are under way for this item."""
        with self._starting:
            self.forget(item)
            self._runs[item.place] = Run(item, list(jobs), self._hire, self._release)

    def forget(self, item: WorkItem) -> None:
        if run := self._runs.pop(item.place, None):
            run.cancel()

    def get_ready(self) -> None:
        """Start the spare process, unless there is one, or a run will leave one."""
        with self._sparing:
            busy = any(run.state == "running" for run in list(self._runs.values()))
            if self._keeps_spare and self._spare is None and not busy:
                self._spare = Worker(ahead=True)

    def close(self) -> None:
        with self._sparing:
            self._keeps_spare = False
            if self._spare:
                self._spare.close()
            self._spare = None
        for run in list(self._runs.values()):
            run.cancel()

    def _hire(self) -> Worker:
        with self._sparing:
            spare, self._spare = self._spare, None
        if spare and spare.fit:
            return spare
        if spare:
            spare.close()
        return Worker()

    def _release(self, worker: Worker) -> None:
        with self._sparing:
            if self._keeps_spare and self._spare is None and worker.fit:
                self._spare = worker
            else:
                worker.close()
