"""The page as an engineer uses it: served by the command, in a real browser."""

import re
import shlex
import tomllib
import zipfile

from page_helpers import downloaded, drop, press, settled
from playwright.sync_api import expect


def test_from_a_doubtful_unit_to_a_settlement_report(page, served, examples):
    drop(page, "clay.csv", (examples / "simulated-clay.csv").read_text().replace("time [s]", "time"))
    expect(page.get_by_role("alert")).to_contain_text("Which unit is meant?")
    page.get_by_label("Time column, unit").select_option("seconds")
    expect(page.locator("#understood")).to_contain_text("over 5 d under 5 steps of up to 200 kPa")
    page.get_by_label("Creep law").select_option("isotache")
    settled(page)
    press(page, "Analyse")
    page.reload()
    expect(page.frame_locator("iframe").locator("body")).to_contain_text("isotache")
    assert "--time '1 s' --law isotache" in page.locator("pre").text_content().replace('"', "'")
    assert "posterior.nc" in zipfile.ZipFile(downloaded(page, "The whole result")).namelist()

    page.get_by_role("link", name="Next").click()
    page.get_by_label("Name of the site").fill("Dike")
    page.get_by_role("button", name="Describe the ground").click()
    upper, lower, load = (page.get_by_role("group", name=each) for each in ("Layer 1", "Layer 2", "Load 1"))
    upper.get_by_label("Soil from").select_option(label="Test: clay")
    settled(page)
    press(page, "Add a layer")
    typed = {
        upper: {"Name": "<b>clay</b>", "Thickness": "2,5", "Unit weight": "15", "POP": "10 to 20"},
        lower: {"Name": "peat", "Thickness": "1", "Unit weight": "11", "Water content %": "350"},
        load: {"Crest width": "10", "Base width": "22", "Unit weight": "18"},
        page: {"Water table": "0.5", "Settlement at": "30", "Allowed settlement": "500"},
    }
    for part, boxes in typed.items():
        for label, text in boxes.items():
            part.get_by_role("textbox", name=label).fill(text)
    load.get_by_label("Day").last.evaluate(
        """box => { const clipboardData = new DataTransfer();
        clipboardData.setData("text", "20\\t1\\r\\n60\\t2\\r\\n");
        box.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true })) }"""
    )
    page.get_by_text("Other points, and more").click()
    page.get_by_label("Number of simulations").fill("200")
    page.keyboard.press("Tab")
    settled(page)

    page.reload()
    expect(upper.get_by_label("POP")).to_have_value("10 to 20")
    expect(page.get_by_alt_text("Cross-section")).to_be_visible()
    site = tomllib.loads(downloaded(page, "Download the site file").read_text())
    assert site["layer"][0]["thickness"] == "2.5 m" and site["load"][0]["fill"][-1] == ["60 d", "2 m"]
    press(page, "Calculate the settlement")
    answer = page.frame_locator("iframe").locator(".answer")
    expect(answer).to_contain_text(re.compile(r"30 yr.*\d mm.*500 mm", re.S))
    report = downloaded(page, "Download the report").read_text()
    assert "&lt;b&gt;clay" in report and "<b>clay" not in report
    assert answer.locator("p").first.inner_text() in report
    assert shlex.split(page.locator("pre").text_content())[:3] == [
        "bayes-soil",
        "settlement",
        "sites/Dike/Dike.toml",
    ]

    page.get_by_role("link", name="Back to the ground").click()
    upper.get_by_label("Thickness").fill("3")
    page.keyboard.press("Tab")
    expect(page.locator(".results")).to_contain_text("out of date")


def test_bad_files_and_a_cancelled_run_leave_the_page_usable(page, served, examples):
    _, work, server = served
    drop(page, "broken.sli", "<img src=x onerror=alert(1)>")
    expect(page.locator("#alert")).to_contain_text("broken.sli")
    drop(page, "letter.txt", "Dear all,\nthe results will follow.\n")
    expect(page.get_by_role("alert")).to_contain_text("This file could not be read")
    page.get_by_role("link", name="Settlement plates").click()
    surveys = (examples / "simulated-plate.csv").read_text().splitlines(keepends=True)
    drop(page, "plate.csv", "".join(surveys[:-5]))
    press(page, "Forecast the settlement")
    assert server.children()
    press(page, "Cancel")
    expect(page.locator("#run")).to_contain_text("Cancelled")
    assert not server.children() and not (work / "plates" / "plate" / "forecast").exists()

    page.get_by_label("Allowed settlement").fill("deep")
    press(page, "Forecast the settlement")
    expect(page.get_by_role("alert")).to_contain_text("“Allowed settlement”: cannot read 'deep'")
    page.get_by_label("Allowed settlement").fill("1200")
    page.keyboard.press("Tab")
    settled(page)
    drop(page, "plate.csv", "".join(surveys))
    expect(page.frame_locator("iframe").locator("body")).to_contain_text("plate-2.csv")
    page.set_viewport_size({"width": 380, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 380
