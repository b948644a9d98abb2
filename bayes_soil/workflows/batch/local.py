"""Worker processes on this machine. Run as a program, this module is one of them.

Each has its own pipe. In a `ProcessPoolExecutor` one lost process fails every record in hand, a running one
cannot be stopped, and the caller's script is imported anew.
"""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Collection
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from pathlib import Path

from bayes_soil.records.record import Record
from bayes_soil.workflows.batch.record import Outcome, Settings, work

_ATTEMPTS = 2
LOST = "The worker was lost each time it tried this record, perhaps for lack of memory. Run the batch again."


class LocalWorkers:
    """So many processes, each started when it is first needed and replaced if it is lost."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._threads = ThreadPoolExecutor(count)
        self._processes: dict[int, subprocess.Popen[bytes]] = {}
        self._starting, self._closed = threading.Lock(), False

    def submit(self, record: Record, settings: Settings) -> Future[Outcome]:
        return self._threads.submit(self._ask, pickle.dumps((record, settings)))

    def finished(self, futures: Collection[Future[Outcome]]) -> dict[Future[Outcome], Outcome]:
        """Wait a little, and return the outcomes that have come."""
        return {future: future.result() for future in wait(futures, 1, FIRST_COMPLETED).done}

    def close(self) -> None:
        # A copy, as a thread that was starting at an interrupt is not awaited, and may yet drop its own.
        with self._starting:
            self._closed, processes = True, list(self._processes.values())
        for process in processes:
            process.kill()
        self._threads.shutdown(cancel_futures=True)
        with self._starting:
            for process in processes:
                _end(process)

    def _ask(self, question: bytes) -> Outcome:
        lane = threading.get_ident()
        for _ in range(_ATTEMPTS):
            with self._starting:
                if self._closed:
                    break
                process = self._processes[lane] = self._processes.get(lane) or _start()
            assert process.stdin and process.stdout
            try:
                process.stdin.write(question)
                process.stdin.flush()
                outcome: Outcome = pickle.load(process.stdout)
                return outcome
            except (OSError, EOFError, ValueError, pickle.UnpicklingError):
                with self._starting:
                    _end(self._processes.pop(lane))
        return LOST


def _start() -> subprocess.Popen[bytes]:
    paths = [*filter(None, sys.path), str(Path(__file__).parents[3])]
    threads = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | threads | {"PYTHONPATH": os.pathsep.join(paths)},
        start_new_session=True,  # so that Ctrl-C reaches only the parent, which ends its workers
    )


def _end(process: subprocess.Popen[bytes]) -> None:
    with contextlib.suppress(OSError), process:
        process.kill()


def _serve() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a library prints must not get among the answers
    questions: queue.SimpleQueue[tuple[Record, Settings]] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                questions.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)  # the pipe closes however the parent ends, even in the middle of a fit

    threading.Thread(target=listen, daemon=True).start()
    while True:
        pickle.dump(work(*questions.get()), answers)
        answers.flush()


if __name__ == "__main__":
    _serve()
