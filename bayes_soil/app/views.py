"""The lists, the forms, and what their buttons do."""

import shutil
from contextlib import suppress
from pathlib import PureWindowsPath
from typing import IO, Any

from flask import Blueprint, Response, abort, current_app, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import HTTPException

from bayes_soil.app import fields, history, jobs, newer_surveys, reading_form, site_parcel
from bayes_soil.app.examples import EXAMPLES
from bayes_soil.app.folder import KINDS, Choices, WorkFolder, WorkItem
from bayes_soil.app.investigations import commands
from bayes_soil.app.investigations import form as investigation_form
from bayes_soil.app.runs import Runs
from bayes_soil.app.sites import Draft
from bayes_soil.app.wording import Wording, without_folders
from bayes_soil.errors import InputError
from bayes_soil.notices import merged

pages = Blueprint("pages", __name__)
KIND = f"<any({', '.join(KINDS)}):kind>"


def _work() -> WorkFolder:
    return current_app.config["WORK"]


def _runs() -> Runs:
    return current_app.config["RUNS"]


def item_named(kind: str, name: str) -> WorkItem:
    return _work().find(kind, name) or abort(404)


def _open(item: WorkItem) -> ResponseReturnValue:
    return redirect(url_for("pages.form", kind=item.kind, name=item.name), 303)


@pages.app_errorhandler(InputError)
@pages.app_errorhandler(HTTPException)
def refuse(error: Exception) -> ResponseReturnValue:
    status = (error.code or 500) if isinstance(error, HTTPException) else 400
    message = {
        404: "That is not in the work folder. It may have been removed or renamed.",
        413: "That is larger than the page takes. Export fewer readings or columns.",
        500: "The program met a fault of its own. Your work is saved; the details are in its window.",
    }.get(status) or _reason(error)
    # The page itself holds the token, which a stranger must never be sent.
    if request.method == "POST" or status == 403:
        return Response(message, status, mimetype="text/plain")
    return render_template("refused.html", message=message), status


def _reason(error: Exception) -> str:
    if isinstance(error, InputError):
        # No form is at hand, and what is wrong lies in a file that the user will have to edit.
        return error.notice.worded(without_folders, typed=True)
    return str(getattr(error, "description", error))


@pages.get("/")
@pages.get(f"/{KIND}")
def overview(kind: str = "tests") -> str:
    examples = [each for each in EXAMPLES if each.kind == kind]
    items, removed = _work().items(kind), _work().removed(kind)
    return render_template("overview.html", kind=kind, items=items, removed=removed, examples=examples)


@pages.post("/")
@pages.post(f"/{KIND}")
def add(kind: str = "tests") -> ResponseReturnValue:
    """Begin with dropped files, an example or an empty site, or bring back what was removed."""
    if kind == "investigations" and request.files:
        return _open(investigation_form.begin(_work(), _dropped()))
    if request.files:
        return _begin_each(kind, _dropped())
    if (action := request.form.get("action", "")).startswith("bring back "):
        removed = {f"bring back {each.name}": each for each in _work().removed(kind)}
        return _open((removed.get(action) or abort(404)).bring_back())
    for example in (each for each in EXAMPLES if each.file == action):
        files = example.contents()
        if example.kind == "investigations":
            item = investigation_form.begin(_work(), files)
        else:
            item = _begin(example.kind, *files[0])
        item.remember(choices=item.choices | example.choices)
        return _open(item)
    item = _work().new("sites", fields.tidied(request.form.get("name", "")) or "My site")
    Draft.blank(item).save()
    return _open(item)


def _dropped() -> investigation_form.Dropped:
    return [(file.filename or "", file.stream) for file in request.files.getlist("file")]


def _begin_each(kind: str, files: investigation_form.Dropped) -> ResponseReturnValue:
    """Each file is an item of its own, and one that is refused does not bar the others."""
    if kind == "sites" and sum(site_parcel.is_site(name) for name, _ in files) == 1:
        return _open(site_parcel.opened(_work(), files))  # with its wells' table
    begun, refused = [], []
    for name, content in files:
        try:
            begun.append(_begin(kind, name, content))
        except InputError as error:
            refused.append(_reason(error))
    if refused:
        abort(400, "\n".join(refused))
    return redirect(url_for("pages.overview", kind=begun[0].kind), 303) if begun[1:] else _open(begun[0])


def _begin(kind: str, name: str, content: IO[bytes]) -> WorkItem:
    if kind == "sites" or site_parcel.is_site(name):
        return site_parcel.opened(_work(), [(name, content)])
    item = _work().new(kind, PureWindowsPath(name).stem)
    try:
        item.take(name, content)
    except BaseException:
        shutil.rmtree(item.path, ignore_errors=True)
        raise
    return item


@pages.get(f"/{KIND}/<name>")
def form(kind: str, name: str) -> str:
    item = item_named(kind, name)
    _runs().get_ready()
    return _form(item)


@pages.get(f"/history/{KIND}/<name>")
def earlier(kind: str, name: str) -> str:
    item = item_named(kind, name)
    files = item.dropped if kind == "plates" else []
    return render_template("history.html", kind=kind, item=item, states=history.states(item), files=files)


