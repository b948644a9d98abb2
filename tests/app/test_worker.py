"""The real process in which the page's commands run."""

import json
import shlex
import subprocess
import sys

import psutil
import pytest
from conftest import ROOT

from bayes_soil.app import site_parcel
from bayes_soil.app.runs import Runs


@pytest.mark.usefixtures("no_previews", "no_figures")
def test_a_second_run_has_the_same_process_and_its_own_commands_numbers(user, cli, monkeypatch):
    user.app.config["RUNS"] = runs = Runs(spare=True)
    with (ROOT / "models" / "sites" / "footing.toml").open("rb") as content:
        site = site_parcel.opened(user.work, [("raft.toml", content)])
    others, workers, answers = set(psutil.Process().children()), [], []
    try:
        for thickness in ("2", "5"):
            [result] = user.run(site.place, {"ask.nominal": "yes", "layer.0.thickness": thickness}).results
            workers.append(set(psutil.Process().children()) - others)
            answers.append(json.loads(result.files["result.json"].read_bytes())["settlement"])
    finally:
        runs.close()
    [worker] = workers[0]
    assert workers[1] == {worker} and not worker.is_running()
    monkeypatch.chdir(user.work.top)
    words = shlex.split(result.note["command"])[1:-3]
    assert answers[0] != answers[1] == cli(*words, "--json").json["settlement"]


def test_it_ends_with_a_server_that_is_killed():
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as server:
        command = [sys.executable, "-m", "bayes_soil.cli.watched", str(server.pid)]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, cwd=ROOT) as worker:
            worker.stdin.write(b'{"folder": ".", "words": ["--version"]}\n')
            worker.stdin.flush()
            assert json.loads(next(line for line in worker.stdout if line.strip())) == {"status": 0}
            server.kill()
            server.wait()
            assert worker.wait(60) == 1
