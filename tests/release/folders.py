"""The folders in `stored/`, each with the commands by which its release made it."""

from pathlib import Path

from tests.support.commands import settings

STORED = Path(__file__).parent / "stored"
INPUTS = STORED / "inputs"

SHELL = "planes: 4, per_plane: 6, altitude_km: 8000, inclination_deg: 55"
BUDGET = settings(
    "traffic.cities=cities.csv",
    "partition={domains: 6, population: 8, generations: 12, pick_candidates: 2}",
    "routing.steps=8",
    "agent={hidden: 8, heads: 2, embedding: 4}",
    "train={steps: 1024, workers: 0, envs: 8, batch: 256, minibatch: 128, checkpoint_seconds: 0}",
    "evaluate.episodes=2",
)
# 24 satellites in 6 domains, at whatever level is the default of the release.
TINY = [*settings(f"constellation={{{SHELL}}}"), *BUDGET]
SHORT_SEARCH = settings("tune={episodes: 2, rungs: 2, reduction: 2}")
SHORT_REPRODUCTION = settings(
    "reproduce={seeds: [0], variants: [default], baselines: [elb], bound_episodes: 0}"
)
SHORT_PICK = settings("partition.pick_episodes=2")
FEW_FLOWS = settings("links.flows=150")
FEW_ROUTERS = settings("evaluate={routers: [dtar, dijkstra], link_routers: [summary-cost]}")
LINKS = [*TINY, *SHORT_PICK, *FEW_FLOWS]
UNSEARCHED = [*BUDGET, *FEW_FLOWS, *FEW_ROUTERS, *settings("partition.method=uniform")]
SHIPPED = ["--policy", "pretrained"]

# The first command ran with `--out FOLDER`, and the others on that folder, beside `inputs/*`.
COMMANDS = {
    "0.1.0/default": [["run", "default", *TINY]],
    "0.1.0/paper": [["run", "paper", *TINY]],
    "0.1.0/late": [["run", "late", *TINY]],
    "0.1.0/pretrained": [["partition", *TINY], ["evaluate", *SHIPPED]],
    "0.1.0/killed-in-partitioning": [["run", "default", *TINY]],
    "0.1.0/killed-in-training": [["run", *TINY]],
    "0.1.0/search": [["tune", "--trials", "2", *TINY, *SHORT_SEARCH]],
    "0.1.0/reproduction": [["reproduce", *TINY, *SHORT_REPRODUCTION]],
    # Its load and its number of flows are null.
    "0.2.0/default": [
        ["run", "default", *TINY, *SHORT_PICK],
        ["capacity", "--loss", "0.05", *FEW_ROUTERS],
    ],
    # That release took this key for `train.level=domains`.
    "0.2.0/domains": [["run", "default", *LINKS, *FEW_ROUTERS, *settings("reward.load=1")]],
    "0.2.0/pretrained": [
        ["partition", *LINKS],
        [
            "evaluate",
            *SHIPPED,
            *settings("evaluate={trace: true, episodes: 1, routers: [dtar, ecmp]}"),
            *settings("evaluate.link_routers=[rehearsal-cost]", "links.reports=3"),
        ],
    ],
    "0.2.0/orbits": [
        [
            "partition",
            *UNSEARCHED,
            *settings("constellation.elements=orbits.tle", "traffic.demand=demand.csv"),
            *settings("traffic.offered_gbps=file"),
        ],
        ["evaluate", "--policy", "pretrained-domains"],
    ],
    "0.2.0/fleet": [
        [
            "partition",
            *UNSEARCHED,
            *settings(f"constellation.shells=[{{{SHELL}}}, {{planes: 3, per_plane: 8}}]"),
        ],
        ["evaluate", *SHIPPED],
    ],
    "0.2.0/killed-in-partitioning": [["run", "default", *LINKS, *FEW_ROUTERS]],
    "0.2.0/killed-in-training": [["run", *LINKS, *FEW_ROUTERS]],
    "0.2.0/search": [["tune", "--trials", "2", *LINKS, *SHORT_SEARCH]],
    "0.2.0/reproduction": [
        [
            "reproduce",
            *LINKS,
            *settings(
                "reproduce={seeds: [0], variants: [links], baselines: [], bound_episodes: 0}"
            ),
        ]
    ],
}
# `kill -9` came as soon as this file was there.
KILLED_AT = {
    "killed-in-partitioning": "checkpoints/partition.npz",
    "killed-in-training": "checkpoints/training.pt",
}


def commands_of(name, folder):
    first, *later = COMMANDS[name]
    return [[*first, "--out", folder], *([command, folder, *rest] for command, *rest in later)]
