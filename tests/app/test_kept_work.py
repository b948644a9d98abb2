"""Nothing that was typed or calculated is lost, and a report is of the inputs that it claims."""

import io
import json
import os
import re
import shutil
import zipfile
from dataclasses import replace

import pytest
from conftest import ROOT
from page_helpers import Visitor

from bayes_soil.app import history, jobs
from bayes_soil.app.folder import FORMAT, KINDS
from bayes_soil.app.sites import Draft

pytestmark = pytest.mark.usefixtures("stand_in", "no_previews")
SITE = "sites/footing"


@pytest.fixture
def site(user):
    user.post("/", {"action": "models/sites/footing.toml"})
    return user.work.find("sites", "footing")


def layers(site):
    return Draft.saved(site).tables["layer"]


def tab(user, place):
    """The headers of a tab that shows the item as it is now."""
    return user.own | {"X-Seen": re.search(r'data-revision="(\d+)"', user.get(f"/{place}").text)[1]}


def test_a_stale_tab_adds_to_anothers_work(user, site):
    stale = tab(user, SITE)
    user.post(f"/{SITE}", {"layer.0.name": "first", "ask.at": "7"}, tab(user, SITE))
    response = user.post(f"/{SITE}", {"layer.1.name": "second"}, stale)
    assert "X-Stale" in response.headers and [each["name"] for each in layers(site)] == ["first", "second"]
    assert site.choices["at"] == ["7"]


@pytest.mark.parametrize(
    ("other", "own"),
    [
        ({"action": "raise layer.1."}, {"layer.0.name": "meant for the old top layer"}),
        ({"action": "remove layer.0."}, {"action": "remove layer.0."}),
        ({"ask.pick": ["", "S1"]}, {"ask.pick": ["", "S2"]}),
    ],
)
def test_a_stale_tab_is_refused_where_it_would_mean_something_else(user, site, other, own):
    stale = tab(user, SITE)
    user.post(f"/{SITE}", other)
    before = history.contents(site)
    assert user.post(f"/{SITE}", own, stale).status_code == 409 and history.contents(site) == before


def test_a_deleted_layer_and_every_earlier_state_come_back(user, site):
    first = layers(site)
    user.post(f"/{SITE}", {"ask.limit": "55"})
    user.post(f"/{SITE}", {"action": "remove layer.0."}, user.own | {"X-About": "Layer%201,%20Delete"})
    user.post(f"/{SITE}", {"action": "undo"})
    assert layers(site) == first and site.choices["limit"] == ["55"]
    user.post(f"/{SITE}", {"action": "undo"})
    assert site.choices["limit"] == ["80"]
    assert user.post(f"/{SITE}", {"action": "undo"}).status_code == 400
    assert "Layer 1, Delete" in user.get(f"/history/{SITE}").text
    user.post(f"/{SITE}", {"action": "bring state 3"})
    assert layers(site) == first[1:] and site.choices["limit"] == ["55"]


def test_a_removed_item_comes_back_under_its_name_with_its_report(user, site):
    user.run(SITE)
    assert "bring back footing" in user.post(f"/{SITE}", {"action": "discard"}).text
    user.post("/", {"action": "models/sites/footing.toml"})
    assert [each.name for each in user.work.items("sites")] == ["footing-2"]
    user.post("/sites", {"action": "bring back footing"})
    assert [each.out_of_date for each in site.results] == [False] and not user.work.removed("sites")


def test_a_run_reads_its_inputs_as_they_were_at_the_press(user, site, stand_in):
    user.post(f"/{SITE}", {"layer.0.name": "two"})
    stand_in.clear()
    user.post(f"/{SITE}", {"action": "run"})
    user.post(f"/{SITE}", {"layer.0.name": "four"})
    stand_in.set()
    [result] = user.finish(SITE).results
    assert '"two"' in user.get(f"/report/{result.place}").text and result.out_of_date
    user.post(f"/{SITE}", {"layer.0.name": "two"})
    assert not result.out_of_date


def test_a_remade_reports_forerunner_is_kept_and_returns_with_its_state(user, site):
    [result] = user.run(SITE).results
    (result.path / "mine.txt").write_text("a user's own")
    user.run(SITE, {"ask.limit": "55"})
    [earlier] = site.earlier_results
    assert earlier.out_of_date and "80 mm" in user.get(f"/report/{earlier.place}").text
    assert "A later report" in user.get(f"/{earlier.place}").text
    assert user.get(f"/download/{earlier.place}/tables").status_code == 200
    user.post(f"/{SITE}", {"action": "undo"})
    assert not result.out_of_date and "80 mm" in result.note["command"] and "mine.txt" in result.files
    user.post(f"/{SITE}", {"action": "bring report settlement~2"})
    assert "55 mm" in user.get(f"/report/{result.place}").text and len(site.earlier_results) == 2


