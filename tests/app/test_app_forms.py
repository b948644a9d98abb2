"""The page's guards and forms, without a browser."""

import io
import re
import socket
import time
import tomllib

import pytest
from conftest import ROOT

from bayes_soil.app import fields, jobs, readings, site_form
from bayes_soil.app.examples import EXAMPLES
from bayes_soil.app.folder import safe_name
from bayes_soil.app.sites import Draft
from bayes_soil.app.wording import _OWN_WORDS, Wording
from bayes_soil.errors import InputError
from bayes_soil.notices import Notice
from bayes_soil.records.reading import read_all
from bayes_soil.site.reading import read_site

SITES = [*sorted((ROOT / "models" / "sites").glob("*.toml")), ROOT / "tests" / "site" / "simulated.sli"]
LAYER = '[load]\nhistory = [["0 d", "50 kPa"]]\n[[{}]]\nthickness = "2 m"\n{}\n'


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.example:8765"},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:9"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_other_sites_are_refused(user, headers):
    for response in (user.get("/", **headers), user.post("/sites", {}, user.own | headers)):
        assert response.status_code == 403 and user.own["X-Token"] not in response.text
    assert not user.work.items("sites")


def test_a_change_needs_the_token(user):
    assert (
        user.post("/sites", {}, {}).status_code
        == user.post("/sites", {}, {"X-Token": "é"}).status_code
        == 403
    )
    assert user.post("/sites", {}).status_code == 200


@pytest.mark.parametrize("name", ["../../out.csv", "..\\..\\out.csv", "..", "NUL.csv", "a" * 400, "<i>.csv"])
def test_a_dropped_file_stays_in_its_folder(user, tmp_path, name):
    response = user.drop("tests", name, b"time [s],<script>x</script>\n1,2\n2,3\n3,4\n")
    [item] = user.work.items("tests")
    assert (
        response.status_code == 200
        and "<script>x" not in response.text
        and "&lt;script&gt;x" in response.text
    )
    assert {path for path in tmp_path.rglob("*") if path.is_file()} == {item.file, item.path / ".page.json"}
    assert item.file.parent.parent == item.path and safe_name(item.name) == item.name


@pytest.mark.parametrize("path", ["/tests/..", "/download/tests/../x/everything", "/report/tests/%2e%2e/x"])
def test_an_address_names_only_what_is_listed(user, path):
    assert user.get(path).status_code == 404


@pytest.mark.parametrize("table", ["layer", "layers"])
def test_a_site_names_no_analysis_outside_the_folder(user, tmp_path, table):
    (tmp_path / "posterior.nc").touch()
    for result in (tmp_path / "posterior.nc", "../../..", "../../tests/../../posterior.nc"):
        response = user.drop("sites", "a.toml", LAYER.format(table, f"result = '{result}'").encode())
        item = user.work.items("sites")[0]
        assert "was not opened" in response.text
        user.post(f"/{item.place}", {"layer.0.source": str(result)})
        with pytest.raises(InputError, match="Soil from"):
            jobs.job(item)
    Draft.saved(item).file.write_text(LAYER.format(table, f"result = '{tmp_path}'"))
    with pytest.raises(InputError, match="not in the work folder"):
        jobs.job(item)


def test_typed_text_is_never_a_flag_or_a_law(user, examples):
    user.drop("tests", "clay.csv", (examples / "simulated-solid.csv").read_bytes())
    [item] = user.work.items("tests")
    user.post("/tests/clay", {"ask.at": "--law=own.py", "ask.priors": "x.toml"})
    assert jobs.job(item).words == ["analyze", "tests/clay/input/clay.csv", "--at=--law=own.py"]
    user.post("/tests/clay", {"ask.law": "tests/clay/input/own.py"})
    with pytest.raises(InputError, match="Choose again"):
        jobs.job(item)


