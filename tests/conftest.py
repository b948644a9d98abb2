import contextlib
import gc
import io
import json
import os
import pickle
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

ROOT = Path(__file__).parent.parent

# As the command does: with so many libraries loaded, each full search for garbage takes tenths of a second.
gc.set_threshold(200_000)
# Also as it does: BLAS threads gain nothing on small matrices, and spin on the core that another test needs.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
threadpool_limits(1)
# PyTensor would note the call stack of each variable that it makes, which slows every compile of a law.
os.environ.setdefault("PYTENSOR_FLAGS", "traceback__limit=0")


@pytest.fixture(scope="session")
def real_data():
    """The folder of real measurements that lies beside the checkout."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real measurements in ../shared/data are not here")
    return folder


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


def run_command(*arguments):
    """Run the command line in this process."""
    from bayes_soil.cli import main

    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = main([str(argument) for argument in arguments])
    return Outcome(status, out.getvalue(), err.getvalue())


@pytest.fixture(scope="session")
def cli():
    return run_command


@pytest.fixture(scope="session")
def examples():
    """The folder of example records."""
    return ROOT / "data"


@pytest.fixture
def uncompiled(monkeypatch):
    """PyTensor in plain Python, which starts at once and runs slowly."""
    import pytensor

    monkeypatch.setattr("bayes_soil.inference.sampling.stock_pymc._functions", {})
    with pytensor.config.change_flags(mode=pytensor.compile.Mode(linker="py", optimizer=None)):
        yield


_REMEMBERED = {}


def _remembering(function, inputs):
    """`function`, run only once in this process for the same `inputs` of its arguments."""

    def once(*arguments):
        pickler = pickle.Pickler(key := io.BytesIO())
        pickler.fast = True  # equal values then give equal bytes, whether or not they are one object
        pickler.dump((function.__module__, function.__name__, inputs(*arguments)))
        if key.getvalue() not in _REMEMBERED:
            _REMEMBERED[key.getvalue()] = function(*arguments)
        return _REMEMBERED[key.getvalue()]

    return once


@pytest.fixture
def shared_chains(monkeypatch):
    """Tests that fit the same example with the same seed share its chains. All that follows is done anew.

    It is not for a test that alters a sampler, that asks whether a seed repeats, or whose plate has a site.
    """
    from bayes_soil.inference import fitting
    from bayes_soil.workflows.monitor import one_plate

    def of_a_law(target, rng, *options):
        model = target.law.name, target.likelihood.title, target._variant
        return model, target._data, target.seeds, rng.bit_generator.state, options[1:]  # less the cores

    def of_a_plate(model, surveys, end, seed, prior=None):
        return model, surveys, end, seed, prior

    for name in ("sample", "short_run"):
        monkeypatch.setattr(fitting, name, _remembering(getattr(fitting, name), of_a_law))
    for name in ("update", "short_run"):
        monkeypatch.setattr(one_plate, name, _remembering(getattr(one_plate, name), of_a_plate))


@contextlib.contextmanager
def blank_figures():
    """For a report that is only a by-product, or whose figures another test draws."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("bayes_soil.report.html._pixels", lambda figure: np.zeros((1, 1, 4), np.uint8))
        yield


@pytest.fixture
def no_figures():
    with blank_figures():
        yield


@contextlib.contextmanager
def figures_without_pixels():
    """Each figure is put on its axes, but not laid out or rendered. Another test renders such a report."""
    from matplotlib.figure import Figure

    from bayes_soil.report import style

    def plotted(figure):
        figure.draw(style.axes(Figure().add_subplot()))
        return np.zeros((1, 1, 4), np.uint8)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("bayes_soil.report.html._pixels", plotted)
        yield


@pytest.fixture
def no_pixels():
    with figures_without_pixels():
        yield


@pytest.fixture
def few_draws(monkeypatch):
    """For a settlement whose chances and band the test does not look at."""
    monkeypatch.setattr("bayes_soil.workflows.settlement.USUAL_DRAWS", 200)
    monkeypatch.setattr("bayes_soil.workflows.settlement.USUAL_DRAWS_ALONG", 100)


@pytest.fixture
def table(tmp_path):
    """Save columns by name as a file of readings, under any lines on top."""

    def save(columns, top=""):
        cells = np.broadcast_arrays(*(np.array(each, object) for each in columns.values()))
        lines = [",".join(columns), *(",".join(map(str, row)) for row in zip(*cells, strict=True))]
        path = tmp_path / "clay.csv"
        path.write_text(top + "\n".join(lines) + "\n", encoding="utf-8")
        return path

    return save
