"""From a dropped investigation to a printed report on an alignment, in a real browser."""

import json
import re
import tomllib

import pytest
from few_holes import part_of_the_site
from page_helpers import drop, press, settled
from playwright.sync_api import expect

from bayes_soil.app import jobs
from bayes_soil.app.folder import WorkFolder


def click_at(page, place):
    """On the plan, where the page says that this place lies."""
    plan = page.get_by_role("img", name="on which to draw")
    west, north, scale = (float(plan.get_attribute(f"data-{each}")) for each in ("west", "north", "scale"))
    scale *= float(plan.get_attribute("viewBox").split()[2]) / plan.evaluate("plan => plan.clientWidth")
    plan.click(position={"x": (place[0] - west) / scale, "y": (north - place[1]) / scale})
    settled(page)


def test_from_an_investigation_to_a_printed_report(page, served, tmp_path):
    page.set_viewport_size({"width": 900, "height": 500})  # less to paint
    page.get_by_role("link", name="Site investigations").click()
    drop(page, "dike.ags", part_of_the_site(tmp_path / "dike.ags").read_text())
    expect(page.locator("#duration")).to_contain_text("How long was each oedometer load held?")
    page.get_by_label("Each load was held for").fill("24")
    page.get_by_role("group", name="Soft clay").get_by_label("Name").fill("Alluvium")
    page.get_by_label("Open the log of").select_option("BH07")
    page.get_by_label("Unit at 4.95 to 6.95 m").select_option("Alluvium")
    expect(page.get_by_role("group", name="Move 1")).to_be_visible()
    press(page, "Model the ground")
    expect(page.get_by_alt_text("Section A")).to_be_visible()

    for place in ((215, 0), (235, 8), (250, 0)):
        click_at(page, place)
    press(page, "Delete the last point")
    page.get_by_label("y (m)").nth(1).fill("0")
    typed = {"Crest width": "4", "Side slope": "3", "Thickness": "1.5", "Unit weight": "19"}
    for label, text in typed.items():
        page.get_by_role("group", name="Load 1").get_by_role("textbox", name=label).fill(text)
    for label, text in {"Settlement at": "30", "Number of simulations": "100", "Job": "Dike 7"}.items():
        page.get_by_label(label).fill(text)
    expect(page.locator("#length")).to_contain_text("2 stations")
    press(page, "Calculate the settlement")
    page.wait_for_url("**/settlement")

    item = WorkFolder(served[1]).find("investigations", "dike")
    assert [each.out_of_date for each in item.results] == [False, False]
    ground, answer = (json.loads(each.files["result.json"].read_bytes()) for each in item.results)
    moved = next(each for each in ground["holes"][0]["strata"] if "SILT" in each["description"])
    assert moved["unit"] == "Alluvium"
    places = [(each["x"], each["y"]) for each in answer["alignment"]]
    assert places == [pytest.approx(each, abs=0.5) for each in ((215, 0), (235, 0))]
    assert tomllib.loads((item.path / "site.toml").read_text())["job"] == {"title": "Dike 7"}
    assert "settlement investigations/dike/site.toml --at" in page.locator("pre").text_content()

    report = page.frame_locator("iframe").locator("body")
    expect(report).to_contain_text(re.compile(r"Dike 7.*Alluvium", re.S))
    page.evaluate("() => { frames[0].print = () => (window.printed = true) }")
    press(page, "Print")
    assert page.evaluate("window.printed")
    page.goto(f"{served[0]}report/{item.place}/settlement")
    assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(page_ranges="1-2"))) == 2

    page.goto(served[0] + item.place)
    page.get_by_label("Each load was held for").fill("12")
    page.keyboard.press("Tab")
    expect(page.locator("#run").get_by_text("out of date")).to_have_count(2)
    expect(page.locator("#sections")).to_contain_text("out of date")
    assert [job.folder for job in jobs.planned(item)] == ["ground", "settlement"]
    page.set_viewport_size({"width": 380, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 380
