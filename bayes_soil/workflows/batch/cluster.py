"""Workers of a Dask cluster. They need this package, and no disk in common with the caller."""

import logging
import time
from collections.abc import Collection
from concurrent.futures import CancelledError
from typing import Any

from bayes_soil.errors import InputError
from bayes_soil.records.record import Record
from bayes_soil.workflows.batch.local import LOST
from bayes_soil.workflows.batch.record import Outcome, Settings, work

CONNECT_SECONDS, PATIENCE_SECONDS = 15.0, 300.0


class ClusterWorkers:
    """The same offer as `LocalWorkers`. The scheduler gives a lost worker's record to another."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError as error:
            raise InputError(
                "--scheduler needs Dask. Install it with `pip install 'bayes-soil[dask]'`, or leave "
                "--scheduler out to use this machine's cores."
            ) from error
        self._dask, self._address = distributed, address
        try:
            self._client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(
                f"Cannot reach a Dask scheduler at {address}: {error}. Start one with `dask scheduler`, "
                "and give the address that it prints."
            ) from error
        self.count, self._staffed = 1, time.monotonic()

    def submit(self, record: Record, settings: Settings) -> Any:
        if self._client.status != "running":
            raise self._stopped("is lost")
        return self._client.submit(work, record, settings, pure=False)

    def finished(self, futures: Collection[Any]) -> dict[Any, Outcome]:
        """Wait a little, and return the outcomes that have come."""
        # Dask's own `wait` needs a default client, and being that would disturb the caller's work.
        deadline = time.monotonic() + 1
        while time.monotonic() < deadline and not any(future.done() for future in futures):
            time.sleep(0.02)
        self._count_workers()
        outcomes = {future: self._outcome(future) for future in futures if future.done()}
        return {future: outcome for future, outcome in outcomes.items() if outcome is not None}

    def close(self) -> None:
        """Withdraw the records still waiting, and leave the cluster running."""
        # Dask logs a traceback when it is told to give up on a lost scheduler.
        noisy = logging.getLogger("distributed.client")
        before, noisy.disabled = noisy.disabled, True
        try:
            self._client.close()
        finally:
            noisy.disabled = before

    def _count_workers(self) -> None:
        if self._client.status != "running":
            raise self._stopped("is lost")
        try:
            threads = sum(self._client.nthreads().values())
        except (OSError, AttributeError, CancelledError) as error:
            raise self._stopped("is lost") from error
        if threads:
            self.count, self._staffed = threads, time.monotonic()
        elif time.monotonic() - self._staffed > PATIENCE_SECONDS:
            raise self._stopped(f"has had no worker for {PATIENCE_SECONDS:g} s")

    def _outcome(self, future: Any) -> Outcome | None:
        try:
            outcome: Outcome = future.result(timeout=1)
        except TimeoutError:
            return None  # its worker went before handing it over, and another is making it again
        except self._dask.KilledWorker:
            return LOST
        except (Exception, CancelledError) as error:
            return f"The cluster could not run this record ({error!r}). Check that it has bayes-soil."
        return outcome

    def _stopped(self, state: str) -> InputError:
        return InputError(
            f"The scheduler at {self._address} {state}. Finished results are kept: start the cluster "
            "(`dask scheduler`, `dask worker ADDRESS`) and run the same command to go on."
        )
