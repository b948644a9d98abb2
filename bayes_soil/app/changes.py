"""Around every request that changes an item: its state before is kept, and two tabs cannot undo each other.

A form sends only the boxes that were changed, and in the header X-Seen the revision that it was drawn from.
"""

import threading
from collections import defaultdict
from urllib.parse import unquote

from flask import Flask, Response, abort, current_app, g, request

from bayes_soil.app import history
from bayes_soil.app.folder import EARLIER, REMOVED, WorkItem

_NO_EDITS = ("", "run", "run ground", "cancel")
"""The actions that leave every box and button meaning what it did."""
_ALWAYS_SAFE = (*_NO_EDITS, "discard")


def watch(app: Flask) -> None:
    locks: defaultdict[str, threading.Lock] = defaultdict(threading.Lock)
    app.jinja_env.globals["revision"] = _revision

    @app.before_request
    def begin() -> None:
        if request.method == "POST" and (item := _addressed()):
            g.lock = locks[item.place]
            g.lock.acquire()
            _refuse_a_clash(item)
            g.item, g.before = item, history.contents(item)

    @app.after_request
    def tell_if_stale(response: Response) -> Response:
        _keep()
        if g.get("stale"):
            response.headers["X-Stale"] = "yes"
        return response

    @app.teardown_request
    def end(error: BaseException | None) -> None:
        if lock := g.pop("lock", None):
            lock.release()


def _addressed() -> WorkItem | None:
    kind, name, *_ = *request.path.split("/")[1:], ""
    if request.url_rule is None or not kind.isalpha() or kind in (EARLIER, REMOVED):
        return None
    item: WorkItem | None = current_app.config["WORK"].find(kind, name)
    return item


def _revision(item: WorkItem) -> int:
    """For a view, which is drawn once its request has made its change."""
    _keep()
    return history.revision(item)


def _boxes() -> set[str]:
    return request.form.keys() - {"action"}


def _keep() -> None:
    item: WorkItem | None = g.get("item")
    if item is None or not item.path.is_dir():
        return
    now, action = history.contents(item), "drop" if request.files else request.form.get("action", "")
    if now != g.before:
        about = unquote(request.headers.get("X-About", ""))[:300]
        history.keep(item, g.before, about, action, _boxes())
        g.before = now


def _refuse_a_clash(item: WorkItem) -> None:
    """A form from before another tab's change is taken, unless it could now mean something else."""
    seen = request.headers.get("X-Seen", type=int)
    since = [] if seen is None else [state.change for state in history.states(item, after=seen)]
    g.stale = bool(since)
    # A layer goes by its number, which another may have taken. A table is sent whole, with its old rows.
    rearranged = any(change.get("action") not in _NO_EDITS for change in since)
    tables = {name for name in _boxes() if len(request.form.getlist(name)) > 1}
    by_number = any(not name.startswith("ask.") for name in _boxes())
    pressed = request.form.get("action", "") not in _ALWAYS_SAFE
    retyped = any(tables.intersection(change.get("boxes", ())) for change in since)
    if retyped or (rearranged and (by_number or pressed or tables)):
        abort(409, f"{item.name} has been changed in another tab, and is now shown as it stands.")
