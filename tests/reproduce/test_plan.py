import json
from typing import get_args

import pandas as pd
import pytest

from dtar.catalogue.routers import UNTRAINED
from dtar.config.loading import changed_keys, load_config
from dtar.config.sections.reproduction import DomainVariant, VariantName
from dtar.errors import InputError
from dtar.reproduce.analysis.outputs import write_outputs
from dtar.reproduce.command import _checked, run_reproduction
from dtar.reproduce.folder import ReproductionFolder
from dtar.reproduce.plan import plan_jobs
from dtar.reproduce.setup import Setup
from dtar.reproduce.variants import VARIANTS, config_of, left_out
from dtar.reproduce.work import trained_for
from dtar.runs.folder import RunFolder
from dtar.study.scheduler import Finished
from tests.support.commands import CITY_PAIRS, SMALL

SMALL_DOMAINS = "constellation.planes=24", "partition.max_size=24"


def planned(*overrides):
    return plan_jobs(Setup.of(overrides))


def created(path, *overrides):
    setup = Setup.of([*SMALL, *overrides])
    folder = ReproductionFolder(path, RunFolder.create(path / "setup", setup.default), setup)
    folder.store(setup)
    return folder


def finish(folder, job, files=None):
    folder.finish(job, Finished(files or {}, [], 1, 1))


@pytest.fixture(scope="module")
def jobs():
    return planned()


@pytest.fixture
def folder(tmp_path):
    return created(tmp_path / "out", "reproduce.seeds=0")


def test_each_variant_differs_from_its_parent_in_one_thing_and_shares_its_worlds_rules():
    setup = Setup.of([])
    configs = {name: config_of(name, setup) for name in get_args(DomainVariant)}
    for name, own in configs.items():
        variant = VARIANTS[name]
        world = configs[variant.world]
        assert (own.constellation, own.routing) == (world.constellation, world.routing)
        assert own.partition.method == world.partition.method
        if variant.parent:
            changed = changed_keys(configs[variant.parent], own)
            if name.endswith("squared"):
                assert changed == ["reward.load_exponent", "agent.price_exponent"]
            else:
                assert len(changed) == 1, name


def test_the_paper_variant_is_the_preset():
    paper, preset = Setup.of([]).paper, load_config("paper")
    assert (paper.agent, paper.reward, paper.train) == (preset.agent, preset.reward, preset.train)


def test_the_forecasting_variant_is_the_late_preset():
    variant, preset = config_of("late-forecast", Setup.of([])), load_config("late")
    assert (variant.agent, variant.reward) == (preset.agent, preset.reward)
    assert variant.routing.telemetry_delay == preset.routing.telemetry_delay == 5


def test_nothing_is_trained_twice_and_each_partition_comes_before_its_jobs(jobs):
    assert len({(job.subject, job.config.model_dump_json()) for job in jobs}) == len(jobs)
    assert {name for job in jobs for name in job.needs} <= {job.name for job in jobs}
    names = [job.name for job in jobs]
    assert all(job.needs[0] in names[:place] for place, job in enumerate(jobs) if job.needs)
    assert sum(job.kind == "partition" for job in jobs) == (6 + 3) * 3


def test_the_longest_training_comes_first(jobs):
    assert [job.name for job in jobs[:2]] == ["paper/seed-0/partition", "paper-full/seed-0/dtar"]


def test_train_steps_alone_gives_a_small_budget_everywhere_on_one_core():
    small = planned("train.steps=5000", "train.workers=4", "seed=7")
    assert {(j.config.train.steps, j.config.train.workers, j.config.seed) for j in small} == {
        (5000, 0, 7)
    }
    assert not any("full" in job.name for job in small)


def test_an_ordinary_key_reaches_every_variant_and_drops_the_ablation_that_it_undoes():
    found = planned("agent.encoder=mlp", "train.epochs=2", "reproduce.seeds=0")
    assert {(job.config.agent.encoder, job.config.train.epochs) for job in found} == {("mlp", 2)}
    assert not any("mlp" in job.design for job in found)


