import pytest
import torch

from dtar.cluster.training.worlds import training_world
from dtar.config.loading import with_values
from dtar.errors import InputError
from dtar.evaluation.links.throughput import throughput_table
from dtar.seeds import Stream
from tests.support.commands import SMALL_LINKS, SMALL_WINDOWS
from tests.support.small_worlds import small_maker, small_network, small_world

LEARNING = (*SMALL_LINKS, "train.steps=60000", "train.batch=2000", "train.minibatch=1000")


def world_of(*overrides):
    return training_world(small_network(*overrides), small_world(*overrides))


def trainer_of(values, keys=LEARNING):
    from dtar.cluster.training.trainer import Trainer

    return Trainer(world_of(*keys), with_values(small_network(*keys).config, values))


def lost_gbps(trainer):
    from dtar.routers.trained import router_of

    routers = {"agent": router_of(trainer.policy_on_cpu())}
    maker = small_maker(*LEARNING)
    rows = throughput_table(maker.links, maker.lineup(routers), range(12), Stream.VALIDATION)
    return (rows["routed_gbps"] - rows["carried_gbps"]).sum()


@pytest.mark.parametrize("fast", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_a_remote_workers_windows_train_both_gat_layers_and_the_gateway_head(shared_ray, fast):
    from ray.rllib.models.torch.torch_modelv2 import TorchModelV2
    from torch_geometric.nn import GATConv

    with trainer_of({"train.fast": fast}, SMALL_WINDOWS) as trainer:
        layers, passes = trainer.policy.encoder.layers, []
        hook = layers[1].register_forward_hook(
            lambda _, __, options, ___: passes.append(options["edge_attr"].shape), with_kwargs=True
        )
        trainer.iterate()
        hook.remove()

        assert passes
        assert isinstance(trainer.algorithm.get_policy().model, TorchModelV2)
        assert all(isinstance(layer, GATConv) for layer in layers)
        for part in *layers, trainer.policy.gateway_head:
            assert all(weights.grad.abs().sum() > 0 for weights in part.parameters())
        assert trainer.algorithm.env_runner_group.num_healthy_remote_workers() == 1


@pytest.mark.slow
def test_snapshots_improve_the_policy(shared_ray):
    with trainer_of({"train.workers": 0}) as trainer:
        untrained_gbps = lost_gbps(trainer)
        while trainer.steps < 60_000:
            trainer.iterate()
        assert lost_gbps(trainer) < 0.9 * untrained_gbps


@pytest.mark.slow
def test_one_seed_gives_the_same_weights_twice(shared_ray):
    def weights(seed):
        with trainer_of({"seed": seed, "train.workers": 0}, SMALL_WINDOWS) as trainer:
            for _ in range(2):
                trainer.iterate()
            return torch.cat([weights.flatten() for weights in trainer.policy.parameters()])

    first = weights(0)
    assert torch.equal(first, weights(0))
    assert not torch.equal(first, weights(1))


def test_a_load_that_is_never_lost_gets_a_note(capsys):
    world_of(*SMALL_WINDOWS)
    assert not capsys.readouterr().err
    world_of(*SMALL_WINDOWS, "traffic.offered_gbps=10")
    assert "little to learn. Raise traffic.offered_gbps" in capsys.readouterr().err


@pytest.mark.parametrize("keys", [SMALL_LINKS, SMALL_WINDOWS], ids=["snapshots", "windows"])
def test_traffic_that_reaches_no_link_is_refused_with_its_cause(keys):
    with pytest.raises(InputError, match=r"ground-blocked: raise ground\.capacity_gbps"):
        world_of(*keys, "ground.capacity_gbps=0.001")
