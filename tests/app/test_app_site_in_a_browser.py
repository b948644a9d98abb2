"""What the site's form does in the browser itself: pasting, marks, the keyboard and a narrow window."""

import tomllib

from conftest import ROOT
from page_helpers import drop, settled
from playwright.sync_api import expect

PASTE = """(box, text) => { const clipboardData = new DataTransfer(); clipboardData.setData("text", text);
box.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true })) }"""


def test_a_site_is_edited_by_pasting_and_from_the_keyboard(page, served):
    def saved():
        settled(page)
        return tomllib.loads((served[1] / "sites" / "edited" / "edited.toml").read_text("utf-8"))

    drop(page, "edited.toml", (ROOT / "models" / "sites" / "road.toml").read_text("utf-8"))
    days = page.get_by_role("group", name="Load 1").get_by_label("Day", exact=True)
    days.nth(1).evaluate(PASTE, "Day\tFill\r\n20\t1\r\n60\t2,5\r\n")
    assert saved()["load"][0]["fill"] == [["0 d", "0 m"], ["20 d", "1 m"], ["60 d", "2.5 m"]]
    expect(days).to_have_count(4)

    peat = page.get_by_role("group", name="Layer 2")
    expect(peat.locator("summary").first).to_contain_text("b 0.24 to 0.32")
    weight = peat.get_by_label("Unit weight")
    weight.fill("1500")
    page.keyboard.press("Tab")
    expect(weight).to_have_attribute("aria-invalid", "true")
    assert "is 1500 kN/m³" in page.locator(f'[id="{weight.get_attribute("aria-describedby")}"]').inner_text()
    weight.fill("11")
    page.keyboard.press("Tab")
    expect(page.locator("[aria-invalid]")).to_have_count(0)

    page.get_by_role("group", name="Layer 3").get_by_role("button", name="Move up").focus()
    for _ in range(2):
        page.keyboard.press("Enter")
        settled(page)
    assert [layer["name"] for layer in saved()["layer"]] == ["lower clay", "upper clay", "peat"]

    page.set_viewport_size({"width": 380, "height": 700})
    peat.locator("summary").first.press("Enter")
    expect(peat.get_by_label("POP")).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") <= 380