def test_each_report_of_a_test_is_judged_by_its_own_job(user):
    rows = (f"{time},{0.1 * time},50,{name}\n" for name in "AB" for time in range(1, 7))
    user.drop("tests", "dials.csv", "".join(["time [s],dial [mm],stress [kPa],specimen\n", *rows]).encode())
    test = user.run("tests/dials", {"ask.height": "20", "ask.all": "yes", "ask.method": "each"})
    user.run("tests/dials", {"ask.all": "", "ask.pick": "A", "ask.law": "burgers"})
    assert [each.out_of_date for each in test.results] == [False] * 3
    user.post("/tests/dials", {"ask.height of B": "19"})
    assert [each.name for each in test.results if each.out_of_date] == ["analysis-B"]


def test_an_out_of_date_report_is_marked_in_every_download(user, site):
    [result] = user.run(SITE).results
    assert "out of date" not in user.get(f"/download/{result.place}/report").text
    user.post(f"/{SITE}", {"ask.limit": "55"})
    report = user.get(f"/download/{result.place}/report")
    assert "out of date" in report.text and "out of date" in report.headers["Content-Disposition"]
    for what in ("tables", "everything"):
        archive = zipfile.ZipFile(io.BytesIO(user.get(f"/download/{result.place}/{what}").data))
        assert "OUT OF DATE.txt" in archive.namelist()
    assert archive.read("report.html") == report.data


def test_a_copy_of_the_folder_keeps_a_reports_date(user, site, tmp_path):
    [result] = user.run(SITE).results
    shutil.copytree(user.work.top, tmp_path / "copy")
    for path in (tmp_path / "copy").rglob("*"):
        os.utime(path, (1e9, 1e9))
    [copied] = Visitor(tmp_path / "copy").work.find("sites", "footing").results
    assert copied.changed == result.changed and not copied.out_of_date


def test_jobs_run_in_turn_and_one_that_fails_bars_only_those_that_need_it(user, site):
    job, runs = jobs.job(site), user.app.config["RUNS"]
    runs.start(
        site,
        replace(job, title="A", folder="a", words=[*job.words, "--crash"]),
        replace(job, title="B", folder="b"),
        replace(job, title="C", folder="c", inputs=[*job.inputs, f"{SITE}/a/report.html"]),
        replace(job, title="D", folder="d", inputs=[*job.inputs, f"{SITE}/b/report.html"]),
    )
    made = {each.name: each.out_of_date for each in user.finish(SITE).results}
    assert made == {"b": False, "d": False} and runs.of(site).problem.code == "run.unsolvable"
    assert "No new report for: A; C." in user.get(f"/{SITE}").text


def test_a_cancelled_run_leaves_the_report_that_was_there(user, site, stand_in):
    [result] = user.run(SITE).results
    note = result.note
    stand_in.clear()
    user.post(f"/{SITE}", {"ask.limit": "55", "action": "run"})
    assert "Nothing was changed" in user.post(f"/{SITE}", {"action": "cancel"}).text
    assert result.note == note and not site.earlier_results


def test_a_later_releases_note_is_not_written_over(user, site):
    assert site.note["format"] == FORMAT
    (site.path / ".page.json").write_text(later := json.dumps({"format": FORMAT + 1}))
    assert "later release" in user.post(f"/{SITE}", {"ask.limit": "5"}).text
    assert (site.path / ".page.json").read_text() == later


def test_what_the_first_release_removed_comes_back(tmp_path):
    with zipfile.ZipFile(ROOT / "tests" / "saved" / "work-folder-2.zip") as archive:
        archive.extractall(tmp_path)
    (tmp_path / "removed").mkdir()
    for item in [path for kind in KINDS for path in tmp_path.glob(f"{kind}/*")]:
        item.rename(tmp_path / "removed" / (item.name + ("" if item.parent.name == "tests" else "-2")))
    user = Visitor(tmp_path)
    for kind in KINDS:
        for item in user.work.removed(kind):
            assert user.post(f"/{kind}", {"action": f"bring back {item.name}"}).status_code == 200
    items = [item for kind in KINDS for item in user.work.items(kind)]
    assert [item.kind for item in items] == ["tests", "tests", "sites", "plates"]
    assert [[each.out_of_date for each in item.results] for item in items] == [[False]] * 4


def test_a_saved_folder_of_format_2_opens_with_its_history(tmp_path):
    """It holds simulated data only: a plate that was given new rows, an edited site and a removed test."""
    with zipfile.ZipFile(ROOT / "tests" / "saved" / "work-folder-format-2.zip") as archive:
        archive.extractall(tmp_path)
    user = Visitor(tmp_path)
    [plate], [site] = user.work.items("plates"), user.work.items("sites")
    assert [each.out_of_date for each in (*plate.results, *plate.earlier_results)] == [False, True]
    assert plate.results[0].note["words"] == jobs.job(plate).words
    user.post(f"/{plate.place}", {"action": "bring state 2"})
    assert plate.file.name == "simulated-plate.csv" and not plate.results[0].out_of_date
    assert "Layer 2, Delete" in user.get(f"/history/{SITE}").text
    user.post(f"/{SITE}", {"action": "bring state 3"})
    assert len(layers(site)) == 1
    assert "Creep law" in user.post("/tests", {"action": "bring back simulated-solid"}).text
