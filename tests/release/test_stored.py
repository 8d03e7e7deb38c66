"""Folders of release 03bc5d7 open, resume and keep their figures, and a seed gives what it gave."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest
import yaml

import dtar
from tests.release.comparing import (
    EVALUATION,
    PARTITION,
    assert_same_partition,
    assert_same_run,
    assert_same_tables,
)
from tests.release.folders import COMMANDS, STORED
from tests.release.offered import OFFERED, dotted, part_of
from tests.release.rounding import ROUNDS_ALIKE
from tests.support.commands import settings
from tests.support.in_process import call

WHOLE_RUNS = "default", "paper", "late"


def resume(name, *more):
    """With the command that made the folder."""
    return call(*COMMANDS[name], "--out", name, "--resume", *more)


def released_config(name):
    return json.loads((STORED / name / "run.json").read_text())["config"]


def assert_same_settings(folder, released):
    old = dotted(released_config(released))
    assert part_of(dotted(json.loads((folder / "run.json").read_text())["config"]), old) == old


def assert_replayed_as_evaluated(folder):
    """The report plays the agent's first episodes again, and says whether they came out alike."""
    page = (folder / "report.html").read_text()
    drawn = re.search(r'<script id="drawn" type="application/json">(.*?)</script>', page, re.DOTALL)
    replay = json.loads(drawn[1])["replay"]
    agent = [router["name"] for router in replay["routers"]].index("dtar")
    assert all(day["routers"][agent]["asEvaluated"] for day in replay["scenarios"].values())


def test_no_folder_names_a_path_of_the_machine_that_made_it():
    files = [file for file in STORED.rglob("*") if file.is_file()]

    assert not [file for file in files if re.search(rb"/(tmp|home|root|work)/", file.read_bytes())]


@pytest.mark.parametrize("name", WHOLE_RUNS)
def test_a_whole_run_resumes_to_its_report_and_evaluates_to_its_figures(stored, name):
    folder = stored(name)

    resume(name)
    assert (folder / "report.html").exists()
    if name != "late":  # That agent samples its hops, and so plays another day.
        assert_replayed_as_evaluated(folder)
    call("evaluate", folder)

    assert_same_settings(folder, name)
    assert_same_tables(folder, name, *PARTITION, "references", "training", *EVALUATION)


def test_a_run_that_was_evaluated_with_the_shipped_policy_keeps_that_policy(stored):
    folder = stored("pretrained")

    call("report", folder)
    assert_replayed_as_evaluated(folder)
    assert_same_tables(folder, "pretrained", *EVALUATION)

    call("evaluate", folder, "--policy", "pretrained")
    assert_same_tables(folder, "pretrained", *EVALUATION)


def test_a_search_keeps_its_trials_and_its_best_config(stored):
    folder = stored("search")

    resume("search")

    assert_same_settings(folder, "search")
    assert_same_tables(folder, "search", *PARTITION, "trials")
    new, old = (
        dotted(yaml.safe_load((run / "best.yaml").read_text()))
        for run in (folder, STORED / "search")
    )
    assert part_of(new, old) == old
    assert dtar.load_run(folder).route("Lagos", "Tokyo").router == "flat"


def test_a_reproduction_writes_its_outputs_again_from_its_jobs(stored):
    folder = stored("reproduction")

    assert " 0 still to do" in resume("reproduction").stderr

    assert_same_settings(folder / "setup", "reproduction/setup")
    assert_same_tables(folder, "reproduction", *EVALUATION, "training")
    assert (folder / "report.html").exists()


def test_a_reproduction_resumes_with_its_budget_given_as_train_steps(stored):
    folder = stored("reproduction")
    steps = released_config("reproduction/setup")["reproduce"]["steps"]

    told = call("reproduce", "--out", folder, "--resume", *settings(f"train.steps={steps}")).stderr

    assert " 0 still to do" in told


def test_the_policy_of_a_reproductions_job_scores_as_it_did(stored):
    folder, job = stored("default"), "reproduction/jobs/default/seed-0/dtar"

    call("evaluate", folder, "--policy", STORED / job, *settings("evaluate.routers=dtar"))

    old = pd.read_parquet(STORED / job / "episodes.parquet")[OFFERED["columns"]["episodes"]]
    pd.testing.assert_frame_equal(dtar.load_run(folder).table("episodes")[old.columns], old)


@pytest.mark.usefixtures("shared_ray")
class TestOnRay:
    @pytest.mark.parametrize("name", ["paper", "late"])
    def test_a_preset_of_the_domain_level_gives_the_released_results(self, stored, name):
        call(*COMMANDS[name], "--out", "new")

        assert_same_run(Path("new"), name)

    def test_the_config_of_a_default_run_gives_the_released_results(self, stored):
        config = released_config("default")
        config["traffic"]["cities"] = "cities.csv"
        Path("released.yaml").write_text(yaml.safe_dump(config))

        call("run", "released.yaml", "--out", "new")

        assert_same_run(Path("new"), "default")

    @pytest.mark.parametrize("bare", [False, pytest.param(True, marks=pytest.mark.slow)])
    def test_a_run_killed_in_partitioning_ends_as_the_unbroken_one_did(self, stored, bare):
        folder = stored(name := "killed-in-partitioning")
        assert not (folder / "front.parquet").exists()

        call(*(["run"] if bare else COMMANDS[name]), "--out", folder, "--resume")

        assert_same_settings(folder, name)
        assert_same_run(folder, "default")

    @pytest.mark.parametrize("command", ["run", pytest.param("train", marks=pytest.mark.slow)])
    def test_a_run_killed_in_training_goes_on_from_its_checkpoint(self, stored, command):
        import torch

        folder = stored(name := "killed-in-training")
        saved = pd.DataFrame(torch.load(folder / "checkpoints/training.pt")["history"])
        assert 0 < saved["steps"].max() < 1024

        if command == "run":
            resume(name)
        else:
            call("train", folder, "--resume")
            call("evaluate", folder)

        training = dtar.load_run(folder).table("training")
        pd.testing.assert_frame_equal(training.head(len(saved))[saved.columns], saved)
        assert training["steps"].max() >= 1024
        assert_same_settings(folder, name)
        assert_same_tables(folder, name, *PARTITION)
        # A resumed training has other weights, but meets the episodes that it would have met.
        new, old = (
            pd.read_parquet(run / "episodes.parquet").query("router != 'dtar'")
            for run in (folder, STORED / "default")
        )
        pd.testing.assert_frame_equal(new[old.columns], old)

    @pytest.mark.slow
    def test_a_search_takes_more_trials_on_the_same_scale(self, stored):
        folder = stored("search")
        trials = json.loads((folder / "checkpoints/trials.json").read_text())
        trials[0] |= {"status": "unfinished", "rungs": []}
        (folder / "checkpoints/trials.json").write_text(json.dumps(trials))

        resume("search", "--trials", "3")

        assert_same_tables(folder, "search", "trials", rtol=2e-3, timed=False, new_rows=1)

    @pytest.mark.slow
    def test_the_best_config_of_a_search_gives_its_partition_again(self, stored):
        call("partition", stored("search") / "best.yaml", "--out", "new")

        assert_same_partition(Path("new"), "search")

    @pytest.mark.slow
    def test_a_reproduction_does_its_missing_jobs_as_the_release_did(self, stored):
        folder = stored("reproduction")
        for record in folder.glob("jobs/*/*/*/job.json"):
            if ROUNDS_ALIKE or record.parent.name != "partition":
                record.unlink()

        resume("reproduction")

        assert_same_tables(folder, "reproduction", *EVALUATION)
