"""No message on the form of a test or a plate speaks the command line's language."""

import html
import re

import pytest
from conftest import ROOT

from bayes_soil.app import jobs, questions, reading_form, readings
from bayes_soil.app.wording import Wording
from bayes_soil.cli import main
from bayes_soil.errors import InputError
from bayes_soil.notices import Notice
from bayes_soil.records.reading import read_all
from bayes_soil.workflows.validation import check_records

CASES = ROOT / "tests" / "records" / "cases"
AWKWARD = [
    file for file in sorted(CASES.glob("*/*")) if file.parent.name not in ("motion", "ramped-cycles-hang")
]
TYPISTS_WORDS = re.compile(
    r"--[a-z]|`|bayes-soil|<(flag|key|command|file):|” \"?(\d \S+\"|point|steps|restarts)"
)
ANSWERS = {
    "tests": {"ask.height": "20", "ask.step-duration": "24", "ask.stress": "10; 20", "ask.diameter": "70"},
    "plates": {"ask.time": ["1", "d"], "ask.fill-thickness": "2", "ask.rod": "1 d"},
}


def messages(shown):
    """The text of a form, but for its boxes' names and the command that it offers."""
    shown = re.sub(r'<details class="command".*?</details>|<footer.*', "", shown, flags=re.S)
    return html.unescape(re.sub(r"<[^>]*>", "\n", shown))


@pytest.mark.parametrize("kind", ANSWERS)
def test_awkward_files_are_asked_about_in_the_pages_words(user, monkeypatch, kind):
    monkeypatch.setattr(readings, "picture", lambda draw: "")
    said = set()
    for file in (each for each in AWKWARD if (kind == "plates") == ("plate" in str(each.relative_to(CASES)))):
        first = user.drop(kind, file.name, file.read_bytes())
        for response in (first, user.post(first.request.path, ANSWERS[kind])):
            assert response.status_code == 200, file
            said |= set(messages(response.text).splitlines())
    readings._drawn.cache_clear()
    assert sum("“" in line for line in said) > 5
    assert [line for line in said if TYPISTS_WORDS.search(line)] == []


def test_advice_that_the_page_cannot_follow_is_left_out():
    wording = Wording(questions.READING["tests"])
    text = "It is too few. Use <command:analyze>. Give <flag:seed>. Or give <flag:height>."
    assert wording(Notice(text, code="x.too-few")) == "It is too few. Or give “Specimen height”."
    with pytest.raises(InputError) as refused:
        check_records(read_all(ROOT / "data" / "simulated-investigation.ags", step_duration="24 h"), False)
    assert "`pool`" in str(refused.value) and not TYPISTS_WORDS.search(wording(refused.value.notice))


@pytest.mark.parametrize(
    ("file", "boxes", "named"),
    [
        ("solid", {"density": "", "surface-load": ""}, "Density"),
        ("solid", {"thickness": ""}, "Surface load"),
        ("solid", {"poisson": "0.7"}, "Poisson's ratio"),
        ("solid", {"poisson": "high"}, "Poisson's ratio"),
        ("solid", {"prior standard-solid.E": "1 to 2", "prior standard-solid.H": "5 to 9"}, "Priors"),
        ("plate", {"at": "1990-01-31"}, "Settlement at"),
        ("plate", {"handover": "99999"}, "Handover"),
        ("plate", {"site": "monitor", "point simulated-plate": "here"}, "Place of"),
    ],
)
def test_a_jobs_refusal_names_its_box(user, no_previews, monkeypatch, file, boxes, named):
    user.post("/", {"action": "models/sites/monitor.toml"})
    place = user.post("/", {"action": f"data/simulated-{file}.csv"}).request.path
    user.post(place, {f"ask.{key}": text for key, text in boxes.items()})
    item, refusals = user.work.find(*place.split("/")[1:]), []
    monkeypatch.chdir(user.work.top)
    assert main(jobs.job(item).words, on_refusal=refusals.append) == 2
    asked = jobs.boxes(item)
    said = Wording([*reading_form.shown(item, "", asked)["boxes"], *asked])(refusals[0])
    assert f"“{named}" in said and not TYPISTS_WORDS.search(said)


def test_a_strain_without_a_unit_is_asked_for(user, no_previews):
    rows = "".join(f"{time},{0.1 * time},50\n" for time in range(1, 7))
    shown = user.drop("tests", "bare.csv", f"time [s],Strain,stress [kPa]\n{rows}".encode()).text
    assert shown.index('name="ask.strain"') < shown.index('id="more"') and "“Strain column”" in shown
    assert "ending at a strain of 0.600 %" in user.post("/tests/bare", {"ask.strain": ["2", "%"]}).text
