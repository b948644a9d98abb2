"""A result folder changes whole or not at all."""

import errno
import itertools
import os
import shutil
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import bayes_soil as bs
from bayes_soil import InputError, files, result_folder
from bayes_soil.cli.output import Output
from bayes_soil.report.page import Page
from bayes_soil.result_folder import replacing, settle

MINE = {"notes.txt": "mine", "tables/mine.csv": "mine"}
OLD = dict.fromkeys(("posterior.nc", "report.html", "tables/a.csv", "tables/stale.csv"), "old")
NEW = dict.fromkeys(("posterior.nc", "report.html", "tables/a.csv", "tables/b.csv"), "new")


def put(folder, contents):
    for name, text in contents.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


def held(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_text() for path in folder.rglob("*") if path.is_file()
    }


def change(folder):
    with replacing(folder, ["tables/stale.csv"]) as new:
        put(new, NEW)


@pytest.fixture
def before_move(monkeypatch):
    """Call something before each rename, with its number and its two paths."""
    rename = os.replace
    monkeypatch.setattr(files.time, "sleep", lambda _: None)

    def install(action):
        count = itertools.count()

        def replace(source, target):
            action(next(count), source, target)
            rename(source, target)

        monkeypatch.setattr(os, "replace", replace)

    return install


@pytest.mark.parametrize("fault", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()])
@pytest.mark.parametrize("moment", range(9))
def test_a_fault_at_any_moment_changes_nothing(tmp_path, before_move, moment, fault):
    def fail(number, *_):
        if number == moment:
            raise fault

    put(tmp_path, MINE | OLD)
    before_move(fail)
    with pytest.raises(InputError if isinstance(fault, OSError) else KeyboardInterrupt):
        change(tmp_path)
    assert held(tmp_path) == MINE | OLD


def test_a_kill_at_any_moment_never_mixes_two_results_and_the_next_use_makes_it_whole(tmp_path, before_move):
    folder = put(tmp_path / "out", MINE | OLD)
    # A copy is what a kill would leave.
    before_move(lambda number, *_: shutil.copytree(folder, tmp_path / f"killed-{number}"))
    change(folder)
    before_move(lambda *_: None)
    assert held(folder) == MINE | NEW
    settled = []
    for killed in tmp_path.glob("killed-*"):
        seen = {name: text for name, text in held(killed).items() if not name.startswith(".")}
        assert MINE.items() <= seen.items() and not {"old", "new"} <= set(seen.values())
        assert "report.html" not in seen or seen in (MINE | OLD, MINE | NEW)
        settle(killed)
        settled.append(held(killed))
    assert (settled.count(MINE | OLD), settled.count(MINE | NEW), len(settled)) == (5, 4, 9)


def test_a_writer_at_work_is_left_alone(tmp_path):
    with replacing(tmp_path) as new:
        put(new, NEW)
        settle(tmp_path)
    assert held(tmp_path) == NEW


def test_a_users_folder_under_a_results_name_is_kept(tmp_path):
    put(tmp_path, {"report.html/thesis.txt": "mine"})
    with pytest.raises(InputError, match="is a folder"):
        change(tmp_path)
    assert held(tmp_path) == {"report.html/thesis.txt": "mine"}


def test_a_failed_first_result_leaves_no_folder(tmp_path):
    with pytest.raises(KeyboardInterrupt), replacing(tmp_path / "out") as new:
        put(new, NEW)
        raise KeyboardInterrupt
    assert not (tmp_path / "out").exists()


def test_a_table_open_in_excel_keeps_the_whole_earlier_analysis(
    tmp_path, cli, examples, before_move, no_figures
):
    command = ("analyze", examples / "simulated-solid.csv", "--law", "standard-solid", "--out", tmp_path)
    assert cli(*command).status == 0
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    table = sorted(tmp_path.glob("tables/*.csv"))[1]

    def hold(_, *paths):
        if table in paths:
            raise PermissionError(errno.EACCES, "The file is being used by another process")

    before_move(hold)
    outcome = cli(*command, "--seed", 1, "--overwrite")
    assert outcome.status == 2 and str(table) in outcome.err and "Excel" in outcome.err
    assert {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()} == before


def test_earlier_tables_go_unless_the_user_made_or_changed_them(tmp_path, cli, examples, no_figures):
    for folder in ("plain", "edited"):
        assert cli("three-point", examples / "loam.csv", "--out", tmp_path / folder).status == 0
    earlier = {path.name for path in tmp_path.glob("plain/tables/*.csv")}
    put(tmp_path / "edited", MINE | {f"tables/{name}": "edited" for name in earlier})
    for folder in ("plain", "edited"):
        assert cli("inspect", examples / "loam.csv", "--out", tmp_path / folder, "--overwrite").status == 0
    later = {path.name for path in tmp_path.glob("plain/tables/*.csv")}
    assert earlier and not earlier & later
    assert {path.name for path in tmp_path.glob("edited/tables/*.csv")} == earlier | later | {"mine.csv"}


def test_a_refusal_names_the_file_in_its_final_place(tmp_path):
    with pytest.raises(InputError) as refused, replacing(tmp_path) as new:
        raise InputError(f"Cannot write <file:{new / 'a.csv'}>; see <flag:out>.", code="output.unwritable")
    assert str(refused.value) == f"Cannot write {tmp_path / 'a.csv'}; see --out."
    assert (refused.value.notice.code, refused.value.notice.option) == ("output.unwritable", "out")