@pages.post(f"/{KIND}/<name>")
def change(kind: str, name: str) -> ResponseReturnValue:
    """Save the form, and do what its button asks."""
    item, action = item_named(kind, name), request.form.get("action", "")
    if action == "discard":
        _runs().forget(item)
        item.remove()
        return redirect(url_for("pages.overview", kind=kind), 303)
    if action == "as plates":
        _runs().forget(item)
        return _open(item.move_to("plates"))
    if action == "as investigation":
        _save(item, _posted(), "")
        return _open(investigation_form.begin_from_test(item))
    if kind == "investigations" and request.files:
        investigation_form.add(item, _dropped())
        return _open(item)
    if kind == "plates" and (request.files or action.startswith(("offered ", "use file "))):
        _change_record(item, action)
        return _open(item)
    if action == "undo" or action.startswith("bring "):
        _bring_back(item, action)
        return _form(item) if action == "undo" else _open(item)
    _save(item, _posted(), action)
    run, problem = _runs().of(item), ""
    if run and action == "cancel":
        run.cancel()
    elif run and run.state != "running":
        _runs().forget(item)
    if action == "run" or (kind, action) == ("investigations", "run ground"):
        try:
            _runs().start(item, *(jobs.planned(item) if action == "run" else [commands.investigating(item)]))
        except InputError as error:
            problem = error.notice
    elif action != "cancel":
        _runs().get_ready()
    return _form(item, problem)


def _change_record(item: WorkItem, action: str) -> None:
    """Take a file that is dropped on a plate, or the answer about it, or go back to an earlier one."""
    dropped = request.files.getlist("file")
    if dropped[1:]:
        abort(400, "Drop one file on a plate. Several plates can be dropped under “Settlement plates”.")
    if dropped:
        renewed = newer_surveys.offer(item, dropped[0].filename or "", dropped[0].stream)
    elif action.startswith("offered "):
        _save(item, _posted(), "")
        renewed = newer_surveys.answer(item, action.removeprefix("offered "))
    else:
        files = {f"use file {path.name}": path.name for path in item.dropped}
        _runs().forget(item)
        newer_surveys.use(item, files.get(action) or abort(404))
        history.revive_reports(item)
        return
    if renewed:
        _runs().forget(item)
        with suppress(InputError):  # the form shows what is still to be settled
            _runs().start(item, *jobs.planned(item))


def _bring_back(item: WorkItem, action: str) -> None:
    reports = {f"bring report {each.name}": each for each in item.earlier_results}
    states = {f"bring state {each.number}": each for each in history.states(item)}
    record = item.file
    if report := reports.get(action):
        history.put_report(item, report.path, report.folder)
    elif action == "undo":
        (history.to_undo(item) or abort(400, "There is no change to undo.")).bring_back()
    else:
        (states.get(action) or abort(404)).bring_back()
    if item.file != record:
        _runs().forget(item)  # whose forecast, from the other file, would replace the one brought back


def _posted() -> Choices:
    return {key: list(map(fields.tidied, each)) for key, each in request.form.lists()}


def _save(item: WorkItem, posted: Choices, action: str) -> None:
    """A box that was not sent keeps what it had."""
    if item.kind == "sites":
        Draft.saved(item).change(posted, action)
    elif item.kind == "investigations":
        investigation_form.change(item, posted, action)
    given = {key[4:]: each for key, each in posted.items() if key.startswith("ask.")}
    choices = {key: each for key, each in (item.choices | given).items() if any(each)}
    if choices != item.choices:
        item.remember(choices=choices)


@pages.get(f"/progress/{KIND}/<name>")
def progress(kind: str, name: str) -> dict[str, Any]:
    run = _runs().of(item_named(kind, name))
    return run.progress() if run else {"state": "none"}


def _form(item: WorkItem, problem: str = "") -> str:
    run, asked = _runs().of(item), jobs.boxes(item)
    problem = problem or (run.problem if run else "")
    if item.kind == "sites":
        template, shown = "site.html", _ground(item, problem)
    elif item.kind == "investigations":
        template, shown = "investigation.html", investigation_form.shown(item, problem)
    else:
        template, shown = "readings.html", reading_form.shown(item, problem, asked)
    wording = Wording(asked, shown["boxes"]) if "draft" in shown else Wording([*shown["boxes"], *asked])
    return render_template(
        template,
        kind=item.kind,
        item=item,
        choices=item.choices,
        asked=asked,
        run=run,
        problem=problem,
        reworded=wording,
        merged=merged,
        **shown,
    )


def _ground(item: WorkItem, problem: str) -> dict[str, Any]:
    draft, fault = Draft.saved(item), ""
    draft.refusal = problem
    parts, missing = draft.parts, draft.missing()
    try:
        draft.inputs()
    except InputError as error:
        fault = "" if missing else error.notice
    boxes = [box for part in parts for box in part.boxes]
    return {"draft": draft, "parts": parts, "missing": missing, "fault": fault, "boxes": boxes}
