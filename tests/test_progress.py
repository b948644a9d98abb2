import io
import sys
import time
import types
from concurrent.futures import ThreadPoolExecutor

import pytest

import bayes_soil as bs
from bayes_soil import progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture(autouse=True)
def at_once(monkeypatch):
    monkeypatch.setattr(progress, "DELAY", 0.0)
    monkeypatch.setattr(progress, "_REFRESH", 0.01)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("BAYES_SOIL_PROGRESS", raising=False)


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_a_terminal_gets_a_bar_with_the_time_left_and_its_cursor_back(monkeypatch):
    monkeypatch.setattr(sys, "stderr", stream := Terminal())
    with pytest.raises(KeyboardInterrupt), progress.task("Solving", 4, seconds=80):
        until(lambda: " left" in stream.getvalue())
        raise KeyboardInterrupt
    assert "Solving" in stream.getvalue()
    assert stream.getvalue().rfind("\x1b[?25h") > stream.getvalue().rfind("\x1b[?25l")
    assert progress.bars_console() is None


@pytest.mark.parametrize(("stream", "setting"), [(io.StringIO(), ""), (Terminal(), "off")])
def test_a_pipe_and_a_user_who_asks_get_none(monkeypatch, stream, setting):
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setenv("BAYES_SOIL_PROGRESS", setting)
    for _ in progress.track(range(3), "Solving"):
        time.sleep(0.03)
    assert stream.getvalue() == ""


def test_a_notebook_gets_one_output_that_is_updated_and_then_cleared(monkeypatch):
    shown = []
    handle = types.SimpleNamespace(update=lambda content, **_: shown.append(content))
    shell = types.SimpleNamespace(kernel=object())
    monkeypatch.setitem(sys.modules, "IPython", types.SimpleNamespace(get_ipython=lambda: shell))
    monkeypatch.setitem(
        sys.modules, "IPython.display", types.SimpleNamespace(display=lambda *_, **__: handle)
    )
    with progress.task("Solving", 4):
        until(lambda: shown)
    assert shown[0].row_count == 1 and shown[-1] == {"text/plain": ""}


def test_a_listener_hears_every_thread():
    heard = []
    with (
        progress.listening(heard.append),
        progress.task("Solving", 200) as task,
        ThreadPoolExecutor(4) as pool,
    ):
        list(pool.map(task.advance, [1] * 200))
    assert len(heard) == 202
    assert (heard[0].share, heard[-1].share, heard[-1].finished) == (0, 1, True)


def test_a_long_job_says_so_beforehand_or_once_its_pace_shows(caplog, monkeypatch):
    with progress.task("Solving", 10, seconds=360, shorten="Fewer --draws"):
        assert caplog.messages == ["Solving will take about 6 minutes. Fewer --draws would shorten it."]
    caplog.clear()
    clock = types.SimpleNamespace(monotonic=lambda: 0.0)
    monkeypatch.setattr(progress, "time", clock)
    with progress.task("Searching", 10, seconds=5) as task:
        assert not caplog.messages
        clock.monotonic = lambda: 20.0
        task.advance()
        assert task.state().left == 180
        task.advance()
    assert caplog.messages == ["Searching will take about 3 minutes."]


def test_items_side_by_side_are_not_timed_by_the_first_to_end(caplog, monkeypatch):
    clock = types.SimpleNamespace(monotonic=lambda: 0.0)
    monkeypatch.setattr(progress, "time", clock)
    with progress.task("Fitting", 8, abreast=2) as task:
        clock.monotonic = lambda: 40.0
        task.advance()
        assert task.state().left == 120  # four rounds, not eight
        task.advance()
        clock.monotonic = lambda: 42.0  # the first two had the compiling to do
        task.advance()
    assert not caplog.messages


def test_each_run_of_the_sampler_counts_its_draws(examples):
    heard = []
    with progress.listening(heard.append):
        bs.analyze(bs.read(examples / "simulated-solid.csv"), "standard-solid")
    ends = [each.share for each in heard if each.description == "Sampling standard-solid" and each.finished]
    assert len(ends) >= 2 and set(ends) == {1}


@pytest.mark.parametrize(
    ("cycles", "laws", "backend", "mend"),
    [
        (1, None, "", None),
        (60, None, "", "Naming one --law"),
        (60, "hardening", "", None),
        (1, None, "pymc", "Unsetting BAYES_SOIL_BACKEND"),
    ],
)
def test_a_fit_that_will_take_minutes_says_so_before_it_samples(
    monkeypatch, caplog, cycles, laws, backend, mend
):
    def stop(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setenv("BAYES_SOIL_BACKEND", backend)
    monkeypatch.setattr("bayes_soil.inference.fitting.Fitter.fit", stop)
    load = bs.Load.table([(600 * k, 1e4 + 4e4 * (k % 2)) for k in range(2 * cycles + 1)])
    solid = {"E": 6e6, "H": 3e6, "n": 300.0}
    record = bs.simulate("standard-solid", solid, load, 1200 * cycles, readings=1000, noise=2e-5)
    with pytest.raises(KeyboardInterrupt):
        bs.analyze(record, laws, cores=2)
    notices = [each for each in caplog.messages if "will take about" in each]
    assert len(notices) == bool(mend) and all(mend in each for each in notices)


def test_writing_a_record_counts_its_rows(tmp_path):
    heard = []
    record = bs.simulate("standard-solid", {"E": 6e6, "H": 3e6, "n": 300.0}, 5e4, 3600, readings=50_000)
    with progress.listening(heard.append):
        bs.write_record(record, tmp_path / "long.csv")
    assert [each.share for each in heard] == [0, 0.4, 0.8, 1, 1]


def test_the_wait_for_the_solvers_machine_code_is_shown(monkeypatch, examples):
    from bayes_soil.ground import solver

    march, heard = solver._march, []

    def not_yet_loaded(*arguments):
        not_yet_loaded.signatures = ["loaded"]
        return march(*arguments)

    not_yet_loaded.signatures = []
    monkeypatch.setattr(solver, "_march", not_yet_loaded)
    with progress.listening(heard.append):
        bs.settlement(examples.parent / "models" / "sites" / "monitor.toml", "1 yr", nominal=True)
    assert [each.finished for each in heard if each.description == "Preparing the solver"] == [False, True]
