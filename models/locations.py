"""Where the policy lies that `--policy` names."""

import os
from pathlib import Path

from dtar.errors import InputError, suggestion
from dtar.models.description import read_description
from dtar.runs.folder import RunFolder
from dtar.runs.integrity import DAMAGED, Damaged, damage
from dtar.runs.layout import DESCRIPTION, POLICY, WEIGHTS, Stage
from dtar.runs.record import is_run
from dtar.runs.transaction import located

PRETRAINED = "pretrained"
SHIPPED = {
    f"{PRETRAINED}{suffix}": Path(__file__).parent / PRETRAINED / level
    for suffix, level in (("", "links"), ("-links", "links"), ("-domains", "domains"))
}


def policy_location(folder: RunFolder | None, policy: str | None) -> Path:
    """`policy` is a run, a job of a reproduction, a policy's own folder or a shipped one's name."""
    if policy in SHIPPED:
        return SHIPPED[policy]
    if policy is None:
        assert folder is not None
        folder.require("train", f", or use the shipped policy with --policy {PRETRAINED}")
        return _own_policy(folder)
    path = Path(policy)
    if is_run(path):
        return _own_policy(RunFolder.open(path))
    for place in (path / POLICY, path):
        if located(place, DESCRIPTION).is_file():
            return place
    raise InputError(
        f"{policy} is no run, and holds no policy.{suggestion(policy, SHIPPED)} Name a "
        "trained run, or a folder such as jobs/default/seed-0/dtar of a reproduction."
    )


def seen_from(run: Path, policy: str | None) -> str | None:
    """`policy` as a run records it: from its own folder, so that the two can move together."""
    if policy is None or policy in SHIPPED:
        return policy
    return _never_a_shipped_name(os.path.relpath(policy, run))


def evaluated_policy(folder: RunFolder, stage: Stage = "evaluate") -> str | None:
    """The `policy` of the last evaluation, or of the last measurement of capacity."""
    policy: str | None = folder.record["stages"][stage]["policy"]
    if policy is None or policy in SHIPPED:
        return policy
    return _never_a_shipped_name(os.path.normpath(folder.path / policy))


def _own_policy(folder: RunFolder) -> Path:
    folder.require("train")
    folder.check_files(f"{POLICY}/{WEIGHTS}", f"{POLICY}/{DESCRIPTION}")
    location = located(folder.path, POLICY)
    try:
        read_description(location)  # For a run without hashes.
    except Damaged:
        raise damage(folder.path, folder.record, {POLICY: DAMAGED}) from None
    return location


def _never_a_shipped_name(path: str) -> str:
    return f"./{path}" if path in SHIPPED else path
