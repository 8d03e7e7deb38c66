import networkx as nx
import numpy as np
import pytest
import torch
from torch_geometric.nn import GATConv

from dtar.config.loading import load_config
from dtar.config.sections.training import AgentConfig, RewardConfig
from dtar.envs.domains.env import RoutingEnv
from dtar.envs.observation import Edge
from dtar.errors import InputError
from dtar.evaluation.domains.episodes import evaluate_routers
from dtar.models.gat.policy import Policy
from dtar.models.storage import load_policy, save_policy
from dtar.routers.domains.heuristics import Dijkstra
from dtar.routers.trained import PolicyRouter, sample_actions
from tests.support.small_worlds import hand_world, small_world

HEADS = pytest.mark.parametrize("head", ["neighbour", "paper"])


def make_policy(head, world=None, fast=True, **keys):
    """With weights far from their start, where the last layers are nearly zero."""
    torch.manual_seed(0)
    world = world or small_world()
    policy = Policy(AgentConfig(head=head, **keys), world.graph, world.max_hops, fast)
    with torch.no_grad():
        for weights in policy.parameters():
            weights += 0.1 * torch.randn_like(weights)
    return policy


@pytest.fixture(scope="module")
def hops():
    """The observations of a random walk through a day of faults, in order."""
    world = small_world("routing.fault_probability=0.1")
    env, rng = (
        RoutingEnv(scenario="fault", _setting=(world, RewardConfig())),
        np.random.default_rng(0),
    )
    seen = [env.reset(seed=0)[0]]
    for _ in range(80):
        seen.append(env.step(rng.choice(np.flatnonzero(env.action_masks())))[0])
    return {name: torch.tensor(np.stack([one[name] for one in seen])) for name in seen[0]}


def outputs_and_gradients(policy, hops, **options):
    logits, values = policy(hops, **options)
    loss = torch.distributions.Categorical(logits=logits).entropy().mean() + values.square().mean()
    return [logits, values, *torch.autograd.grad(loss, list(policy.parameters()))]


@HEADS
@pytest.mark.parametrize("feature", range(3))
def test_each_of_the_papers_edge_features_changes_the_output(head, feature, hops):
    policy, edges = make_policy(head), hops["edges"].clone()
    edges[:, ::2, feature] += 3
    before, after = (policy(seen)[0].softmax(1) for seen in (hops, hops | {"edges": edges}))
    assert (before - after).abs().max() > 1e-4


@HEADS
@pytest.mark.parametrize("fast", [True, False])
def test_the_choice_of_a_hop_sends_gradients_to_both_gat_layers(head, fast, hops):
    policy = make_policy(head, fast=fast)
    torch.distributions.Categorical(logits=policy(hops)[0]).entropy().sum().backward()
    layers = [module for module in policy.modules() if isinstance(module, GATConv)]
    assert [(layer.heads, layer.edge_dim) for layer in layers] == [(4, 3)] * 2
    for layer in layers:
        for name, weights in layer.named_parameters():
            assert weights.grad.abs().max() > 1e-6, name


def test_the_paper_preset_has_the_papers_inputs_and_widths():
    graph = hand_world(list(nx.cycle_graph(18).edges)).graph
    policy = Policy(load_config("paper").agent, graph, 9)
    encoder, actor = policy.encoder, policy.head.actor
    assert (encoder.input.in_features, encoder.input.out_features) == (6, 64)
    assert encoder.output.out_features == 32
    assert (actor[0].in_features, actor[-1].out_features) == (89, 18)


@HEADS
def test_masked_actions_have_no_chance_and_an_empty_mask_stays_finite(head, hops):
    policy = make_policy(head)
    assert torch.equal(policy(hops)[0].softmax(1) > 0, hops["action_mask"] == 1)
    blank = {name: torch.zeros_like(rows, dtype=torch.float32) for name, rows in hops.items()}
    assert all(part.isfinite().all() for part in policy(blank))


@HEADS
def test_the_fast_and_the_stock_encoder_share_weights_outputs_and_gradients(head, hops):
    fast, stock = make_policy(head), Policy(AgentConfig(head=head), small_world().graph, 9, False)
    stock.load_state_dict(fast.state_dict())
    torch.testing.assert_close(
        outputs_and_gradients(fast, hops), outputs_and_gradients(stock, hops), atol=1e-4, rtol=1e-4
    )


@HEADS
def test_encoding_each_flow_once_equals_encoding_every_hop(head, hops):
    policy, once = make_policy(head), {"whole_flows": True}
    assert 1 < (hops["flow"][:, 2] == 0).sum() < 40
    torch.testing.assert_close(
        outputs_and_gradients(policy, hops, **once),
        outputs_and_gradients(policy, hops),
        atol=1e-4,
        rtol=1e-4,
    )


@HEADS
@pytest.mark.parametrize("choice", ["best", "sample"])
def test_even_a_random_policy_delivers_every_flow_that_has_a_path(head, choice):
    world = small_world("routing.max_hops=3", "routing.fault_probability=0.2")
    routers = {"a": PolicyRouter(make_policy(head, world, choice=choice)), "b": Dijkstra()}
    flows = evaluate_routers(world, routers, 2, scenarios=["fault"], trace=True).flows
    learned, shortest = (own["delivered"].tolist() for _, own in flows.groupby("router"))
    assert learned == shortest and not all(shortest)


def test_sampled_actions_follow_the_softmax():
    logits = np.tile(np.log([0.1, 0.6, 1e-30, 0.3]) + 7, (20_000, 1))
    shares = np.bincount(sample_actions(logits, np.random.default_rng(0))) / 20_000
    assert shares == pytest.approx([0.1, 0.6, 0, 0.3], abs=0.01)


@HEADS
@pytest.mark.parametrize("encoder", ["gat", "mlp"])
def test_a_stored_policy_gives_the_same_outputs(head, encoder, hops, tmp_path):
    policy = make_policy(head, encoder=encoder)
    save_policy(policy, tmp_path, steps=1)
    torch.testing.assert_close(load_policy(tmp_path, small_world())(hops), policy(hops))


def test_the_papers_head_is_refused_on_another_graph(tmp_path):
    save_policy(make_policy("paper"), tmp_path, steps=1)
    with pytest.raises(InputError, match=r"agent\.head=neighbour"):
        load_policy(tmp_path, hand_world(list(nx.cycle_graph(6).edges)))


@pytest.mark.parametrize("edge_price", [True, False])
def test_the_head_sees_an_edges_price_only_if_asked_to(hops, edge_price):
    policy = make_policy("neighbour", features=(), edge_price=edge_price)
    dearer = hops["edges"].clone()
    dearer[..., Edge.PRICE] *= 2

    assert torch.equal(policy(hops)[0], policy(hops | {"edges": dearer})[0]) != edge_price
