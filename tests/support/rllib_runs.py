"""Small runs for RLlib's own workers, which take one decision at a time."""

from tests.support.commands import SMALL, SMALL_WINDOWS, settings
from tests.support.in_process import call

BRIEF = "partition.method=uniform", "train.workers=0", "train.batch=200", "train.minibatch=100"
# Few flows, and more traffic than the links can carry.
LOADED = (
    "train.level=links",
    "links.flows=100",
    "traffic.offered_gbps=2000",
    "ground.capacity_gbps=1000",
    "links.widenings=0",  # So that all depends on the policy.
)
WORLDS = {
    "windows": (*SMALL_WINDOWS, "links.flows=50", "traffic.offered_gbps=200"),
    "snapshots": (*SMALL, *LOADED),
    "domains": SMALL,
}


def partitioned(folder, world, *overrides):
    call("partition", *settings(*WORLDS[world], *BRIEF, *overrides), "--out", folder)
    return folder


def policy_of(algorithm):
    if algorithm.config.enable_rl_module_and_learner:
        return algorithm.get_module().policy
    return algorithm.get_policy().model.policy