def test_specimens_and_steps_make_analyses_of_their_own(user, examples):
    for name in ("specimens", "clay"):
        user.drop("tests", f"{name}.csv", (examples / f"simulated-{name}.csv").read_bytes())
    user.post("/tests/specimens", {"ask.pick": ["", "S1", "S3"], "ask.method": "pool"})
    user.post("/tests/clay", {"ask.step": "5", "ask.at": "0,5; 30 d"})
    pooled, step = (jobs.job(user.work.find("tests", name)) for name in ("specimens", "clay"))
    assert pooled.words[0] == "pool" and pooled.words[2:] == ["--specimen", "S1", "--specimen", "S3"]
    assert step.words[2:] == ["--step", "5", "--at", "0.5 yr", "--at", "30 d"]
    assert (pooled.folder, step.folder) == ("analysis-S1-S3-pooled", "analysis-step-5")


def test_a_sheet_is_chosen_on_the_page(user):
    from openpyxl import Workbook

    book, content = Workbook(), io.BytesIO()
    for sheet, stress in ((book.active, 25), (book.create_sheet("second"), 75)):
        for row in [("time [s]", "strain [%]", "stress [kPa]"), *((t, t / 9, stress) for t in (1, 2, 3, 4))]:
            sheet.append(row)
    book.save(content)
    assert '<option value="second">' in user.drop("tests", "book.xlsx", content.getvalue()).text
    shown = user.post("/tests/book", {"ask.sheet": "second"}).text
    assert "under 75 kPa" in shown and "25 kPa" not in shown


@pytest.mark.parametrize("file", SITES, ids=lambda file: file.name)
def test_the_form_changes_only_what_was_typed(user, file):
    assert "Cross-section of the ground" in user.drop("sites", file.name, file.read_bytes()).text
    draft = Draft.saved(user.work.items("sites")[0])
    posted = {part.prefix + box.key: part.texts(box) for part in draft.parts for box in part.boxes}
    user.post(f"/{draft.item.place}", posted | {"layer.0.name": 'a "new"\nname'})
    before, after = read_site(file), read_site(draft.file)
    assert after.layers[0].name == 'a "new" name'
    for one, other in zip(before.layers, after.layers, strict=True):
        assert one == other.model_copy(update={"name": one.name, "result": one.result})
    assert repr(after.loads) == repr(before.loads) and after.drains == before.drains
    assert [(e.code, e.template) for e in after.notes] == [(e.code, e.template) for e in before.notes]


def test_a_layer_takes_values_in_place_of_its_water_content(user):
    user.post("/sites", {"name": "a"})
    user.post("/sites/a", {"layer.0.source": "indices", "layer.0.thickness": "3", "action": "remove load.0."})
    typed = {"Cr": "0,05", "Cc": "0.4 to 0.6", "C_alpha_e": "0.02 ± 0.004", "e0": "1.5", "OCR": "1.3"}
    user.post("/sites/a", {f"layer.0.parameters.{name}": text for name, text in typed.items()})
    [layer] = tomllib.loads(user.get("/download/sites/a").text)["layer"]
    assert layer["law"] == "isotache" and "water_content" not in layer
    assert list(layer["parameters"].values()) == [0.05, [0.4, 0.6], {"mean": 0.02, "sd": 0.004}, 1.5, 1.3]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2,5", "2.5 m"),
        ("1,250", "1,250"),
        ("1e-3", "1e-3 m"),
        ("-15 to 15", ["-15 m", "15 m"]),
        ("2-8 ft", ["2 ft", "8 ft"]),
        ("median 4 ± 15 %", {"median": "4 m", "cov": "15 %"}),
    ],
)
def test_a_typed_number_takes_its_boxs_unit_and_no_guess(text, value):
    assert fields.stated(text, "m") == value


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.title)
def test_an_example_is_ready_to_run(user, example):
    assert user.post("/", {"action": example.file}).status_code == 200
    [item] = user.work.items(example.kind)
    assert (user.work.top / jobs.job(item).words[1]).is_file()


def test_heads_stay_with_their_layers():
    tables = {"layer": list("abc"), "water": [{"heads": {"1": "of a", "3": "of c", "b": "of b"}}]}
    site_form.act(tables, "raise layer.2.")
    site_form.act(tables, "remove layer.0.")
    assert tables == {"layer": ["c", "b"], "water": [{"heads": {"1": "of c", "b": "of b"}}]}


