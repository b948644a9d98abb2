"""Commands for the page to watch, one after another in a process that keeps its libraries loaded.

Each line of standard input is {"folder": where to run, "words": the command's words}. Standard output answers
with one JSON object to a line: any number of `progress.Update`, then {"refusal": the notice's parts} if the
command was refused, and last {"status": its exit status}.

The arguments are the server's process id, and then any modules to import ahead of the first command.
"""

import gc
import importlib
import io
import json
import os
import sys
import threading
from contextlib import chdir, redirect_stdout, suppress
from dataclasses import asdict
from typing import Any

import psutil

from bayes_soil import progress
from bayes_soil.cli import main
from bayes_soil.notices import Notice


def _end_with(server: int) -> None:
    """A server that is killed cannot end this process, which would else finish a run that nobody awaits."""
    with suppress(psutil.NoSuchProcess):
        psutil.Process(server).wait()
    os._exit(1)


def watched(folder: str, words: list[str]) -> None:
    pipe = sys.stdout

    def send(message: dict[str, Any]) -> None:
        # A library may have left a line unfinished there.
        pipe.write(f"\n{json.dumps(message)}\n")
        pipe.flush()

    def send_update(update: progress.Update) -> None:
        send(asdict(update))

    def send_refusal(refusal: Notice) -> None:
        send({"refusal": refusal.parts()})

    with chdir(folder), progress.listening(send_update), redirect_stdout(io.StringIO()):
        status = main(words, on_refusal=send_refusal)
    send({"status": status})


def stand_by(server: str, *modules: str) -> None:
    threading.Thread(target=_end_with, args=(int(server),), daemon=True).start()
    gc.set_threshold(200_000)  # as the command line does
    for module in modules:
        with suppress(Exception):  # the command that needs it will say what is wrong, or do without
            importlib.import_module(module)
    gc.freeze()
    for line in sys.stdin:
        watched(**json.loads(line))
        gc.collect()


if __name__ == "__main__":
    stand_by(*sys.argv[1:])
