import shutil

import pytest

from dtar.config.loading import load_config
from dtar.envs.links.snapshots import Snapshots
from dtar.errors import InputError
from dtar.models.locations import SHIPPED
from dtar.runs.folder import RunFolder
from dtar.runs.requests import Request
from dtar.seeds import Stream
from dtar.study.command import run_study
from dtar.study.designs import Study
from dtar.study.folder import StudyFolder
from tests.support.commands import SMALL
from tests.support.studies import TINY, study_file

AGENT = "evaluate.routers=dtar"
OPEN_LOAD = "traffic.offered_gbps=null", "links.flows=null"


def made(tmp_path, designs, *overrides):
    study = Study.read(str(study_file(tmp_path, designs, "seeds: [0]")), [*TINY, *overrides])
    return StudyFolder(tmp_path / "out", study)


def flows_of(folder, design):
    network = RunFolder.open(folder.path / design / "seed-0").network()
    flows = Snapshots(network).numbered(Stream.EVALUATION, "surge", 1).flows
    return [value.tolist() if hasattr(value, "tolist") else value for value in flows]


def load_of(folder, design):
    return RunFolder.open(folder.path / design / "seed-0").config.traffic.offered_gbps


def test_other_hardware_meets_the_baselines_flows_unless_a_design_sets_the_traffic(tmp_path):
    designs = (
        "{12: {constellation: {planes: 12}}, slow: {links.capacity_gbps: 40}, base: ,"
        " double: {traffic.load_factor: 3.3, constellation.planes: 12}}"
    )
    folder = made(tmp_path, designs, *OPEN_LOAD, "study.baseline=base")

    assert flows_of(folder, "12") == flows_of(folder, "slow") == flows_of(folder, "base")
    assert load_of(folder, "12") == pytest.approx(1.65 * 100 * 48**0.5)
    assert load_of(folder, "double") == pytest.approx(2 * load_of(folder, "base"))
    assert folder.study.demand.flow_gbps == pytest.approx(0.014 * 40, rel=0.01)


def test_a_small_network_gets_as_many_flows_as_a_large_one_under_a_heavy_load(tmp_path):
    designs = "{large: {constellation.planes: 12}, small: {}}"
    folder = made(tmp_path, designs, "traffic.offered_gbps=7000", "links.flows=null")
    assert flows_of(folder, "small") == flows_of(folder, "large")


def test_designs_share_the_stages_that_their_keys_leave_alone(tmp_path):
    designs = (
        "{a: {}, fast: {links.capacity_gbps: 200}, best: {agent.choice: best},"
        " three: {constellation.terminals: 3}, shipped: {study.policy: pretrained}}"
    )
    jobs = made(tmp_path, designs, AGENT, "study.policy=null").plan()

    def doing(stage):
        return [job.design for job in jobs if job.subject == stage]

    assert (doing("partition"), doing("train")) == (["a", "three"], ["a", "fast", "three"])
    assert len(doing("evaluate")) == 5
    needs = {job.name: job.needs for job in jobs}
    assert needs["best/seed-0/evaluate"] == ("a/seed-0/partition", "a/seed-0/train")


def test_a_design_takes_files_presets_and_policies_from_beside_the_study(tmp_path):
    (tmp_path / "two.csv").write_text("name,lat,lon\nLima,-12,-77\nOslo,60,11\n")
    shutil.copytree(SHIPPED["pretrained"], tmp_path / "mine")
    designs = "{a: {traffic.cities: two.csv, study.policy: mine}, b: {extends: iridium}}"
    folder = made(tmp_path, designs, AGENT)

    a, b = (RunFolder.open(folder.path / name / "seed-0") for name in "ab")
    assert (len(a.network().cities), b.config.constellation.pattern) == (2, "star")
    assert (a.path / "given-policy/weights.safetensors").is_file()
    assert str(tmp_path) not in (a.path / "run.json").read_text()


@pytest.mark.parametrize(
    ("designs", "override", "named"),
    [
        ("{}", "seed=0", "has no designs"),
        ("[a, b]", "seed=0", "must give each design a name"),
        ("{a: 3}", "seed=0", "a must hold keys and values"),
        ("{../a: {}}", "seed=0", "cannot name a folder"),
        ("{tables: {}}", "seed=0", "writes tables itself"),
        ("{a: {}, A: {}}", "seed=0", "share the folder"),
        ("{off: {}}", "seed=0", "in quotes"),
        ("{base: {}}", "study.baseline=bass", "Did you mean 'base'"),
        ("{a: {}}", "study.seeds=1,1", "each one once"),
        ("{a: {}}", f"study.seeds={list(range(1001))}", "at most 1,000"),
        ("{a: {}}", "study.router=flat-live", "Add it to evaluate.link_routers"),
        ("{a: {}, b: {links.capacity: 3}}", "seed=0", "unknown key 'links.capacity'"),
        ("{a: {}, b: {seed: 3}}", "seed=0", "design b: seed is the same for all"),
        ("{a: {}, b: {partition.domains: 99}}", "seed=0", "design b: partition.domains is 99"),
        ("{a: {}, b: {outage.planes: [77]}}", "seed=0", "design b: outage.planes"),
        ("{a: {}, b: {traffic.cities: no.csv}}", "seed=0", "design b: .* no file"),
        ("{a: {}, b: {agent.encoder: sage}}", "seed=0", "design b: .* unknown encoder"),
        ("{a: {}, b: {agent.encoder: mlp}}", AGENT, "no effect on a given policy"),
        ("{a: {study.policy: nowhere}}", AGENT, "holds no policy"),
    ],
    ids=lambda text: text[:30],
)
def test_a_mistake_in_any_design_is_named_before_anything_is_written(
    tmp_path, designs, override, named
):
    request = Request([*TINY, override])
    with pytest.raises(InputError, match=named):
        run_study(str(study_file(tmp_path, designs)), tmp_path / "out", request, print)
    assert not (tmp_path / "out").exists()


def test_earlier_work_is_neither_replaced_nor_mixed_with_other_settings(tmp_path):
    out = made(tmp_path, "{a: {}}").path
    file = str(study_file(tmp_path, "{a: {links.widenings: 9}}", "seeds: [0]"))
    for folder, resume, named in (
        (out, False, "Use --resume"),
        (out, True, r"cannot change links.widenings \(from 1 to 9\). Give"),
        (tmp_path, True, "is not empty"),
    ):
        with pytest.raises(InputError, match=named):
            run_study(file, folder, Request(TINY, resume=resume), print)


def test_the_file_of_a_study_is_a_config(tmp_path):
    config = load_config(study_file(tmp_path, "{72: {links: {flows: 9}}}", "baseline: 72"), SMALL)
    assert (config.study.baseline, config.study.designs) == ("72", {"72": {"links.flows": 9}})