def deliver(output, run, **more):
    output.deliver(lambda: {"run": run}, lambda: Page(title=run, subject="", answer=[]), **more)


def test_of_two_runs_on_one_new_folder_neither_result_is_lost(tmp_path):
    output = Output(out=tmp_path / "out")
    output.check()
    deliver(output, "first")
    for run, apart in (("second", "run-2"), ("third", "run-3")):
        with pytest.raises(InputError, match=f"this one's is in .*{apart}") as refused:
            deliver(output, run)
        assert refused.value.notice.code == "output.exists"
        assert run in (output.out / apart / "result.json").read_text()
        assert (output.out / apart / "report.html").exists()
    assert "first" in (output.out / "result.json").read_text()


def test_overwrite_never_loses_what_another_run_added_to_the_kept_forecasts(tmp_path):
    output = Output(out=tmp_path, overwrite=True)
    deliver(output, "first")
    with pytest.raises(InputError, match="Another run"):
        deliver(output, "second", outdated=lambda: True)
    assert "first" in (tmp_path / "result.json").read_text()


@pytest.fixture(params=[errno.ENOLCK, errno.EOPNOTSUPP, errno.EACCES])
def no_locks(request, monkeypatch):
    """A share that can neither lock a file, nor link one, nor say when one is on disk."""

    def failing(number):
        def fail(*_, **__):
            raise OSError(number, os.strerror(number))

        return fail

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", failing(request.param))
    monkeypatch.setattr(os, "link", failing(errno.EPERM))
    monkeypatch.setattr(os, "fsync", failing(errno.EINVAL))


def race(folder):
    """Four writers that end together. What each file of the folder then holds."""
    together = threading.Barrier(4)

    def write(run):
        with replacing(folder, taken=(folder / "report.html").exists) as new:
            put(new, dict.fromkeys(NEW, run))
            together.wait(10)

    with ThreadPoolExecutor(4) as pool:
        ends = [pool.submit(write, run) for run in "abcd"]
    assert sorted(type(end.exception()).__name__ for end in ends) == ["InputError"] * 3 + ["NoneType"]
    found = held(folder)
    results = [{found.pop(place + name) for name in NEW} for place in ("", "run-2/", "run-3/", "run-4/")]
    assert sorted(map("".join, results)) == list("abcd") and not found


def test_writers_that_end_together_take_turns(tmp_path):
    race(tmp_path / "out")


def test_a_share_that_cannot_lock_takes_results_all_the_same(tmp_path, no_locks):
    race(tmp_path / "raced")
    output = Output(out=tmp_path / "out")
    output.check()
    deliver(output, "first")
    assert "first" in (output.out / "result.json").read_text()


def test_without_locks_a_killed_writer_is_known_by_its_age(tmp_path, no_locks, before_move):
    folder, killed = put(tmp_path / "out", OLD), tmp_path / "killed"
    before_move(lambda number, *_: number == 6 and shutil.copytree(folder, killed))
    change(folder)
    left = held(killed)
    settle(killed)
    assert held(killed) == left != NEW
    long_ago = time.time() - 120
    os.utime(next(killed.glob(".saving-*")), (long_ago, long_ago))
    settle(killed)
    assert held(killed) == NEW


def test_a_writer_that_never_ends_its_moves_costs_no_result(tmp_path, monkeypatch):
    monkeypatch.setattr(result_folder, "_LONGEST_WAIT", 0.05)
    (tmp_path / ".saving-abcdef" / "old").mkdir(parents=True)
    with pytest.raises(InputError, match="run-2"):
        change(tmp_path)
    assert held(tmp_path / "run-2") == NEW


def test_a_saved_analysis_opens_while_no_lock_can_be_had(tmp_path):
    fcntl = pytest.importorskip("fcntl")
    saved = shutil.copy(sorted((Path(__file__).parent / "saved").glob("*.nc"))[0], tmp_path)
    with open(saved, "rb") as holder:
        fcntl.flock(holder, fcntl.LOCK_EX)
        fits = bs.load(saved).fits.values()
    assert all(fit.converged and fit.diagnostics.ess_tail is None for fit in fits)


def test_a_read_only_folder_is_refused_before_the_work_with_its_cause(tmp_path, monkeypatch):
    def read_only(*_, **__):
        raise OSError(errno.EROFS, "Read-only file system")

    monkeypatch.setattr(os, "mkdir", read_only)
    with pytest.raises(InputError, match=r"Read-only file system\. Choose another folder"):
        Output(out=tmp_path / "new" / "out").check()


def test_a_file_that_appears_during_the_writing_is_not_replaced(tmp_path):
    with pytest.raises(InputError, match="already exists"), files.atomic(tmp_path / "a", False) as scratch:
        scratch.write_text("second")
        (tmp_path / "a").write_text("first")
    assert held(tmp_path) == {"a": "first"}


@pytest.mark.parametrize("result", ["tests/clay", "tests/clay/posterior.nc"])
def test_the_advice_for_a_missing_result_names_its_folder(tmp_path, cli, result):
    site = f"[[layer]]\nthickness = '2 m'\nresult = '{result}'\n[load]\nstress = '9 kPa'"
    outcome = cli("settlement", put(tmp_path, {"site.toml": site}) / "site.toml")
    assert outcome.status == 2 and f"--out{tmp_path / 'tests' / 'clay'}`" in "".join(outcome.err.split())
