"""The form of a site investigation, with no browser and no run."""

import base64
import html
import io
import re
import tomllib
import zipfile

import pytest
from conftest import ROOT
from few_holes import part_of_the_site

from bayes_soil.app import jobs
from bayes_soil.app.folder import WorkFolder
from bayes_soil.app.investigations import commands, figures, logs
from bayes_soil.app.investigations.units import Units, stratum_box
from bayes_soil.app.investigations.works import Works
from bayes_soil.site.reading import read_site

PLACE = "/investigations/dike"
BANK = {
    "alignment.points": ["200", "0", "260", "0", "", ""],
    "load.0.crest_width": "4",
    "load.0.side_slope": "3",
    "load.0.thickness": "2",
    "load.0.unit_weight": "19",
}
TYPED_ELSEWHERE = re.compile(r"`|--[a-z]|\[\[|\w_\w|\.toml")


@pytest.fixture(scope="module")
def ags(tmp_path_factory):
    folder = tmp_path_factory.mktemp("holes")
    parts = {"east": ("BH07", "BH08"), "west": ("BH01",)}
    return {name: part_of_the_site(folder / name, holes).read_bytes() for name, holes in parts.items()}


@pytest.fixture
def item(user, ags, monkeypatch):
    monkeypatch.setattr(figures, "plan_of", lambda *asked: None)  # which takes most of a form's time
    user.drop("investigations", "dike.ags", ags["east"])
    return user.work.find("investigations", "dike")


def row(item, proposed):
    return next(part.prefix for part in Units.saved(item).row_parts if part.title == proposed)


def strata(item, hole="BH07"):
    found = next(each for each in Units.saved(item).corrected.holes if each.name == hole)
    return {stratum_box(found, stratum): stratum.unit for stratum in found.strata}


def faults(response):
    main = response.text.partition("<main")[2]
    found = re.findall(r'<(p|div) class="(?:notice bad|fault)"[^>]*>(.*?)</\1>', main, re.S)
    return html.unescape(" ".join(re.sub(r"<[^>]+>", " ", text) for _, text in found)).strip()


def test_a_place_on_the_grid_lies_on_its_mark_in_the_plan(user, ags):
    from matplotlib.image import imread

    user.drop("investigations", "dike.ags", ags["east"])
    version = logs.version_of(logs.files(user.work.find("investigations", "dike")))
    plan = figures.plan_of(version, "")
    pixels = imread(io.BytesIO(base64.b64decode(plan.image.partition(",")[2])))
    assert pixels.shape[:2] == pytest.approx((plan.height, plan.width), abs=1)
    for hole in logs.read(version).holes:  # each has an oedometer test, and so a dark mark
        across, down = map(round, plan.pixel(hole.place))
        assert pixels[down - 2 : down + 2, across - 2 : across + 2, :3].max() < 0.3


def test_the_plan_closes_in_on_a_section(user, tmp_path):
    whole = part_of_the_site(tmp_path / "dike.ags", ("BH01", "BH02", "BH07", "BH08"))
    # The last two are put 5 km away, where they get a section of their own.
    user.drop(
        "investigations", "dike.ags", re.sub(rb'"(2[256]\d\.\d+)"(?=,"-?\d)', rb'"5\1"', whole.read_bytes())
    )
    scales = [re.search(r'data-scale="(.*?)"', user.post(PLACE, {"ask.view": e}).text)[1] for e in ("", "B")]
    assert float(scales[1]) < float(scales[0]) / 20


def test_several_files_are_one_site_and_the_duration_is_asked(user, ags):
    files = [(io.BytesIO(ags["east"]), "dike.ags"), (io.BytesIO(ags["west"]), "west.ags")]
    shown = user.post("/investigations", {"file": files}).text
    assert "3 holes" in shown and "How long was each oedometer load held?" in shown
    assert "How long was" not in user.post(PLACE, {"ask.step-duration": "12"}).text
    [item] = user.work.items("investigations")
    inputs = [f"investigations/dike/{each}" for each in ("input/dike.ags", "input/west.ags", "units.toml")]
    job = commands.investigating(item)
    assert job.words == ["investigate", *inputs[:2], "--step-duration", "12 h", "--units", inputs[2]]
    assert job.inputs == inputs


