"""Where the policy lies that `--policy` names."""

import os
from pathlib import Path

from dtar.errors import InputError, suggestion
from dtar.runs.folder import RECORD, RunFolder

WEIGHTS, DESCRIPTION = "weights.safetensors", "policy.json"
PRETRAINED = "pretrained"
SHIPPED = {
    f"{PRETRAINED}{suffix}": Path(__file__).parent / PRETRAINED / level
    for suffix, level in (("", "links"), ("-links", "links"), ("-domains", "domains"))
}


def policy_location(folder: RunFolder, policy: str | None) -> Path:
    """`policy` is a run, a job of a reproduction, a policy's own folder or a shipped one's name."""
    if policy in SHIPPED:
        return SHIPPED[policy]
    if policy is None:
        folder.require("train", f", or use the shipped policy with --policy {PRETRAINED}")
        return folder.path / "policy"
    path = Path(policy)
    if (path / RECORD).is_file():
        RunFolder.open(path).require("train")
        return path / "policy"
    for place in (path / "policy", path):
        if (place / DESCRIPTION).is_file():
            return place
    raise InputError(
        f"{policy} is no run, and holds no policy.{suggestion(policy, SHIPPED)} Name a "
        "trained run, or a folder such as jobs/default/seed-0/dtar of a reproduction."
    )


def seen_from(folder: RunFolder, policy: str | None) -> str | None:
    """`policy` as a run records it: from its own folder, so that the two can move together."""
    if policy is None or policy in SHIPPED:
        return policy
    return _never_a_shipped_name(os.path.relpath(policy, folder.path))


def evaluated_policy(folder: RunFolder) -> str | None:
    """The `policy` of the last evaluation."""
    policy: str | None = folder.record["stages"]["evaluate"]["policy"]
    if policy is None or policy in SHIPPED:
        return policy
    return _never_a_shipped_name(os.path.normpath(folder.path / policy))


def _never_a_shipped_name(path: str) -> str:
    return f"./{path}" if path in SHIPPED else path
