"""Using the page in a test: as a `Visitor` with no browser, or through a browser's `page`."""

import io
import shutil
import threading

from playwright.sync_api import expect

from bayes_soil.app.folder import WorkFolder
from bayes_soil.app.runs import Runs
from bayes_soil.app.server import create_app

HOME = "http://127.0.0.1:8765"


class StandIn:
    """In place of the process that runs commands. Its report is the command and the file that it names."""

    fit = True
    go = threading.Event()

    def __init__(self):
        self.killed = False

    def do(self, folder, words, hear):
        while not self.go.wait(0.01) and not self.killed:
            pass
        if self.killed or "--crash" in words:
            return 1, "Traceback"
        out = folder / words[words.index("--out") + 1]
        (out / "tables").mkdir(parents=True, exist_ok=True)
        (out / "tables" / "words.csv").write_text(",".join(words))
        read = (folder / words[1]).read_bytes()
        (out / "report.html").write_bytes(f"<body>{words}\n".encode() + read)
        if words[0] in ("analyze", "pool"):
            (out / "posterior.nc").write_bytes(read)
        return 0, ""

    def kill(self):
        self.killed = True

    close = kill


class Visitor:
    def __init__(self, top):
        self.work, self.app = WorkFolder(top), create_app(top, 8765, Runs())
        self.client, self.own = self.app.test_client(), {"X-Token": self.app.jinja_env.globals["token"]}

    def get(self, path, **headers):
        return self.client.get(path, base_url=HOME, headers=headers)

    def post(self, path, data, headers=None):
        headers = self.own if headers is None else headers
        return self.client.post(path, base_url=HOME, data=data, headers=headers, follow_redirects=True)

    def drop(self, kind, name, content):
        return self.post(f"/{kind}", {"file": (io.BytesIO(content), name)})

    def finish(self, place):
        """The item, once its run has ended."""
        item = self.work.find(*place.split("/"))
        self.app.config["RUNS"].of(item).wait(240)
        return item

    def run(self, place, boxes=None):
        self.post(f"/{place}", (boxes or {}) | {"action": "run"})
        return self.finish(place)


def drop(page, name, text):
    make = "([name, text]) => { const d = new DataTransfer(); d.items.add(new File([text], name)); return d }"
    page.dispatch_event(".drop", "drop", {"dataTransfer": page.evaluate_handle(make, [name, text])})


def settled(page):
    expect(page.locator("body[aria-busy]")).to_have_count(0)


def press(page, name):
    page.get_by_role("button", name=name).click()
    settled(page)


def downloaded(page, name):
    with page.expect_download() as download:
        page.get_by_role("link", name=name).click()
    return shutil.copy(download.value.path(), download.value.path().with_suffix(".kept"))
