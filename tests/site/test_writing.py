"""A site's tables, written as TOML, read back as they were."""

import tomllib

import pytest
from conftest import ROOT

from bayes_soil.errors import InputError
from bayes_soil.notices import Effect, Notice
from bayes_soil.site.files import read_tables
from bayes_soil.site.writing import site_text

SITES = [*sorted((ROOT / "models" / "sites").glob("*.toml")), ROOT / "tests" / "site" / "simulated.sli"]


@pytest.mark.parametrize("path", SITES, ids=lambda path: path.name)
def test_a_written_site_reads_back_the_same(tmp_path, path):
    stated = read_tables(path)
    (tmp_path / "site.toml").write_text(site_text(stated.tables, stated.notes))
    again = read_tables(tmp_path / "site.toml")
    assert (again.tables, again.notes) == (stated.tables, stated.notes)


def test_odd_names_and_long_values_are_kept_within_the_width():
    layer = {
        "name": 'klei "à" \\ \x7f\x1b\n',
        "bottom": [[f"{x} m", "-4 m"] for x in range(30)],
        "parameters": {f"J{number}": {"mean": 1e-9, "cov": 0.2} for number in range(9)},
        "cv": "1 m^2/yr",
    }
    tables = {"layer": [layer, layer], "water": [{"heads": {"1st sand.b": "0 m"}}], "format": 2}
    text = site_text(tables, [], "From a\x00b.sli.\nformat = 9")
    assert tomllib.loads(text) == tables
    assert max(map(len, text.splitlines())) <= 110


def test_a_note_keeps_its_parts_and_its_odd_characters(tmp_path):
    template = 'The load \'a """ \\ b\' is odd. ' * 9 + 'Mend <key:outline> "so"'
    note = Notice(template, code="cut.different", effect=Effect.WEAKENS)
    (tmp_path / "site.toml").write_text(site_text({"format": 3}, [note, "Plain words."]))
    kept, plain = read_tables(tmp_path / "site.toml").notes
    assert kept.parts() == note.parts()
    assert (plain, plain.code, plain.effect) == ("Plain words.", "other.untyped", Effect.INFORMS)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('note = "soft"', r"under \[\[note\]\]"),
        ("[[note]]\ncode = 'a.b'", "note 1: text is missing"),
        ("[note]\ntext = 'soft'\neffect = 'stops'", "weakens"),
    ],
)
def test_a_mistake_in_a_note_is_named(tmp_path, text, words):
    (tmp_path / "site.toml").write_text(text)
    with pytest.raises(InputError, match=words):
        read_tables(tmp_path / "site.toml")