@pytest.mark.parametrize(
    ("overrides", "named"),
    [
        (["reproduce.seeds=1,1"], "reproduce.seeds"),
        (["reproduce.variants=mpl"], "reproduce.variants"),
        (["train.steps=0"], "train.steps"),
        (["train.steps=10", "reproduce.steps=20"], "train.steps and reproduce.steps"),
        (["tune.space.train.clip=0.1,0.2"], "is for `dtar tune`"),
        (["partition.domains=999"], "partition.domains"),
        ([*SMALL_DOMAINS, "reproduce.variants=links"], "At link level: .*18 domains"),
    ],
)
def test_a_mistake_is_named_before_anything_is_written(tmp_path, overrides, named):
    with pytest.raises(InputError, match=named):
        run_reproduction(overrides, tmp_path / "out", None, resume=False)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("override", "named"),
    [
        ("evaluate.episodes=9", "evaluate.episodes"),
        ("train.steps=9", "reproduce.steps"),
        ("reproduce.seeds=1,0", "must still begin with 0"),
    ],
)
def test_resume_refuses_what_would_mix_unlike_results(folder, override, named):
    with pytest.raises(InputError, match=named):
        run_reproduction([override], folder.path, None, resume=True)


@pytest.mark.parametrize(
    ("record", "named"), [('{"format": 9}', "Upgrade"), ('{"format": 1}', "not a reproduction's")]
)
def test_a_newer_or_damaged_record_is_explained(folder, record, named):
    (folder.path / "reproduce.json").write_text(record)
    with pytest.raises(InputError, match=named):
        ReproductionFolder.existing(folder.path)


def test_shells_of_their_own_pattern_leave_out_the_star_variants():
    reasons = left_out(Setup.of(["constellation.shells=[{planes: 8, per_plane: 12}]"]))
    assert set(reasons) == {"star", "star-uniform", "paper-star", "paper-star-uniform"}


def test_a_variant_stays_though_its_parent_has_become_pointless():
    found = {job.design for job in planned("agent.price_exponent=2", "reward.load_exponent=2")}
    assert "late-forecast" in found
    assert not {"squared", "late-squared"} & found


@pytest.mark.parametrize(("routers", "complete"), [(UNTRAINED, True), (UNTRAINED[:5], False)])
def test_untrained_routers_are_scored_again_where_one_is_missing(folder, jobs, routers, complete):
    job = next(job for job in jobs if job.kind == "untrained")
    finish(folder, job, {"episodes.parquet": pd.DataFrame({"router": routers}).to_parquet()})
    assert folder.is_complete(job) == complete


def test_a_finished_long_run_fixes_the_full_budget(folder):
    longer = folder.setup.with_overrides(["reproduce.full_steps=9000"])
    folder.check_resumable(longer)
    full = next(job for job in plan_jobs(longer) if "full" in job.name)
    finish(folder, full)
    with pytest.raises(InputError, match="jobs with 9000 are done"):
        run_reproduction(["reproduce.full_steps=8000"], folder.path, None, resume=True)


def test_earlier_work_and_other_files_are_never_replaced(folder, tmp_path):
    with pytest.raises(InputError, match="Use --resume"):
        run_reproduction(SMALL, folder.path, None, resume=False)
    with pytest.raises(InputError, match="is not empty"):
        run_reproduction(SMALL, tmp_path, None, resume=True)


def test_a_moved_folder_resumes_on_its_own_copy_of_an_input_file(tmp_path):
    cities = tmp_path / "cities.csv"
    cities.write_text("name,latitude,longitude,population\nA,0,0,5\nB,20,90,5\nC,-30,200,5\n")
    created(tmp_path / "out", f"traffic.cities={cities}")
    cities.unlink()
    moved = ReproductionFolder.existing((tmp_path / "out").rename(tmp_path / "moved"))
    moved.check_resumable(moved.setup.with_overrides(["reproduce.seeds=0,5"]))
    assert len(moved.base.network(moved.setup.paper).cities) == 3
    assert b"C,-30,200" in moved.files_for(plan_jobs(moved.setup)[0])["inputs/cities.csv"]


def test_a_folder_whose_jobs_all_failed_still_gets_a_report(folder):
    assert "not run" in write_outputs(folder, ["default/seed-0/partition"])
    assert "default/seed-0/partition" in (folder.path / "report.html").read_text()


def test_the_config_offers_every_variant():
    assert {*get_args(VariantName), "late-best"} == set(VARIANTS)


@pytest.mark.parametrize(
    "overrides",
    [
        [],
        ["train.batch=512"],
        ["reward.congestion_ms=7", "agent.hidden=8", "partition.domains=9"],
        ["agent.hidden=48", "agent.heads=3"],
    ],
)
def test_the_link_level_is_that_of_a_run_with_the_same_keys(overrides):
    links, run = Setup.of(overrides).links, load_config(None, overrides)
    assert [key for key in changed_keys(links, run) if not key.startswith("tune.")] == []


