import pytest
import torch

from dtar.cluster.training.worlds import training_world
from dtar.config.loading import with_values
from dtar.errors import InputError
from dtar.evaluation.links.throughput import throughput_table
from dtar.seeds import Stream
from tests.support.commands import SMALL_LINKS
from tests.support.small_worlds import small_maker, small_network, small_world

LEARNING = (*SMALL_LINKS, "train.steps=60000", "train.batch=2000", "train.minibatch=1000")


def world_of(*overrides):
    return training_world(small_network(*overrides), small_world(*overrides))


def trainer_of(values):
    from dtar.cluster.training.trainer import Trainer

    return Trainer(world_of(*LEARNING), with_values(small_network(*LEARNING).config, values))


def lost_gbps(trainer):
    from dtar.routers.trained import router_of

    routers = {"agent": router_of(trainer.policy_on_cpu())}
    maker = small_maker(*LEARNING)
    rows = throughput_table(maker.links, maker.lineup(routers), range(12), Stream.VALIDATION)
    return (rows["routed_gbps"] - rows["carried_gbps"]).sum()


def test_a_remote_workers_snapshots_improve_the_policy_through_both_gat_layers(shared_ray):
    with trainer_of({}) as trainer:
        untrained_gbps, passes = lost_gbps(trainer), []
        layers = trainer.policy.encoder.layers
        hook = layers[1].register_forward_hook(
            lambda _, __, options, ___: passes.append(options["edge_attr"].shape), with_kwargs=True
        )
        trainer.iterate()
        hook.remove()

        assert passes
        for layer in layers:
            assert all(weights.grad.abs().sum() > 0 for weights in layer.parameters())
        while trainer.steps < 60_000:
            trainer.iterate()
        assert trainer.algorithm.env_runner_group.num_healthy_remote_workers() == 1
        assert lost_gbps(trainer) < 0.9 * untrained_gbps


def test_one_seed_gives_the_same_weights_twice(shared_ray):
    def weights(seed):
        with trainer_of({"seed": seed, "train.workers": 0}) as trainer:
            for _ in range(2):
                trainer.iterate()
            return torch.cat([weights.flatten() for weights in trainer.policy.parameters()])

    first = weights(0)
    assert torch.equal(first, weights(0))
    assert not torch.equal(first, weights(1))


def test_a_load_that_is_never_lost_gets_a_note(capsys):
    world_of(*SMALL_LINKS)
    assert not capsys.readouterr().err
    world_of(*SMALL_LINKS, "traffic.offered_gbps=10")
    assert "little to learn. Raise traffic.offered_gbps" in capsys.readouterr().err


def test_traffic_that_reaches_no_link_is_refused_with_its_cause():
    with pytest.raises(InputError, match=r"ground-blocked: raise ground\.capacity_gbps"):
        world_of(*SMALL_LINKS, "ground.capacity_gbps=0.001")