def test_units_are_renamed_merged_and_parted_again(user, item):
    clay, silt = row(item, "Soft clay"), row(item, "Very soft silt")
    unlike = user.post(PLACE, {f"{clay}name": "Alluvium", f"{silt}name": "Alluvium"})
    assert "give both the same “Kind of soil”" in faults(unlike)
    assert "One unit with Very soft silt" in user.post(PLACE, {f"{silt}kind": "clay"}).text
    assert list(strata(item).values()).count("Alluvium") == 2
    user.post(PLACE, {f"{silt}name": ""})
    assert {"Alluvium", "Very soft silt"} <= set(strata(item).values())


def test_a_stratum_is_moved_and_follows_its_renamed_unit(user, item):
    before = strata(item)
    box = next(name for name, unit in before.items() if unit == "Very soft silt")
    assert box in user.post(PLACE, {"ask.log": "BH07"}).text
    user.post(PLACE, {box: "Soft clay"})
    user.post(PLACE, {box: "Peat"})
    user.post(PLACE, {f"{row(item, 'Peat')}name": "Fen"})
    assert strata(item)[box] == "Fen" and len(Units.saved(item).moves) == 1
    assert "Very soft silt" in strata(item, "BH08").values()
    for _ in range(3):
        user.post(PLACE, {"action": "undo"})
    assert strata(item) == before


def test_a_new_unit_takes_the_ground_above_a_depth(user, item):
    new = f"unit.{len(Units.saved(item).rows)}."
    user.post(PLACE, {"action": "add unit"})
    assert "“Crust” holds no ground" in faults(user.post(PLACE, {f"{new}name": "Crust"}))
    user.post(PLACE, {"action": "add move"})
    assert "say what ground is to move" in faults(user.post(PLACE, {"move.0.to": "Crust"}))
    for depth in ("deep", "0", "3 kPa"):
        said = faults(user.post(PLACE, {"move.0.from": "Soft clay", "move.0.above": depth}))
        assert said.startswith("Move 1") and not TYPED_ELSEWHERE.search(said)
    assert not faults(user.post(PLACE, {"move.0.above": "0,8"}))
    holes = Units.saved(item).corrected.holes
    assert {each.bottom for hole in holes for each in hole.strata if each.unit == "Crust"} == {0.8}


def test_corrections_outlast_other_files(user, item, ags):
    user.post(PLACE, {f"{row(item, 'Peat')}name": "Fen"})
    assert "3 holes" in user.drop(PLACE[1:], "west.ags", ags["west"]).text
    assert "Fen" in strata(item).values()
    # The west has no peat, so the correction has nothing to hold, and is not passed over in silence.
    assert "“Fen” holds no ground" in faults(user.post(PLACE, {"action": "remove file dike.ags"}))
    user.post(PLACE, {"action": "undo"})
    assert "Fen" in strata(item).values()


def test_a_file_of_another_kind_changes_nothing(user, item, examples):
    for place in ("investigations", PLACE[1:]):
        refusal = user.drop(place, "clay.csv", (examples / "simulated-clay.csv").read_bytes())
        assert refusal.status_code == 400 and "Laboratory tests" in refusal.text
        assert not TYPED_ELSEWHERE.search(refusal.text)
    assert user.work.items("investigations") == [item] and len(logs.files(item)) == 1


def test_a_lost_file_can_be_dropped_again(user, item, ags):
    user.post(PLACE, {f"{row(item, 'Peat')}name": "Fen"})
    logs.files(item)[0].unlink()
    assert "Drop the file again" in faults(user.get(PLACE))
    assert not faults(user.drop(PLACE[1:], "dike.ags", ags["east"]))
    assert "Fen" in strata(item).values()


def test_the_form_writes_a_site_that_the_command_reads(user, item):
    assert "Alignment: Points of the alignment" in faults(user.post(PLACE, {"action": "run"}))
    user.post(PLACE, BANK | {"site.water_table": "1", "job.title": "Dike", "ask.design-level": "7"})
    user.post(PLACE, {"site.water_table": ""})
    ground, settlement = jobs.planned(item)
    assert ground.words[0] == "investigate" and settlement.words[2:] == ["--design-level", "7 m"]
    site = read_site(user.work.top / settlement.words[1])
    assert site.investigation == item.path / ground.folder and not site.has_water_table
    assert [each.place[0] for each in site.alignment.stations({})] == [200, 225, 250, 260]
    assert site.load.base_width == 16 and (site.job.title, site.job.author) == ("Dike", "")


