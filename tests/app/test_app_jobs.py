"""What the forms of tests and plates spell out, without a browser and with no run."""

import io
import re
import tomllib
import zipfile

import pytest
from conftest import ROOT
from openpyxl import Workbook

from bayes_soil.app import jobs, prior_boxes, readings, selections
from bayes_soil.app.examples import EXAMPLES
from bayes_soil.app.folder import Result
from bayes_soil.errors import InputError
from bayes_soil.laws import all_laws
from bayes_soil.laws.priors import default_priors, read_overrides

DIALS = "time [s],dial [mm],stress [kPa],specimen\n" + "".join(
    f"{time},{0.1 * time},50,{name}\n" for name in "AB" for time in range(1, 7)
)


@pytest.fixture(autouse=True)
def _no_pictures(monkeypatch):
    monkeypatch.setattr(readings, "picture", lambda draw: "")
    yield
    readings._drawn.cache_clear()


@pytest.fixture
def solid(user):
    user.post("/", {"action": EXAMPLES[0].file})
    return user.work.find("tests", "simulated-solid")


def ask(user, item, **boxes):
    return user.post(f"/{item.place}", {f"ask.{key}": text for key, text in boxes.items()}).text


def made(item, job):
    """What a run of the job would leave, as far as the page's lists go."""
    result = Result(item.top, item.path / job.folder)
    result.remember(title=job.title, selection=job.selection)
    (result.path / "report.html").touch()
    return result


def test_the_first_example_is_the_readmes_first_command(solid):
    flags = ["--at", "30 d", "--density", "1600 kg/m^3", "--thickness", "5 m", "--surface-load", "25 kPa"]
    assert jobs.job(solid).words[2:] == [*flags, "--poisson", "0.3"]


def test_each_choice_of_laws_has_a_report_of_its_own(user, solid):
    done = []
    for boxes in ({}, {"law": "burgers"}, {"law": "several", "laws": ["", "standard-solid", "hereditary"]}):
        ask(user, solid, **boxes)
        job = jobs.job(solid)
        done.append((job, made(solid, job)))
    assert [job.title.removeprefix(solid.name) for job, _ in done] == [
        "",
        " (burgers)",
        " (hereditary, standard-solid)",
    ]
    assert len(solid.results) == 3 and all(jobs.again(result) == job for job, result in done)
    ask(user, solid, laws=["", "own.py"])
    with pytest.raises(InputError, match="Tick the laws"):
        jobs.job(solid)


def test_an_edited_prior_reaches_the_command_and_concerns_only_its_law(user, solid):
    ask(user, solid, law="burgers")
    other = jobs.job(solid)
    typed = {"standard-solid.E": "2 to 20", "standard-solid.n": "10 min", "hereditary.C": "1e-12 to 1e-8"}
    shown = ask(user, solid, law="", **{f"prior {key}": text for key, text in typed.items()})
    assert "Default: 0.2 MPa to 20 GPa. From soft peat to sound rock." in shown
    assert "Default: 1. Held" in shown  # β, under one stress
    first = jobs.job(solid)
    assert first.words[-2:] == ["--priors", first.inputs[-1]]
    priors = read_overrides(solid.top / first.words[-1])
    stiffness, time = priors["standard-solid"].values()
    assert (stiffness.low, stiffness.high, time.low, time.high) == (2e6, 20e6, 600, 600)
    assert priors["hereditary"]["C"].stress == default_priors("hereditary")["C"].stress
    assert jobs.again(made(solid, other)) == other

    ask(user, solid, **{"prior standard-solid.E": "3 to 30"})
    assert jobs.job(solid).words != first.words and read_overrides(solid.top / first.words[-1]) == priors


@pytest.mark.parametrize("law", all_laws())
def test_a_default_that_is_typed_as_it_is_shown_is_the_default(law):
    [shown] = prior_boxes.shown([], [law], {})
    ranges = {box.key: re.findall(r"Default: (.+? to .+?)(?: ×|\. )", box.hint) for box in shown.boxes}
    text = prior_boxes.text([law], {key: each for key, each in ranges.items() if each})
    typed = read_overrides(tomllib.loads(text))[law]
    assert typed
    for name, prior in typed.items():
        usual = default_priors(law)[name]
        assert (prior.low, prior.high) == pytest.approx((usual.low, usual.high), rel=5e-3)
        assert (prior.times, prior.stress) == (usual.times, usual.stress)


@pytest.mark.parametrize(
    ("key", "text"), [("cv", "20 to 2"), ("cv", "5 ± 1"), ("cv", "soft"), ("cv", "-1"), ("RR", "0.05")]
)
def test_a_prior_that_cannot_be_is_refused_by_its_name(key, text):
    with pytest.raises(InputError, match=f"The prior of {key} .Isotache"):
        prior_boxes.text(["isotache"], {f"prior isotache.{key}": [text]})


