"""A policy on disk: `weights.safetensors` and `policy.json`. Neither can run code."""

from pathlib import Path
from typing import Protocol

import safetensors.torch

from dtar.config.sections.training import Level
from dtar.errors import InputError
from dtar.models.description import POLICY_FORMATS, read_description
from dtar.models.gat.link_policy import LinkPolicy
from dtar.models.gat.policy import Policy
from dtar.network.graph.domains import DomainGraph
from dtar.plugins import BUILT_IN, check_name
from dtar.runs.files import content_hash, json_bytes
from dtar.runs.layout import DESCRIPTION, WEIGHTS
from dtar.runs.transaction import replace_all


class HasDomains(Protocol):
    @property
    def graph(self) -> DomainGraph: ...

    @property
    def max_hops(self) -> int: ...


def save_policy(policy: Policy | LinkPolicy, folder: Path, steps: int) -> None:
    replace_all(folder, policy_files(policy, steps))


def policy_files(policy: Policy | LinkPolicy, steps: int) -> dict[str, bytes]:
    # Copies, since safetensors refuses the weights that layers of a user's encoder share.
    tensors = {name: own.cpu().contiguous().clone() for name, own in policy.state_dict().items()}
    weights = safetensors.torch.save(tensors)
    level: Level = "links" if isinstance(policy, LinkPolicy) else "domains"
    # The paper's head has an output for each domain, so it fits this graph alone.
    is_bound = level == "domains" and policy.config.head == "paper"
    description = {
        "format": POLICY_FORMATS[level],
        "level": level,
        "agent": policy.config.model_dump(mode="json"),
        "steps": steps,
        "edges": policy.graph.edges.tolist() if is_bound else None,
        "weights_sha256": content_hash(weights),
    }
    return {WEIGHTS: weights, DESCRIPTION: json_bytes(description)}


def load_policy(folder: Path, world: HasDomains, fast: bool = True) -> Policy | LinkPolicy:
    """The stored weights, laid on the graph of `world`."""
    level, agent, edges, stored_weights, _ = read_description(folder)
    if edges not in (None, world.graph.edges.tolist()):
        raise InputError(
            f"The policy in {folder} has the paper's head, which fits only the domain graph "
            "that it was trained on. Train one with agent.head=neighbour to transfer it."
        )
    check_name("encoder", agent.encoder, f"The policy in {folder} needs a plug-in")
    policy = (
        LinkPolicy(agent, world.graph)
        if level == "links"
        else Policy(agent, world.graph, world.max_hops, fast)
    )
    weights = safetensors.torch.load(stored_weights)
    try:
        policy.load_state_dict(weights)
    except RuntimeError:
        if agent.encoder not in BUILT_IN["encoder"]:
            raise InputError(
                f"The weights in {folder} do not fit the encoder {agent.encoder!r} as it is now. "
                "Give the plug-in that it was trained with, or train it again."
            ) from None
        raise InputError(
            f"{folder} holds no readable policy: its weights do not fit the {level} level and the "
            f"agent keys that its {DESCRIPTION} gives. Train it again."
        ) from None
    if not all(bool(tensor.isfinite().all()) for tensor in weights.values()):
        raise InputError(
            f"{folder} holds a policy with weights of NaN or infinity. Train it again."
        )
    return policy.eval()