def test_its_zip_makes_the_same_jobs_elsewhere(user, item, tmp_path):
    user.post(PLACE, BANK | {f"{row(item, 'Peat')}name": "Fen", "ask.limit": "300"})
    zipfile.ZipFile(io.BytesIO(user.get(f"/parcel{PLACE}").data)).extractall(tmp_path / "elsewhere")
    [copy] = WorkFolder(tmp_path / "elsewhere").items("investigations")
    assert jobs.planned(copy) == jobs.planned(item) and strata(copy) == strata(item)
    assert "--limit" in (copy.top / "README.txt").read_text()


def test_a_bank_may_be_filled_to_a_level(user, item):
    user.post(PLACE, {"action": "remove load.0."})
    user.post(PLACE, {"action": "add crest"})
    assert not faults(user.post(PLACE, BANK | {"load.0.crest_level": "7.5"}))
    assert read_site(Works.saved(item).file).load.crest_level == 7.5


@pytest.mark.parametrize(
    ("boxes", "said"),
    [
        ({"alignment.points": ["0", "0", "east", "5"]}, "Each row takes two numbers"),
        ({"alignment.points": ["5", "0", "5", "0"]}, "points 1 and 2 are the same place"),
        ({"alignment.points": ["5", "0", "", ""]}, "needs a line of two"),
        ({"alignment.spacing": "0.01"}, "Give a wider “A station every”"),
        ({"alignment.spacing": "-3"}, "“A station every”"),
        ({"alignment.count": "3"}, "“A station every” or “Number of stations”"),
        ({"water.0.time": "10", "water.0.water_table": "2"}, "Give the “Water table depth”"),
    ],
)
def test_a_wrong_value_is_kept_and_named_by_its_box(user, item, boxes, said):
    user.post(PLACE, BANK | {"action": "add water" if "water.0.time" in boxes else ""})
    shown = user.post(PLACE, boxes)
    assert said in faults(shown) and not TYPED_ELSEWHERE.search(faults(shown))
    assert 'aria-invalid="true"' in shown.text
    for texts in boxes.values():
        assert f'value="{texts if isinstance(texts, str) else texts[2]}"' in shown.text


def test_a_dropped_site_file_and_units_file_keep_their_meaning(user, item):
    text = (ROOT / "data" / "simulated-bank.toml").read_text()
    assert "Site investigations" in user.drop("sites", "bank.toml", text.encode()).text
    by_name = text.replace('points = [["0 m", "0 m"], ["390 m", "0 m"]]', 'holes = ["BH07", "BH08"]')
    user.drop(PLACE[1:], "bank.toml", by_name.encode())
    assert Works.saved(item).corners == [hole.place for hole in Units.saved(item).proposal.holes]
    assert Works.saved(item).tables["load"] == [tomllib.loads(text)["load"]]

    merged = 'format = 1\n[[unit]]\nname = "Mud"\nkind = "clay"\ntakes = ["Soft clay", "Very soft silt"]\n'
    assert not faults(user.drop(PLACE[1:], "units.toml", merged.encode()))
    assert list(strata(item).values()).count("Mud") == 2


def test_a_test_with_logs_is_offered_as_an_investigation(user, ags, tmp_path):
    offer = "Read it as an investigation"
    unlogged = part_of_the_site(tmp_path / "lab.ags", without=["GEOL"]).read_bytes()
    assert offer not in user.drop("tests", "lab.ags", unlogged).text
    assert "No hole has a log of strata" in user.drop("investigations", "lab.ags", unlogged).text
    assert offer in user.drop("tests", "dike.ags", ags["east"]).text
    user.post("/tests/dike", {"action": "as investigation", "ask.step-duration": "12"})
    assert "12 h" in commands.investigating(user.work.find("investigations", "dike")).words