def test_every_unit_on_offer_is_read(user):
    rows = "".join(f"{n},{0.001 * n},9,4\n" for n in range(5))
    user.drop("tests", "bare.csv", rows.encode())
    item = user.work.find("tests", "bare")
    given = {"time": ["1", "s"], "strain": ["2", "%"], "load": ["3", "kPa", "4"]}
    given |= {"height": ["2 m"], "diameter": ["70"]}
    item.remember(choices=given)
    assert readings.read(item).found.records[0].load.peak == 5000
    for box in (box for box in readings.boxes(item) if box.kind == "column"):
        for unit in box.choices:
            [spec] = fields.values(box, {box.key: [given[box.key][0], unit]})
            options = {"time": "1 s", "strain": "2 %", "load": "3 kPa", "height": "2 m", "diameter": "70 mm"}
            try:
                read_all(item.file, **options | {box.key: spec})
            except InputError as error:
                assert unit == "e" and "void ratio" in str(error)


def test_a_refusal_names_its_box_and_brings_it_up(user):
    user.drop("tests", "dial.csv", b"time [s],dial [mm],stress [kPa]\n1,0.1,5\n2,0.2,5\n3,0.3,5\n")
    item = user.work.find("tests", "dial")
    shown = user.get("/tests/dial").text
    assert readings.read(item).problem.code == "height.missing"
    assert "“Specimen height”" in shown and "--height" not in shown and str(item.file) not in shown
    assert shown.index('name="ask.height"') < shown.index('id="more"')


def test_a_column_without_a_unit_is_asked_for(user):
    shown = user.drop("tests", "bare.csv", b"time,strain [%],stress [kPa]\n1,0.1,5\n2,0.2,5\n3,0.3,5\n").text
    assert readings.read(user.work.find("tests", "bare")).unitless == {"time": "1"}
    assert "Which unit is meant?" in shown and "--time" not in shown
    user.drop("tests", "barer.csv", b"time,strain,stress\n1,0.1,5\n2,0.2,5\n3,0.3,5\n")
    assert readings.read(user.work.find("tests", "barer")).unitless == {
        "time": "1",
        "strain": "2",
        "load": "3",
    }


@pytest.mark.parametrize(
    ("key", "code", "box"),
    [
        ("limit", "quantity.unreadable", "Allowed settlement"),
        ("draws", "argument.invalid", "Number of simulations"),
    ],
)
def test_a_commands_refusal_reaches_the_page_in_parts(user, key, code, box):
    user.post("/", {"action": "models/sites/footing.toml"})
    user.post("/sites/footing", {f"ask.{key}": "deep", "action": "run"})
    run = user.app.config["RUNS"].of(user.work.find("sites", "footing"))
    deadline = time.monotonic() + 120
    while run.state == "running" and time.monotonic() < deadline:
        time.sleep(0.1)
    assert (run.problem.code, run.problem.option) == (code, key)
    shown = user.get("/sites/footing").text
    assert f"“{box}”" in shown and f"--{key}" not in shown


def test_a_sites_key_is_named_by_its_box(user):
    user.post("/", {"action": "models/sites/footing.toml"})
    shown = user.post("/sites/footing", {"layer.0.unit_weight": "-3"}).text
    assert re.search(r"Layer 1[^<]*“Unit weight”", shown)


def test_the_pages_own_words_are_for_codes_that_the_readers_give():
    readers = "".join(file.read_text("utf-8") for file in (ROOT / "bayes_soil" / "records").rglob("*.py"))
    assert [code for code, _ in _OWN_WORDS if f'code="{code}"' not in readers] == []


def test_only_marked_names_are_reworded():
    wording = Wording([fields.Field("height", "Height")])
    notice = Notice("<file:a/b c.csv>: '--height' is no <flag:height>.", code="x.invalid", typed="Type it.")
    assert wording(notice) == "b c.csv: '--height' is no “Height”."
    assert wording(Notice("It is low.", code="x.invalid", option="height")) == "It is low. See “Height”."
    assert wording("A release's note on --height.") == "A release's note on --height."


def test_a_taken_port_is_told(cli, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        outcome = cli("app", "--port", taken.getsockname()[1], "--no-browser", "--folder", tmp_path)
    assert outcome.status == 2 and "is taken" in outcome.err
