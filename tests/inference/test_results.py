"""Saved analyses: whole, safe from faults, and readable by later releases."""

import errno
import shutil
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest

import bayes_soil as bs
from bayes_soil.notices import Effect, Notice

SAVED = Path(__file__).parents[1] / "saved"


@pytest.fixture(scope="module")
def analysis(examples):
    record = bs.read(examples / "simulated-clay.csv", step=3)
    return bs.analyze(record, ["consolidation", "hereditary"], priors={"hereditary": {"beta": 0.9}}, seed=7)


def test_a_saved_analysis_reloads_whole(analysis, tmp_path):
    again = bs.load(analysis.save(tmp_path))
    assert str(again.to_dict(["1 h", "50 yr"])) == str(analysis.to_dict(["1 h", "50 yr"]))
    assert np.array_equal(again["hereditary"].closest.tangent, analysis["hereditary"].closest.tangent)
    assert again.seed == 7 and again["hereditary"].priors == analysis["hereditary"].priors
    for new, old in zip(
        (*again.records, *again.records[0].earlier),
        (*analysis.records, *analysis.records[0].earlier),
        strict=True,
    ):
        np.testing.assert_equal(
            vars(new) | {"load": vars(new.load), "earlier": 0},
            vars(old) | {"load": vars(old.load), "earlier": 0},
        )


def test_notes_and_warnings_keep_their_codes(tmp_path):
    old = bs.load(SAVED / "format-1.nc")
    note = Notice("Took <flag:height> as 20 mm.", code="height.assumed", effect=Effect.INFORMS)
    warning = Notice("It is off.", code="fit.unconverged", effect=Effect.INVALIDATES, size=0.2).about("clay")
    record = replace(old.records[0], notes=(note, "My own note."))
    observations = replace(old.observations, records=(record,), notes=(note,))
    again = bs.load(replace(old, observations=observations, warnings=(warning, "Plain.")).save(tmp_path))

    assert again.records[0].notes == record.notes and again.warnings == (warning, "Plain.")
    assert again.records[0].notes[0].parts() == again.observations.notes[0].parts() == note.parts()
    assert again.warnings[0].parts() == warning.parts()
    assert again.records[0].notes[1].effect == Effect.INFORMS and again.warnings[1].effect == Effect.WEAKENS


@pytest.mark.parametrize("name", ["format-1.nc", "format-1-staged.nc", "format-2.nc", "format-3.nc"])
def test_the_plain_text_of_an_older_file_comes_back_as_notices(name):
    old = bs.load(SAVED / name)
    for each in (*old.warnings, *old.observations.notes, *old.records[0].notes):
        assert each.code == "other.untyped"


def test_arviz_opens_a_saved_analysis(analysis, tmp_path):
    import arviz

    tree = arviz.from_netcdf(analysis.save(tmp_path))
    assert tree.attrs["format"] == 3
    assert "cv" in arviz.summary(tree).index and "alpha" in arviz.summary(tree["laws/hereditary"]).index


@pytest.mark.usefixtures("no_pixels")
def test_format_1_still_opens():
    """The file is a standard solid's fit to data/simulated-solid.csv. Never remake it."""
    old = bs.load(SAVED / "format-1.nc")
    assert old.weights == {"standard-solid": 1.0} and old.records[0].simulated
    assert np.median(old["standard-solid"].draws["H"]) == pytest.approx(3.51e6, rel=0.02)
    assert float(old.forecast("1 d").median()) == pytest.approx(28.3e3 / 3.51e6, rel=0.02)
    assert "Creep analysis" in bs.to_html(old)


@pytest.mark.usefixtures("no_pixels")
def test_format_2_still_opens():
    """The file is a fit by steps to data/simulated-oedometer.csv. Never remake it."""
    old = bs.load(SAVED / "format-2.nc")
    assert old.weights == {"isotache-abc": 1.0} and old.records[0].simulated
    assert np.median(old["isotache-abc"].draws["b"]) == pytest.approx(0.155, rel=0.01)
    assert float(old.forecast("1 yr").median()) == pytest.approx(0.271, rel=0.02)
    assert "Creep analysis" in bs.to_html(old)


def test_format_3_still_opens():
    """The file is a fit to three simulated specimens of a standard solid that differ. Never remake it."""
    old = bs.load(SAVED / "format-3.nc")
    fit = old["standard-solid"]
    assert np.median(fit.draws["n"]) == pytest.approx(640, rel=0.05)
    assert fit.closest.tangent.shape[0] == fit.closest.residual.size == old.observations.strain.size
    assert old.checks["standard-solid"].exact and old.scatter == pytest.approx(0.1, rel=0.1)
    assert float(old.forecast("2 h", specimen=3).median()) == pytest.approx(1.1 * 6e4 / 3.51e6, rel=0.01)
    assert "Creep analysis" in bs.to_html(old, figures=False)


