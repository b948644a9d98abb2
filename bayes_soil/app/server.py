"""Serving the page on this computer alone."""

import logging
import mimetypes
import signal
import socket
import webbrowser
from pathlib import Path
from threading import Thread

import waitress
from flask import Flask

from bayes_soil.app import changes, downloads, guard, views
from bayes_soil.app.folder import WorkFolder
from bayes_soil.app.investigations import form as investigation_form
from bayes_soil.app.runs import Runs
from bayes_soil.app.upgrade import upgrade
from bayes_soil.errors import InputError
from bayes_soil.files import cannot_write
from bayes_soil.records.readers import limits
from bayes_soil.site import limits as site_limits

_LOOPBACK, _USUAL_PORT = "127.0.0.1", 8765
_LARGEST_REQUEST = limits.FILE_BYTES + 100_000  # with room for the form around the file


def create_app(folder: Path, port: int, runs: Runs) -> Flask:
    # The Windows registry may call these plain text, which a browser then refuses.
    for suffix, kind in {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}.items():
        mimetypes.add_type(kind, suffix)
    upgrade(WorkFolder(folder))
    app = Flask("bayes_soil.app")
    app.config.update(
        WORK=WorkFolder(folder),
        RUNS=runs,
        MAX_CONTENT_LENGTH=_LARGEST_REQUEST,
        MAX_FORM_MEMORY_SIZE=site_limits.FILE_BYTES,
    )
    app.jinja_env.trim_blocks = True
    app.jinja_env.globals.update(work_folder=folder, largest_file=limits.FILE_BYTES)
    guard.protect(app, port)
    changes.watch(app)
    app.register_blueprint(views.pages)
    app.register_blueprint(downloads.pages)
    app.register_blueprint(investigation_form.pages)
    return app


def _listen(port: int | None) -> socket.socket:
    try:
        return socket.create_server((_LOOPBACK, _USUAL_PORT if port is None else port))
    except (OSError, OverflowError) as error:
        if port is None:
            return _listen(0)
        raise InputError(
            f"Port {port} is taken or not allowed. Give another <flag:port>, or none.", code="port.invalid"
        ) from error


def serve(folder: Path, port: int | None, *, browser: bool) -> None:
    """Serve until interrupted, then end whatever is still running."""
    folder, listener, runs = folder.resolve(), _listen(port), Runs(spare=True)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise cannot_write(folder, error) from error
    port = int(listener.getsockname()[1])
    server = waitress.create_server(
        create_app(folder, port, runs), sockets=[listener], threads=6, max_request_body_size=_LARGEST_REQUEST
    )
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    address = f"http://{_LOOPBACK}:{port}/"
    print(f"The page is at {address}\nYour work is saved in {folder}", flush=True)
    print("Keep this window open while you work. Ctrl+C ends the program.", flush=True)
    if browser:
        Thread(target=webbrowser.open, args=(address,), daemon=True).start()
    try:
        runs.get_ready()
        server.run()
    finally:
        runs.close()
