import json
import shutil

import gymnasium
import numpy as np
import pytest
import torch

from dtar.config.sections.training import AgentConfig
from dtar.envs import LINKS_ENV_ID
from dtar.envs.links.training import TrainingLinks
from dtar.errors import InputError
from dtar.evaluation.domains.episodes import evaluate_routers
from dtar.evaluation.links.throughput import throughput_table
from dtar.evaluation.routes import RouteFinder
from dtar.models.gat.link_policy import LinkPolicy
from dtar.models.gat.policy import as_tensors
from dtar.models.locations import SHIPPED
from dtar.models.storage import load_policy, save_policy
from dtar.network.traffic.places import Place
from dtar.routers.domains.heuristics import Dijkstra
from dtar.routers.links.summary_cost import SummaryCost
from dtar.routers.trained import router_of
from tests.release.folders import STORED
from tests.support.commands import SMALL_LINKS, SMALL_WINDOWS
from tests.support.hand_links import route_of
from tests.support.small_worlds import small_links, small_maker, small_world


def scrambled(**agent):
    """With weights large enough that every learned term matters."""
    torch.manual_seed(0)
    policy = LinkPolicy(AgentConfig(**agent), small_links(*SMALL_LINKS).graph)
    for head in (policy.arc_head, policy.domain_head):
        torch.nn.init.normal_(head[-1].weight, std=0.3)
    return policy


@pytest.fixture(scope="module")
def hops():
    """Every observation of one snapshot with faults."""
    links = small_links(*SMALL_LINKS)
    world = TrainingLinks(links.snapshots, links.graph, links.config.reward)
    env = gymnasium.make(LINKS_ENV_ID, scenario="fault", _world=world)
    (seen, info), rng, kept = env.reset(seed=0), np.random.default_rng(0), []
    while not info:
        kept.append(seen)
        seen, *_, info = env.step(rng.choice(np.flatnonzero(seen["action_mask"])))
    return as_tensors({name: np.stack([seen[name] for seen in kept]) for name in seen})


def test_a_batch_encodes_each_report_once_and_gives_what_single_hops_give(hops):
    policy, encoded = scrambled(), []
    policy.encoder.layers[0].register_forward_hook(
        lambda _, inputs, __: encoded.append(len(inputs[0]))
    )
    logits, values = policy(hops)

    assert encoded == [2 * policy.graph.domains]
    assert torch.equal(logits.softmax(1) > 0, hops["action_mask"].bool() & (logits.softmax(1) > 0))
    for row in (0, 5, len(values) - 1):
        alone = policy({name: rows[row : row + 1] for name, rows in hops.items()})
        torch.testing.assert_close(
            (alone[0][0], alone[1][0]), (logits[row], values[row]), atol=1e-3, rtol=1e-4
        )


def test_the_gradient_of_a_logit_is_its_slope(hops):
    policy = scrambled().double()
    hops = {name: rows.double() for name, rows in hops.items()}
    bias, taken = policy.arc_head[-1].bias, hops["action_mask"].argmax(1, keepdim=True)

    def total():
        return policy(hops)[0].log_softmax(1).gather(1, taken).sum()

    [gradient] = torch.autograd.grad(total(), bias)
    with torch.no_grad():
        for index in range(7):
            before = total()
            bias[index] += 1e-7
            assert float(total() - before) / 1e-7 == pytest.approx(
                float(gradient[index]), rel=1e-3, abs=1e-3
            )


def test_rllibs_batch_of_zeros_stays_finite(hops):
    logits, values = scrambled()({name: torch.zeros_like(rows[:3]) for name, rows in hops.items()})

    assert logits.log_softmax(1).isfinite().all() and values.isfinite().all()


def test_on_idle_links_any_weights_take_the_cheapest_summaries():
    links, rng = small_links(*SMALL_LINKS, "partition.domains=12"), np.random.default_rng(0)
    agent, rival = (
        RouteFinder(links, "any", r)
        for r in (router_of(scrambled()), SummaryCost(links.config.routers.summary_cost))
    )
    routes = [
        (*(Place("", rng.uniform(-50, 50), rng.uniform(-180, 180)) for _ in "ab"), 97.0 * number)
        for number in range(40)
    ]

    found = [route_of(rival, *route) for route in routes]
    assert max(len(route.domains) for route in found) > 2
    assert [route_of(agent, *route).delay_ms for route in routes] == pytest.approx(
        [r.delay_ms for r in found]
    )


@pytest.mark.parametrize("name", ["pretrained", "pretrained-domains"])
def test_a_policy_of_either_level_routes_at_both(name):
    links, world = small_links(*SMALL_LINKS), small_world(*SMALL_LINKS)
    routers = {"agent": router_of(load_policy(SHIPPED[name], links)), "dijkstra": Dijkstra()}

    episodes = (
        evaluate_routers(world, routers, 2).episodes.groupby("router").mean(numeric_only=True)
    )
    carried = (
        throughput_table(links, small_maker(*SMALL_LINKS).lineup(routers), range(3))
        .groupby("router")["carried_gbps"]
        .sum()
    )
    assert episodes["success_rate"]["agent"] == episodes["success_rate"]["dijkstra"]
    assert episodes["peak_load"]["agent"] < episodes["peak_load"]["dijkstra"]
    assert carried["agent"] > carried["dijkstra"]


@pytest.mark.parametrize(("version", "run"), [(1, "0.1.0/default"), (2, "0.2.0/default")])
def test_a_policy_of_an_earlier_format_routes_in_windows(version, run):
    maker, folder = small_maker(*SMALL_WINDOWS), STORED / run / "policy"
    routers = {"agent": router_of(load_policy(folder, maker.links)), "flat": "flat"}

    rows = throughput_table(maker.links, maker.lineup(routers), range(1))

    assert json.loads((folder / "policy.json").read_text())["format"] == version
    served = rows.groupby("router")["served_gbps"].sum()
    assert served["agent"] > served["flat"] and rows["handovers_per_minute"].max() > 0


def test_the_shipped_policy_is_small():
    assert sum(file.stat().st_size for file in SHIPPED["pretrained"].iterdir()) < 1e6


@pytest.mark.parametrize("encoder", ["gat", "mlp"])
def test_a_stored_policy_gives_the_same_logits(encoder, hops, tmp_path):
    policy = scrambled(encoder=encoder, head="paper")
    save_policy(policy, tmp_path, 1)

    torch.testing.assert_close(load_policy(tmp_path, small_links(*SMALL_LINKS))(hops), policy(hops))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"level": "domains"}, "do not fit the domains level"),
        ({"level": "planes"}, "unknown level 'planes'"),
        ({"agent": {"hidden": 8}}, "do not fit the links level and the agent keys"),
        ({"format": 4}, "Upgrade DTAR"),
    ],
)
def test_a_policy_that_does_not_fit_its_description_is_refused(change, message, tmp_path):
    folder = shutil.copytree(SHIPPED["pretrained"], tmp_path / "policy")
    description = json.loads((folder / "policy.json").read_text())
    (folder / "policy.json").write_text(json.dumps(description | change))

    with pytest.raises(InputError, match=message):
        load_policy(folder, small_links())