def test_each_specimen_has_its_own_boxes_and_its_own_report(user):
    assert 'aria-label="Height of B"' in user.drop("tests", "dials.csv", DIALS.encode()).text
    item = user.work.find("tests", "dials")
    assert "B: " in ask(user, item, **{"height of A": "20"}) and readings.read(item).problem
    ask(user, item, all="yes", method="each", **{"height of B": "10"})
    assert [each.strain[-1] for each in readings.read(item).found.records] == pytest.approx([0.03, 0.06])
    one, other = jobs.planned(item)
    assert one.words[2:] == ["--height", "20 mm", "--specimen", "A"]
    assert (other.title, other.folder) == ("dials, B", "analysis-B")

    ask(user, item, all="", pick=["", "B"], **{"height of B": "12", "density of B": "1500"})
    assert jobs.again(made(item, one)) == one
    assert jobs.again(made(item, other)).words[2:] == [
        *("--height", "12 mm", "--specimen", "B", "--density", "1500 kg/m^3")
    ]
    assert (
        "differ in “Specimen height”"
        in ask(user, item, all="yes", method="pool") + user.post(f"/{item.place}", {"action": "run"}).text
    )


def test_each_sheet_has_its_own_boxes_and_its_own_report(user):
    book, content = Workbook(), io.BytesIO()
    for sheet in (book.active, book.create_sheet("second")):
        for row in [("time [s]", "dial [mm]", "stress [kPa]"), *((t, t / 9, 25) for t in range(1, 7))]:
            sheet.append(row)
    book.save(content)
    user.drop("tests", "book.xlsx", content.getvalue())
    item, done = user.work.find("tests", "book"), []
    for sheet, height in (("Sheet", "20"), ("second", "19")):
        [name] = re.findall(r'name="ask\.(height[^"]*)"', ask(user, item, sheet=sheet))
        ask(user, item, **{name: height})
        done.append((job := jobs.job(item), made(item, job)))
    assert [(job.title, job.words[-1]) for job, _ in done] == [
        ("book, Sheet", "20 mm"),
        ("book, second", "19 mm"),
    ]
    assert len(item.results) == 2 and all(jobs.again(result) == job for job, result in done)


def test_specimens_of_several_depths_are_analysed_one_by_one(user):
    user.drop("tests", "logs.ags", (ROOT / "data" / "simulated-investigation.ags").read_bytes())
    item = user.work.find("tests", "logs")
    shown = ask(user, item, all="yes", **{"step-duration": "24"})
    planned = jobs.planned(item)
    assert len({job.folder for job in planned}) == len(readings.read(item).found.records) > 1
    assert "One curve through them all" not in shown


def test_an_earlier_release_s_report_is_known_by_its_command(solid):
    result = Result(solid.top, solid.path / "analysis-S-1")
    command = "bayes-soil pool a.xlsx --sheet A --specimen 'S 1' --specimen S2 --out x --overwrite"
    result.remember(command=command, basis={"choices": {"sheet": ["A"], "law": ["burgers"], "at": ["1"]}})
    noted = {"sheet": ["A"], "law": ["burgers"], "method": ["pool"], "pick": ["S 1", "S2"]}
    assert selections.noted(result) == noted


def test_a_plates_place_survives_longer_files_of_other_names(user, examples):
    user.post("/", {"action": "models/sites/monitor.toml"})
    surveys = [row for row in (examples / "simulated-plate.csv").read_text().splitlines() if row[0] != "#"]
    user.drop("plates", "march.csv", "\n".join(surveys[:-6]).encode())
    item = user.work.find("plates", "march")
    ask(user, item, site="monitor", rod="march:none", **{"point march": "13"})
    for name, rows in (("april.csv", surveys[:-3]), ("may.csv", surveys)):
        item.take(name, io.BytesIO("\n".join(rows).encode()))
        assert "13 m,0 m" in jobs.job(item).words and 'value="13"' in user.get(f"/{item.place}").text

    item.take(
        "june.csv", io.BytesIO((ROOT / "tests/records/cases/plate-sheet-layouts/long.csv").read_bytes())
    )
    with pytest.raises(InputError, match="A place is given for march"):
        jobs.job(item)


def test_one_press_analyses_each_specimen_and_a_box_outdates_only_its_own(user, stand_in):
    user.drop("tests", "dials.csv", DIALS.encode())
    user.run("tests/dials", {"ask.height": "20", "ask.all": "yes", "ask.method": "each"})
    item = user.work.find("tests", "dials")
    ask(user, item, law="burgers", **{"water-content of B": "80"})
    stale = {each.note["title"]: each.out_of_date for each in item.results}
    assert stale == {"dials, A": False, "dials, B": True}


def test_another_law_leaves_an_earlier_releases_report_current(user):
    with zipfile.ZipFile(ROOT / "tests" / "saved" / "work-folder-2.zip") as archive:
        archive.extractall(user.work.top)
    item = user.work.find("tests", "simulated-solid")
    ask(user, item, law="burgers")
    [report] = item.results
    assert not report.out_of_date and jobs.job(item).folder == "analysis-burgers"
    ask(user, item, at="5")
    assert report.out_of_date
