"""The main job in a real browser. `benchmarks/page_in_firefox.py` takes the same steps in Firefox."""

import json
import re
import shlex

from page_helpers import drop, press, settled
from playwright.sync_api import expect

LAWS = ("Standard linear solid", "Hereditary creep", "Ter-Stepanian")
BOXES = {
    "Density": "1600",
    "Thickness of the layer": "5",
    "Surface load": "25",
    "Poisson's ratio": "0,3",
    "Forecast the strain at": "30 d",
}
PARTS = ("three-point", "Ter-Stepanian", "The verdict", "Attenuation", "Settlement")


def test_from_a_dropped_curve_to_a_printed_report(page, served, examples):
    address, work, _ = served
    drop(page, "curve.csv", (examples / "simulated-solid.csv").read_text())
    expect(page.get_by_alt_text("Strain against log time")).to_be_visible()
    page.get_by_label("Creep law").select_option("several")
    for law in LAWS:
        page.get_by_role("checkbox", name=law).check()
        settled(page)
    for label, text in BOXES.items():
        page.get_by_role("textbox", name=label).fill(text)
    page.locator("summary", has_text=LAWS[0]).click()
    expect(page.locator("#priors-standard-solid")).to_contain_text("0.2 MPa to 20 GPa. From soft peat")
    page.get_by_label("Prior of E in Standard").fill("2 to 20")
    press(page, "Analyse")

    report = page.frame_locator("iframe").locator("body")
    for part in PARTS:
        expect(report).to_contain_text(part)
    expect(page.locator("h1")).to_have_text("curve (hereditary, standard-solid, ter-stepanian)")
    words = shlex.split(page.locator("pre").text_content())
    priors, folder = (work / words[words.index(flag) + 1] for flag in ("--priors", "--out"))
    assert '["2 MPa", "20 MPa"]' in priors.read_text() and "Given by the user" in report.text_content()
    result = json.loads((folder / "result.json").read_bytes())
    assert result["waves"] and result["settlement"] and len(result["laws"]) == len(LAWS)

    # Without a screen there is no dialogue, so the call is noted, and the same report is printed to a file.
    page.evaluate("() => { frames[0].print = () => (document.title = 'printed') }")
    press(page, "Print")
    expect(page).to_have_title("printed")
    page.goto(address + page.locator("iframe").get_attribute("src").lstrip("/"))
    assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(path=folder.parent / "printed.pdf"))) > 3
