"""A result's report, and the files to take away."""

import io
import json
import zipfile

from flask import Blueprint, Response, abort, render_template, send_file

from bayes_soil.app import guard, jobs, questions, site_parcel
from bayes_soil.app.folder import Result
from bayes_soil.app.investigations import form as investigation_form
from bayes_soil.app.investigations.works import Works
from bayes_soil.app.sites import Draft
from bayes_soil.app.views import KIND, item_named

pages = Blueprint("downloads", __name__)

_OUT_OF_DATE = "This report is out of date. Its inputs have changed since it was made."
_MARK = (
    '<p style="padding: 8px 14px; border: 2px solid #c2451e; color: #c2451e; font-weight: 600">'
    f"{_OUT_OF_DATE}</p>"
    # Every printed sheet carries it, as one may be read alone.
    '<style>@page { @top-center { content: "OUT OF DATE"; color: #c2451e; font: 9pt sans-serif } }</style>'
)


def _result(kind: str, name: str, folder: str) -> Result:
    item = item_named(kind, name)
    known = {each.place: each for each in (*item.results, *item.earlier_results)}
    return known.get(f"{item.place}/{folder}") or abort(404)


def _report(result: Result) -> bytes:
    """As the command wrote it, with a mark on top if it is out of date."""
    content = (result.path / "report.html").read_bytes()
    return content.replace(b"<body>", b"<body>" + _MARK.encode(), 1) if result.out_of_date else content


@pages.get(f"/{KIND}/<name>/<path:folder>")
def result(kind: str, name: str, folder: str) -> str:
    found = _result(kind, name, folder)
    return render_template("result.html", kind=kind, item=found.item, result=found, glossary=_glossary(found))


def _glossary(result: Result) -> dict[str, str]:
    """The page's box for each flag or key, as the report spells it, that would mend one of its cautions."""
    try:
        notices = json.loads(result.files["result.json"].read_bytes())["notices"]
        named = {notice["option"] for notice in notices}
    except (KeyError, ValueError):  # an earlier release saved no notices
        return {}
    boxes = [*questions.READING.get(result.item.kind, ()), *jobs.boxes(result.item)]
    boxes += questions.NAMED_IN_NOTICES if result.item.kind in questions.READING else ()
    glossary = {f"--{box.key}": box.label for box in boxes if box.key in named}
    draft = {"sites": Draft, "investigations": Works}.get(result.item.kind)
    return glossary | (draft.saved(result.item).labels(named) if draft else {})


@pages.get(f"/report/{KIND}/<name>/<path:folder>")
def report(kind: str, name: str, folder: str) -> Response:
    content = _report(_result(kind, name, folder))
    return Response(content, mimetype="text/html", headers={"Content-Security-Policy": guard.REPORT})


@pages.get(f"/download/{KIND}/<name>/<path:folder>/<any(report, tables, everything):what>")
def download(kind: str, name: str, folder: str, what: str) -> Response:
    found = _result(kind, name, folder)
    title = f"{name} {found.folder}" + (" (out of date)" if found.out_of_date else "")
    mark = {"OUT OF DATE.txt": _OUT_OF_DATE.encode()} if found.out_of_date else {}
    if what == "report":
        return _attached(_report(found), f"{title}.html")
    if what == "tables":
        tables = {path.name: path.read_bytes() for path in found.files.values() if path.suffix == ".csv"}
        return _attached(_zipped(tables | mark), f"{title} tables.zip")
    files = {name: path.read_bytes() for name, path in found.files.items()}
    return _attached(_zipped(files | mark | {"report.html": _report(found)}), f"{title}.zip")


@pages.get("/download/sites/<name>")
def site_file(name: str) -> Response:
    file = Draft.saved(item_named("sites", name)).file
    return _attached(file.read_bytes(), file.name)


@pages.get("/parcel/<any(sites, investigations):kind>/<name>")
def parcel(kind: str, name: str) -> Response:
    packed = site_parcel.packed if kind == "sites" else investigation_form.packed
    return _attached(_zipped(packed(item_named(kind, name))), f"{name}.zip")


def _attached(content: bytes, name: str) -> Response:
    # From memory, because on Windows an open file would bar the next run from replacing it.
    return send_file(io.BytesIO(content), as_attachment=True, download_name=name)


def _zipped(files: dict[str, bytes]) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, each in files.items():
            archive.writestr(name, each)
    return content.getvalue()
