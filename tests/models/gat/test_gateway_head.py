import gymnasium
import numpy as np
import pytest
import torch

from dtar.config.sections.training import AgentConfig
from dtar.envs import LINKS_ENV_ID
from dtar.envs.links.training import TrainingLinks
from dtar.errors import InputError
from dtar.evaluation.routes import RouteFinder
from dtar.models.gat.link_policy import LinkPolicy
from dtar.models.gat.policy import as_tensors
from dtar.network.traffic.places import Place, find_end
from dtar.routers.trained import router_of
from tests.support.commands import SMALL_WINDOWS
from tests.support.hand_links import route_of
from tests.support.small_worlds import small_links, small_maker


def untrained(**agent):
    torch.manual_seed(0)
    return LinkPolicy(AgentConfig(**agent), small_links(*SMALL_WINDOWS).graph)


@pytest.fixture(scope="module")
def choices():
    """Every choice of a gateway in one window, on a network so large that some are masked."""
    links = small_links(*SMALL_WINDOWS, "routing.max_hops=1")
    world = TrainingLinks(links.snapshots, links.graph, links.config.reward)
    env, kept = gymnasium.make_vec(LINKS_ENV_ID, 256, scenario="fault", _world=world), []
    seen, info = env.reset(seed=0)
    while not info:
        kept.append({name: rows[seen["gateway_end"].any(1)] for name, rows in seen.items()})
        seen, *_, info = env.step(seen["action_mask"].argmax(1))
    return as_tensors({name: np.concatenate([one[name] for one in kept]) for name in seen})


def test_only_a_domain_with_a_gateway_in_reach_can_be_chosen(choices):
    allowed, chances = choices["action_mask"].bool(), untrained()(choices)[0].softmax(1)

    assert choices["gateway_end"].any(0).all() and not allowed.all()
    assert not chances[~allowed].any()
    torch.testing.assert_close((chances * allowed).sum(1), torch.ones(len(allowed)))


def test_the_gradient_of_a_choice_is_its_slope_and_reaches_the_encoder(choices):
    policy = untrained().double()
    choices = {name: rows.double() for name, rows in choices.items()}
    bias, taken = policy.gateway_head[-1].bias, choices["action_mask"].argmax(1, keepdim=True)
    direction = torch.randn_like(bias)

    def total():
        return policy(choices)[0].log_softmax(1).gather(1, taken).sum()

    (before := total()).backward()
    with torch.no_grad():
        bias += 1e-7 * direction
        assert float(total() - before) / 1e-7 == pytest.approx(float(bias.grad @ direction), 1e-3)
    assert bias.grad.any()
    assert all(weights.grad.any() for weights in policy.encoder.layers[0].parameters())


def test_on_an_idle_network_it_takes_the_gateway_of_the_shortest_route():
    maker, rng = small_maker(*SMALL_WINDOWS), np.random.default_rng(0)
    routers = maker.lineup({"agent": router_of(untrained()), "flat": "flat"}).routers
    agent, flat = (RouteFinder(maker.links, *named) for named in routers.items())
    network = maker.links.snapshots.network
    gateway, used = find_end("gateway", network.cities, network.gateways), set()
    for number in range(30):
        place = Place("", rng.uniform(-60, 60), rng.uniform(-180, 180))
        asked = *((place, gateway) if number % 2 else (gateway, place)), 97.0 * number
        own, shortest = route_of(agent, *asked), route_of(flat, *asked)
        assert (own.gateway, own.delay_ms) == (shortest.gateway, pytest.approx(shortest.delay_ms))
        used.add(own.gateway)
    assert len(used) > 5


def test_a_policy_without_the_head_says_so(choices):
    with pytest.raises(InputError, match=r"agent\.ground_and_memory=true"):
        untrained(ground_and_memory=False)(choices)
