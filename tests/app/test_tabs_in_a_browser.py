"""Two tabs, undoing, and dropping on a plate, in a real browser."""

import tomllib

from conftest import ROOT
from page_helpers import drop, press, settled
from playwright.sync_api import expect


def typed(page, name, text):
    page.locator(f'[name="{name}"]').fill(text)
    page.keyboard.press("Tab")
    settled(page)


def test_two_tabs_do_not_undo_each_other(page, browser, served):
    drop(page, "two tabs.toml", (ROOT / "models" / "sites" / "footing.toml").read_text())
    page.wait_for_url("**/two%20tabs")
    other = browser.new_page()
    other.goto(page.url)
    file = served[1] / "sites" / "two tabs" / "two tabs.toml"

    def names():
        return [layer["name"] for layer in tomllib.loads(file.read_text())["layer"]]

    typed(page, "layer.0.name", "from the first")
    typed(page, "ask.limit", "77")
    typed(other, "layer.1.name", "from the second")
    assert names() == ["from the first", "from the second"]
    expect(other.get_by_label("Allowed settlement")).to_have_value("77")

    page.on("dialog", lambda dialog: dialog.accept())
    page.locator('button[value="remove layer.0."]').click()
    settled(page)
    typed(other, "layer.0.name", "for the deleted layer")
    expect(other.locator("#alert")).to_contain_text("for the deleted layer")
    assert names() == ["from the second"]
    press(other, "Undo")
    assert names() == ["from the first", "from the second"]
    other.get_by_role("link", name="History").click()
    expect(other.locator(".kept")).to_contain_text("Allowed settlement: 77")
    other.close()


def test_plates_are_dropped_together_and_new_rows_are_asked_about(page, examples):
    lines = (examples / "simulated-plate.csv").read_text().splitlines(keepends=True)
    page.get_by_role("link", name="Settlement plates").click()
    record = {"mimeType": "text/csv", "buffer": "".join(lines[:-5]).encode()}
    page.locator(".drop input").set_input_files([record | {"name": f"{e}.csv"} for e in ("north", "south")])
    expect(page.locator(".saved")).to_contain_text("south")
    page.get_by_role("link", name="north").click()
    drop(page, "new.csv", "".join(lines[:4] + lines[-5:]))
    expect(page.locator("#offered")).to_contain_text("only new surveys")
    press(page, "Keep the record as it is")
    expect(page.locator("#offered")).to_have_count(0)