def test_the_link_level_trains_as_long_as_a_run_and_follows_a_smaller_budget(jobs):
    def budgets(found):
        return {job.config.train.steps for job in found if job.kind == "link-agent"}

    assert budgets(jobs) == {load_config().train.steps}
    assert budgets(planned("reproduce.steps=100")) == {300}
    assert budgets(planned("reproduce.steps=100", "links.window_seconds=0")) == {800}
    assert budgets(planned("reproduce.steps=100", "reproduce.link_steps=7")) == {7}


def test_a_link_variant_brings_the_trainings_that_it_needs():
    asked = "reproduce.variants=links-reports-4,links-paper", "reproduce.baselines=qrlsn"
    found = {job.name for job in planned(*asked, "reproduce.seeds=3", "reproduce.full_steps=0")}
    assert found == {
        *("links/seed-3/partition", "links/seed-3/dtar", "links-reports-4/seed-3/throughput"),
        *("paper/seed-3/partition", "paper/seed-3/dtar", "paper/seed-3/qrlsn"),
        *("paper/seed-3/untrained", "links-paper/seed-3/throughput"),
    }


def test_more_reports_than_flows_leave_out_that_variant_alone():
    assert list(left_out(Setup.of([*CITY_PAIRS, "links.flows=5"]))) == ["links-reports-8"]


def test_the_sweep_of_reports_sets_the_key_of_the_link_levels_world():
    windows, snapshots = Setup.of(["links.report_seconds=30"]), Setup.of(CITY_PAIRS)
    assert config_of("links-reports-4", windows).links.report_seconds == 240 / 4
    assert config_of("links-reports-4", snapshots).links.reports == 4
    assert list(left_out(windows)) == ["links-reports-8"]


def test_a_folder_keeps_the_link_levels_defaults_that_it_began_with(folder):
    file = folder.path / "reproduce.json"
    record = json.loads(file.read_text())
    record["links"]["train.entropy"] = 0.5
    file.write_text(json.dumps(record))
    assert ReproductionFolder.existing(folder.path).setup.links.train.entropy == 0.5


def test_throughput_is_measured_again_for_a_baseline_that_was_added(folder, jobs):
    job = next(job for job in jobs if job.name == "links-paper/seed-0/throughput")
    for routers, complete in ((["dtar", "elb"], False), (trained_for(job), True)):
        table = pd.DataFrame({"router": routers}).to_parquet()
        finish(folder, job, {"throughput.parquet": table})
        assert folder.is_complete(job) == complete


def test_throughput_keeps_a_stored_baseline_when_another_is_asked_for(folder):
    def job(name, baseline):
        setup = folder.setup.with_overrides([f"reproduce.baselines={baseline}"])
        return next(job for job in plan_jobs(setup, folder.done) if job.name == name)

    finish(folder, job("paper/seed-0/elb", "elb"))
    assert trained_for(job("links-paper/seed-0/throughput", "qrlsn")) == ["dtar", "qrlsn", "elb"]


def test_limits_that_suit_the_domain_level_alone_leave_the_link_level_out():
    setup, *_ = _checked(None, SMALL_DOMAINS)
    assert set(setup.default.reproduce.variants) == set(get_args(DomainVariant))


def test_a_level_that_is_given_on_resuming_changes_no_job(folder):
    setups = folder.setup, folder.setup.with_overrides(["train.level=links"])
    before, after = ([(job.name, job.config) for job in plan_jobs(setup)] for setup in setups)
    assert before == after


@pytest.mark.parametrize(
    ("override", "named"),
    [("reproduce.link_steps=9", "link_steps to 9"), ("partition.pick=routed", "at link level")],
)
def test_the_link_levels_settings_are_fixed_once_it_has_results(folder, override, named):
    asked = folder.setup.with_overrides([override])
    folder.check_resumable(asked)
    finish(folder, next(job for job in plan_jobs(folder.setup) if job.kind == "link-agent"))
    with pytest.raises(InputError, match=named):
        folder.check_resumable(asked)


@pytest.mark.parametrize("content", [None, b"other"])
def test_a_job_with_a_lost_or_damaged_file_is_done_again(folder, jobs, content):
    job = next(job for job in jobs if job.kind == "agent")
    finish(folder, job, {"policy/weights.safetensors": b"weights"})
    weights = folder.folder_of(job) / "policy/weights.safetensors"
    weights.write_bytes(content) if content else weights.unlink()

    opened = ReproductionFolder.existing(folder.path)
    assert not opened.is_complete(job) and not opened.done
    assert opened.faults[0].startswith(f"{weights} is ")
    finish(opened, job, {"policy/weights.safetensors": b"weights"})
    assert opened.is_complete(job)