def test_an_earlier_result_is_never_replaced_unasked(analysis, cli, examples, tmp_path, no_figures):
    before = analysis.save(tmp_path).read_bytes()
    with pytest.raises(bs.InputError, match="already exists"):
        analysis.save(tmp_path)
    command = ("analyze", examples / "simulated-solid.csv", "--law", "standard-solid", "--out", tmp_path)
    refused = cli(*command)
    assert refused.status == 2 and "--overwrite" in refused.err
    assert (tmp_path / "posterior.nc").read_bytes() == before
    assert cli(*command, "--overwrite").status == 0
    assert list(bs.load(tmp_path).fits) == ["standard-solid"]


@pytest.mark.parametrize("fault", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()])
def test_a_fault_while_saving_leaves_the_earlier_result(analysis, tmp_path, monkeypatch, fault):
    before, write = analysis.save(tmp_path).read_bytes(), Path.write_bytes

    def half(path, content):
        write(path, content[:1000])
        raise fault

    monkeypatch.setattr(Path, "write_bytes", half)
    with pytest.raises(bs.InputError if isinstance(fault, OSError) else KeyboardInterrupt):
        analysis.save(tmp_path, overwrite=True)
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [before]


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_process_leaves_the_earlier_result(analysis, examples, tmp_path, how):
    before = analysis.save(tmp_path).read_bytes()
    command = [
        sys.executable,
        "-m",
        "bayes_soil",
        "analyze",
        examples / "simulated-clay.csv",
        "--out",
        tmp_path,
    ]
    with subprocess.Popen(
        [*command, "--overwrite"],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as running:
        assert "Fitting" in running.stderr.readline()
        running.send_signal(how)
        rest = running.stderr.read()
    assert running.returncode == (130 if how == signal.SIGINT else -how) and "Traceback" not in rest
    assert (tmp_path / "posterior.nc").read_bytes() == before


def test_a_damaged_or_newer_file_gets_a_clear_message(tmp_path):
    path, whole = tmp_path / "posterior.nc", (SAVED / "format-1.nc").read_bytes()
    with h5py.File(SAVED / "format-1.nc") as file:
        draws = file["laws/standard-solid/posterior/H"].id.get_chunk_info(0).byte_offset + 100
    for content in (b"", b"text", whole[: len(whole) // 2], whole[:draws] + b"spoilt" + whole[draws + 6 :]):
        path.write_bytes(content)
        with pytest.raises(bs.InputError, match="damaged"):
            bs.load(path)
    shutil.copy(SAVED / "format-1.nc", path)
    with h5py.File(path, "r+") as file:
        file.attrs["format"] = 99
    with pytest.raises(bs.InputError, match="Upgrade"):
        bs.load(path)
    with pytest.raises(bs.InputError, match="no such file"):
        bs.load(tmp_path / "elsewhere")


@pytest.mark.filterwarnings("ignore::UserWarning", "ignore::FutureWarning")
def test_the_files_for_arviz_serve_as_the_manual_says(cli, examples, tmp_path, monkeypatch, no_figures):
    import re

    import matplotlib

    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data").symlink_to(examples)
    section = (examples.parent / "docs" / "pymc.md").read_text().partition("## ArviZ")[2]
    command, script = re.findall(r"```\w+\n(.*?)```", section, re.S)
    assert cli(*command.split()[1:]).status == 0
    exec(script, names := {})
    az, trees = names["az"], names["trees"]
    assert set(az.compare(trees).index) == set(trees)
    for law, tree in trees.items():
        # Wander fills the gaps between readings for any law, so LOO's order is luck; its values are not.
        assert az.loo(tree).elpd == pytest.approx(bs.load("solid").checks[law].leave_one_out.elpd, abs=1)
        ours, theirs = bs.load("solid").checks[law].sensitivity, az.psense_summary(tree)["prior"]
        assert ours == pytest.approx(dict(theirs[list(ours)]), abs=1e-3)
    assert "Add --out" in cli("analyze", "data/simulated-solid.csv", "--arviz").err


def test_xarray_reads_back_the_groups_that_were_written(tmp_path):
    import xarray

    from bayes_soil.inference.results.netcdf import write_groups

    draws = {
        "E": (("chain", "draw"), [[1.5, np.nan]], {"unit": "Pa"}),
        "off": (("chain", "draw"), [[True, False]]),
    }
    groups = {
        "/": xarray.Dataset(attrs={"format": 2, "facts": "Cα"}),
        "laws/own/posterior": xarray.Dataset(draws, {"chain": [0], "draw": [0, 1]}),
        "observed": xarray.Dataset({"strain": ("reading", [0.1])}, {"time": ("reading", [5.0])}),
    }
    write_groups(groups, tmp_path / "groups.nc")
    with xarray.open_datatree(tmp_path / "groups.nc", engine="h5netcdf") as tree:
        xarray.testing.assert_identical(tree.load(), xarray.DataTree.from_dict(groups))
