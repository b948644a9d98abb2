"""How far a long job has come. Any layer may report it, from any thread.

    for cut in progress.track(cuts, "Backtesting"): ...

    with progress.task("Solving", total=draws, seconds=estimate, shorten="Fewer --draws") as task:
        task.advance(100)

A task that outlasts `DELAY` gets a bar on a terminal or in a notebook, and none in a pipe. A shorter one
costs microseconds. BAYES_SOIL_PROGRESS=off hides bars and notices, but not from listeners.
"""

import itertools
import logging
import os
import sys
import threading
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rich.console import Console

DELAY = 2.0
"""Seconds that a task runs before it is shown."""
LONG = 60.0
"""Seconds from which a task says what it will take."""
_REFRESH = 0.25

log = logging.getLogger("bayes_soil")


@dataclass(frozen=True)
class Update:
    """A task's state, as a listener gets it.

    Attributes
    ----------
    task : a number that tells it from the others
    share : of the work that is done; None where the total is unknown
    elapsed, left : s; `left` is None until there is a pace to judge by
    notice : that it will take minutes, and what shortens it; empty for a shorter task
    """

    task: int
    description: str
    share: float | None
    elapsed: float
    left: float | None
    notice: str
    finished: bool


_lock = threading.RLock()
_numbers = itertools.count(1)
_running: list["Task"] = []
_listeners: list[Callable[[Update], None]] = []
_display: "_Display | None" = None


class Task:
    """Work under way. `task` makes one."""

    def __init__(
        self, description: str, total: float | None, seconds: float | None, shorten: str, abreast: int = 1
    ) -> None:
        self._abreast, self._items = abreast, 0
        self._description, self._total, self._seconds, self._shorten = description, total, seconds, shorten
        self._number, self._began = next(_numbers), time.monotonic()
        self._done, self._notice, self._finished = 0.0, "", False

    def advance(self, amount: float = 1) -> None:
        """So much more of the total is done."""
        with _lock:
            if self._finished:
                return
            self._done, self._items = self._done + amount, self._items + 1
            elapsed = time.monotonic() - self._began
            if self._total and self._done > 0:
                self._seconds = elapsed * self._total / min(self._worked(), self._total)
            # The first moments go to imports and compiling, and would overstate the whole. So would the
            # first round of items side by side, which are the heaviest.
            settled = elapsed > LONG / 4 and (self._abreast == 1 or self._items > self._abreast)
        self._report(foresee=settled)

    def _worked(self) -> float:
        """What is done, with the items under way: as old as the first to end, and later half done."""
        return self._done / self._items * max(self._items + (self._abreast - 1) / 2, self._abreast)

    def skip(self, amount: float = 1) -> None:
        """So much of the total needs no work, and must not flatter the pace."""
        with _lock:
            self._total = self._total and self._total - amount

    def state(self) -> Update:
        elapsed = time.monotonic() - self._began
        share = min(self._done / self._total, 1.0) if self._total else None
        left = self._seconds - elapsed if self._seconds and self._seconds > elapsed else None
        return Update(self._number, self._description, share, elapsed, left, self._notice, self._finished)

    def _report(self, foresee: bool) -> None:
        with _lock:
            left = self.state().left or 0.0
            news = foresee and left >= LONG and not self._notice
            if news:
                span = f"{left / 60:.0f} minutes" if left < 7200 else f"{left / 3600:.0f} hours"
                span = "a minute" if left < 90 else span
                mend = f" {self._shorten} would shorten it." if self._shorten else ""
                self._notice = f"{self._description} will take about {span}.{mend}"
            update, listeners = self.state(), list(_listeners)
        if news and not _is_off():
            log.warning("%s", self._notice)
        for listener in listeners:
            listener(update)


@contextmanager
def task(
    description: str,
    total: float | None = None,
    *,
    seconds: float | None = None,
    shorten: str = "",
    abreast: int = 1,
) -> Iterator[Task]:
    """Report on the work in this block.

    Parameters
    ----------
    description : such as "Fitting 7 laws"
    total : in the units of `Task.advance`; None for work that cannot be counted
    seconds : what it is expected to take. If that is minutes, the user is told before it starts; otherwise
        as soon as its pace shows it.
    shorten : what would make it quicker, such as "Fewer --draws"
    abreast : how many items, each with one `advance`, are worked on at once
    """
    global _display
    new = Task(description, total, seconds, shorten, abreast)
    try:
        with _lock:
            _running.append(new)
            if _display is None and not _is_off() and (_in_notebook() or _on_terminal()):
                _display = _Display()
        new._report(foresee=True)
        yield new
    finally:
        with _lock:
            new._finished = True
            _running.remove(new)
            if not _running and _display is not None:
                _display.close()
                _display = None
        new._report(foresee=False)


def track[T](
    items: Collection[T], description: str, *, seconds: float | None = None, shorten: str = ""
) -> Iterator[T]:
    """The items, as a `task` that advances after each."""
    with task(description, len(items), seconds=seconds, shorten=shorten) as running:
        for item in items:
            yield item
            running.advance()


@contextmanager
def listening(listener: Callable[[Update], None]) -> Iterator[None]:
    """Tell `listener` of each start, advance and end of any task in this process, on the task's thread."""
    with _lock:
        _listeners.append(listener)
    try:
        yield
    finally:
        with _lock:
            _listeners.remove(listener)


def bars_console() -> "Console | None":
    """While a terminal shows bars, the console that prints above them."""
    return _display.console if _display else None


def _is_off() -> bool:
    return os.environ.get("BAYES_SOIL_PROGRESS", "").lower() in ("off", "0")


def _on_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


class _Display:
    """Draws the running tasks from a thread of its own, so that a long step still shows life."""

    def __init__(self) -> None:
        self.console: Console | None = None
        self._closed = threading.Event()
        self._shown: Any = None
        threading.Thread(target=self._run, name="progress", daemon=True).start()

    def close(self) -> None:
        self._closed.set()
        if self.console is not None:
            self._shown.stop()
        elif self._shown is not None:
            self._shown.update({"text/plain": ""}, raw=True)

    def _run(self) -> None:
        while not self._closed.wait(_REFRESH):
            with _lock:
                states = [state for each in _running if (state := each.state()).elapsed >= DELAY]
                if not self._closed.is_set() and (states or self._shown is not None):
                    self._draw(_bars(states))

    def _draw(self, bars: Any) -> None:
        if self.console is not None:
            self._shown.update(bars, refresh=True)
        elif self._shown is not None:
            self._shown.update(bars)
        elif _in_notebook():
            # Rich's own live display needs ipywidgets there, which many notebooks lack.
            from IPython.display import display

            self._shown = display(bars, display_id=True)
        else:
            from rich.console import Console
            from rich.live import Live

            console = Console(file=sys.stderr, highlight=False)
            streams: dict[str, Any] = {"redirect_stdout": False, "redirect_stderr": False}
            self._shown = Live(bars, console=console, auto_refresh=False, transient=True, **streams)
            self._shown.start(refresh=True)
            self.console = console


def _bars(states: list[Update]) -> Any:
    from rich.progress_bar import ProgressBar
    from rich.table import Table
    from rich.text import Text

    table = Table.grid(padding=(0, 1))
    for state in states:
        seconds, word = (state.elapsed, "so far") if state.left is None else (state.left, "left")
        table.add_row(
            Text(state.description),
            ProgressBar(None if state.share is None else 1.0, state.share or 0.0, width=30),
            "" if state.share is None else f"{state.share:4.0%}",
            "{}:{:02d} {}".format(*divmod(round(seconds), 60), word),
        )
    return table
