"""The names in a run folder, and the stage that each belongs to."""

from typing import Literal

FORMAT = 1
RECORD = "run.json"
REPRODUCTION_RECORD = "reproduce.json"
RAY_LOG = "ray.log"
ORBITS = "orbits.json"
POLICY = "policy"
WEIGHTS, DESCRIPTION = "weights.safetensors", "policy.json"
TRAINING_LOG = "tensorboard/training"
REPORT = "report.html"
TRIALS, BEST_CONFIG, TRIALS_CHECKPOINT = "trials.parquet", "best.yaml", "checkpoints/trials.json"
REPLACED = "replaced"

Stage = Literal["partition", "train", "evaluate", "capacity", "report"]
CHECKPOINTS: dict[Stage, str] = {
    "partition": "checkpoints/partition.npz",
    "train": "checkpoints/training.pt",
}


def table_file(name: str) -> str:
    return f"{name}.parquet"


def table_files(*names: str) -> tuple[str, ...]:
    return tuple(map(table_file, names))


# The files that a stage may write when it ends.
RESULTS: dict[Stage, tuple[str, ...]] = {
    "partition": (
        *table_files("satellites", "links", "front", "references", "candidates"),
        *table_files("shell_front", "shell_references", "shell_candidates"),
        ORBITS,
    ),
    "train": (table_file("training"), f"{POLICY}/{WEIGHTS}", f"{POLICY}/{DESCRIPTION}"),
    "evaluate": (
        *table_files("throughput", "shell_throughput", "snapshots", "delays", "link_loads"),
        *table_files("lost_flows", "coarse_curve", "link_flows", "link_states"),
        *table_files("places", "bottlenecks", "flow_paths"),
        *table_files("course", "course_links", "course_places"),
        *table_files("episodes", "shell_episodes", "link_episodes", "flows", "faults", "bounds"),
    ),
    "capacity": (
        *table_files("capacity", "capacity_curve", "shell_capacity"),
        *table_files("capacity_places", "capacity_bottlenecks", "outages"),
    ),
    "report": (REPORT,),
}
# What else holds only for one partition or one training, and goes when that starts afresh.
WORK: dict[Stage, tuple[str, ...]] = {
    "partition": ("checkpoints", "baselines", "tensorboard", TRIALS, BEST_CONFIG),
    "train": (POLICY, TRAINING_LOG, CHECKPOINTS["train"]),
}
# The stages that a new result of each one outdates.
DEPENDENTS: dict[Stage, tuple[Stage, ...]] = {
    "partition": ("train", "evaluate", "capacity", "report"),
    "train": ("evaluate", "capacity", "report"),
    "evaluate": ("report",),
    "capacity": ("report",),
    "report": (),
}
