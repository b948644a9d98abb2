"""A file that is dropped on a plate is checked before it replaces anything."""

import io

import pytest
from conftest import ROOT

from bayes_soil.app import history, readings

pytestmark = pytest.mark.usefixtures("stand_in", "no_previews")
PLATE = "plates/plate"
LINES = (ROOT / "data" / "simulated-plate.csv").read_text().splitlines(keepends=True)
HEAD, ROWS = LINES[:4], LINES[4:]
PROJECT = (ROOT / "tests" / "site" / "simulated.sli").read_bytes()


def text(lines):
    return "".join(lines).encode()


def surveys(plate):
    return readings.read(plate).found.plates[0].time.size


@pytest.fixture
def plate(user):
    """With all but five of the surveys, at x = 13 m on a site, and forecast."""
    user.post("/", {"action": "models/sites/monitor.toml"})
    user.drop("plates", "plate.csv", text(LINES[:-5]))
    user.post(f"/{PLATE}", {"ask.site": "monitor"})
    return user.run(PLATE, {"ask.point plate": "13", "ask.limit": "1200"})


def test_the_place_survives_a_longer_file_and_the_old_forecast_comes_back(user, plate):
    user.drop(PLATE, "week 40.csv", text(LINES))
    [forecast] = user.finish(PLATE).results
    assert all(each in forecast.note["command"] for each in ("week 40.csv", "13 m,0 m", "1200 mm"))
    user.post(f"/{PLATE}", {"action": "undo"})
    assert surveys(plate) == len(ROWS) - 5 and not forecast.out_of_date
    assert "plate.csv" in forecast.note["command"] and "13 m,0 m" in forecast.note["command"]


@pytest.mark.parametrize("new", [HEAD + ROWS[-5:], HEAD[-1:] + ROWS[-7:], ROWS[-5:], HEAD[-1:] + ROWS[-5:-4]])
def test_only_new_rows_are_offered_as_an_addition(user, plate, new):
    assert "Add them to the record" in user.drop(PLATE, "new.csv", text(new)).text
    assert plate.file.name == "plate.csv" and not plate.results[0].out_of_date
    user.post(f"/{PLATE}", {"action": "offered joined"})
    assert plate.file.read_bytes() == text(LINES[: LINES.index(new[-1]) + 1])
    assert "13 m,0 m" in user.finish(PLATE).results[0].note["command"]


def test_new_levels_in_a_workbook_count_from_the_records_first(user):
    from datetime import datetime, timedelta

    from openpyxl import Workbook

    def book(weeks):
        book, content = Workbook(), io.BytesIO()
        book.active.append(["date", "plate level [m]", "fill thickness [m]"])
        for week in weeks:
            book.active.append([datetime(2024, 3, 4) + timedelta(weeks=week), 2.125 - 0.01 * week, 2])
        book.save(content)
        return content.getvalue()

    user.drop("plates", "plate.xlsx", book(range(8)))
    assert "110 mm on day 77" in user.drop(PLATE, "new.xlsx", book(range(8, 12))).text


def test_a_chosen_column_is_followed_when_another_is_put_before_it(user, plate):
    user.post(f"/{PLATE}", {"ask.settlement": ["2", "m"]})
    wider = [line.replace(",", ",7," if line in ROWS else ",crew,", 1) for line in LINES]
    user.drop(PLATE, "wider.csv", text(wider))
    assert plate.choices["settlement"] == ["3", "m"] and surveys(user.finish(PLATE)) == len(ROWS)


def test_a_file_that_alters_the_record_is_asked_about(user, plate):
    other = text(LINES).replace(b"14,0.081", b"14,0.091")
    assert "changes the settlement in 1 of" in user.drop(PLATE, "other.csv", other).text
    assert "has not replaced" not in user.post(f"/{PLATE}", {"action": "offered neither"}).text
    assert plate.file.name == "plate.csv"
    user.drop(PLATE, "other.csv", other)
    user.post(f"/{PLATE}", {"action": "offered file"})
    assert user.finish(PLATE).file.read_bytes() == other


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("dike.sli", PROJECT),
        ("dike.txt", PROJECT),
        ("scan.pdf", b"%PDF-1.7\n%\xe2\xe3\xcf\xd3\n1 0 obj\n<<>>\nstream\n\x00\x01\x02"),
        ("empty.csv", b""),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_file_without_surveys_leaves_the_plate_unharmed(user, plate, name, content):
    before = history.contents(plate)
    response = user.drop(PLATE, name, content)
    assert response.status_code == 400 and "unchanged" in response.text
    assert history.contents(plate) == before and list(plate.file.parent.iterdir()) == [plate.file]


def test_a_plate_that_a_release_left_with_a_project_opens_and_goes_back(user, plate):
    plate.take("dike.sli", io.BytesIO(PROJECT))
    page = user.get(f"/{PLATE}")
    assert (
        "Go back to an earlier one" in page.text
        and "use file plate.csv" in user.get(f"/history/{PLATE}").text
    )
    user.post(f"/{PLATE}", {"action": "use file plate.csv"})
    assert not plate.results[0].out_of_date and plate.choices["point plate"] == ["13"]


def test_several_files_are_dropped_at_once_and_a_bad_one_bars_no_other(user):
    files = [
        (io.BytesIO(text(LINES)), "a.csv"),
        (io.BytesIO(b"?"), "b.sli"),
        (io.BytesIO(text(LINES)), "c.csv"),
    ]
    assert "b.sli" in user.post("/plates", {"file": files}).text
    assert sorted(each.name for each in user.work.items("plates")) == ["a", "c"]


def test_a_plate_opens_with_a_real_project_as_its_file(user, plate, real_data):
    with (real_data / "d-settlement" / "Tutorial-2a.sli").open("rb") as content:
        plate.take("dike.sli", content)
    assert [user.get(path).status_code for path in ("/plates", f"/{PLATE}", f"/{PLATE}/forecast")] == [
        200
    ] * 3
