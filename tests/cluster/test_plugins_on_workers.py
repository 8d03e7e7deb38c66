"""Each plug-in deletes its own file once it is loaded, so the workers lack it, as a node may."""

import subprocess
import sys

import pandas as pd
import pytest

from dtar import load_run, plugins
from tests.support.commands import settings
from tests.support.in_process import call
from tests.support.link_runs import BRIEF, partitioned
from tests.support.plugin_files import LIGHT_PATH, SAGE, SHORTEST, given

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("shared_ray")]

TRAINING = ("agent.encoder=sage", "train.steps=256", "train.batch=256", "train.epochs=1")
VANISHING = "\nimport pathlib\npathlib.Path(__file__).unlink(missing_ok=True)\n"
SCRIPT = """
import sys, torch, dtar, dtar.rllib
from torch_geometric.nn import MessagePassing

@dtar.encoder("sage")
class Summing(MessagePassing):
    def __init__(self, node_features, edge_features, hidden):
        super().__init__()
        self.nodes = torch.nn.Linear(node_features, hidden)
        self.twice = self.nodes

    def forward(self, x, edge_index, edge_attr):
        return self.propagate(edge_index, x=self.twice(x))

    def message(self, x_j):
        return x_j.tanh()

with dtar.rllib.ray_session():
    algorithm = dtar.rllib.ppo_config(sys.argv[1], stack="new").build_algo()
    algorithm.train()
    dtar.rllib.save_policy(algorithm, sys.argv[2])
print(len(dtar.load_run(sys.argv[1]).throughput({"mine": "dtar"}, 1, sys.argv[2])))
"""


def vanishing(folder, *files):
    for file in files:
        (folder / file.name).write_text(file.read_text() + VANISHING)
    return given(*(folder / file.name for file in files))


def without_plugins(*arguments, expect=0):
    plugins.registered.clear()
    plugins.received.clear()
    return call(*arguments, expect=expect)


@pytest.mark.parametrize("level", ["links", "domains"])
def test_a_users_encoder_trains_resumes_and_opens_where_it_is_given(tmp_path, level):
    run, keys = tmp_path / "run", (*BRIEF, *TRAINING, f"train.level={level}", "train.workers=1")
    call("run", *settings(*keys), "--out", run, *vanishing(tmp_path, SAGE))
    first = load_run(run).table("training")["steps"].iloc[-1]

    without_plugins("report", run)
    more = "train", run, "--resume", *settings(f"train.steps={first + 1}", "train.workers=0")
    for command in more, ("evaluate", run):
        message = " ".join(without_plugins(*command, expect=2).stderr.split())
        assert '@dtar.encoder("sage") with --plugin' in message
    changed = tmp_path / "changed.py"
    changed.write_text(SAGE.read_text().replace("range(2)", "range(3)"))
    for command in more, ("evaluate", run):
        assert "do not fit" in without_plugins(*command, *given(changed), expect=2).stderr

    without_plugins(*more, *given(SAGE))
    assert load_run(run).table("training")["steps"].iloc[-1] > first
    assert len(load_run(run).throughput({"mine": "dtar"}, 1)) == 3


def test_a_search_tries_a_users_encoder(tmp_path):
    keys = "tune.space={agent.encoder: [sage]}", "tune.rungs=1", "tune.episodes=1"
    options = *settings(*BRIEF, *TRAINING, *keys), "--trials", 1, "--out", tmp_path / "run"
    call("tune", *options, *vanishing(tmp_path, SAGE))
    trials = load_run(tmp_path / "run").table("trials")
    assert trials[["status", "agent.encoder"]].values.tolist() == [["completed", "sage"]]


def test_a_reproduction_has_users_routers_in_its_tables_and_figures(tmp_path):
    (own := tmp_path / "own").mkdir()
    (own / "light.py").write_text(LIGHT_PATH.read_text().replace("light-path", "_light"))
    keys = (
        *BRIEF,
        *TRAINING,
        "evaluate.snapshots=1",
        "evaluate.routers=[dtar,_light]",
        "evaluate.link_routers=shortest",
        "reproduce.seeds=0",
        "reproduce.variants=[default,links,links-reports-4]",
        "reproduce.baselines=elb",
        "reproduce.bound_episodes=0",
        "reproduce.parallel=1",
        "routers.rehearsal-cost.rehearsals=1",
    )
    out, files = tmp_path / "out", vanishing(tmp_path, SAGE, SHORTEST, own / "light.py")
    call("reproduce", *settings(*keys), "--out", out, *files)
    for table in "link-routers", "link-gaps", "link-capacity":
        assert {"_light", "shortest"} < set(pd.read_csv(out / f"tables/{table}.csv")["router"])
    assert "shortest" in (out / "tables/link-reports.csv").read_text()
    assert "_light" in (out / "figures/comparison.svg").read_text()


def test_a_scripts_own_encoder_reaches_rllibs_workers(tmp_path):
    plugins.load_file(SAGE)
    run = partitioned(tmp_path / "run", *TRAINING, "train.level=domains", "train.workers=1").path
    script = [sys.executable, "-c", SCRIPT, run, tmp_path / "policy"]
    assert subprocess.check_output(script, text=True).split()[-1] == "3"
