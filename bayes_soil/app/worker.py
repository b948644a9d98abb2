"""The process in which commands run. It is apart from the server, so that it can be ended at any moment."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

# -P keeps the current folder off the import path, so that no dropped file can pass for a module.
_LAUNCH = (sys.executable, "-P", "-m", "bayes_soil.cli.watched")
_AHEAD = (
    *(f"bayes_soil.cli.{command}" for command in ("settlement", "monitor", "analyze", "pool")),
    *("matplotlib.figure", "matplotlib.backends.backend_agg", "scipy.optimize", "scipy.stats", "pint"),
    *("xarray", "h5netcdf", "arviz_stats.base", "nutpie", "bayes_soil.inference.sampling.compiler.program"),
)
_MOST_IDLE_BYTES = 1_000_000_000


class Worker:
    """One that is started `ahead` of its first command imports the libraries while it waits."""

    def __init__(self, *, ahead: bool = False) -> None:
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115 (`close` closes it)
        self._process = subprocess.Popen(
            [*_LAUNCH, str(os.getpid()), *(_AHEAD if ahead else ())],
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ, "PYTHONIOENCODING": "utf-8"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
        )

    @property
    def fit(self) -> bool:
        """Whether it is worth keeping: alive, and not holding the memory of a large run."""
        try:
            held = sum(process.memory_info().rss for process in self._family())
        except psutil.Error:
            return False
        return self._process.poll() is None and held < _MOST_IDLE_BYTES

    def do(self, folder: Path, words: list[str], hear: Callable[[dict[str, Any]], None]) -> tuple[int, str]:
        """Run a command in a folder. Gives its status and, if the process died of it, its last words."""
        orders, answers = self._process.stdin, self._process.stdout
        assert orders and answers
        with suppress(OSError):  # it has died, as its status will show
            orders.write(json.dumps({"folder": str(folder), "words": words}).encode() + b"\n")
            orders.flush()
        for line in answers:
            # A library may print there too.
            with suppress(ValueError, TypeError, KeyError):
                if "status" in (message := json.loads(line)):
                    return int(message["status"]), ""
                hear(message)
        status = self._process.wait()
        self._errors.seek(0)
        return status, self._errors.read().decode(errors="replace").strip()

    def kill(self) -> None:
        """End it and any process that it started. Another thread may be waiting in `do`."""
        family: list[psutil.Process] = []
        if self._process.poll() is None:
            with suppress(psutil.Error):
                family = self._family()
        for process in family:
            with suppress(psutil.Error):
                process.kill()
        self._process.kill()
        self._process.wait()

    def close(self) -> None:
        self.kill()
        with suppress(OSError), self._errors, self._process:
            pass

    def _family(self) -> list[psutil.Process]:
        """On Windows, the Python of a virtual environment is itself the child of a launcher."""
        first = psutil.Process(self._process.pid)
        return [first, *first.children(recursive=True)]
