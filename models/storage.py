"""A policy on disk: `weights.safetensors` and `policy.json`. Neither can run code."""

import json
from pathlib import Path
from typing import Protocol

import safetensors.torch
from safetensors import SafetensorError

from dtar.config.sections.training import AgentConfig
from dtar.errors import InputError
from dtar.models.gat.policy import Policy
from dtar.models.locations import DESCRIPTION, WEIGHTS
from dtar.network.graph.domains import DomainGraph
from dtar.runs.files import write_bytes, write_json

POLICY_FORMAT = 1


class HasDomains(Protocol):
    @property
    def graph(self) -> DomainGraph: ...

    @property
    def max_hops(self) -> int: ...


def save_policy(policy: Policy, folder: Path, steps: int) -> None:
    weights = {name: tensor.cpu().contiguous() for name, tensor in policy.state_dict().items()}
    description = {
        "format": POLICY_FORMAT,
        "agent": policy.config.model_dump(mode="json"),
        "steps": steps,
        # The paper's head has an output for each domain, so it fits this graph alone.
        "edges": policy.graph.edges.tolist() if policy.config.head == "paper" else None,
    }
    write_bytes(folder / WEIGHTS, safetensors.torch.save(weights))
    write_json(folder / DESCRIPTION, description)


def load_policy(folder: Path, world: HasDomains, fast: bool = True) -> Policy:
    """The stored weights, laid on the graph of `world`."""
    try:
        description = json.loads((folder / DESCRIPTION).read_bytes())
        if description["format"] > POLICY_FORMAT:
            raise InputError(
                f"{folder} holds a policy of format {description['format']}, and this DTAR reads "
                f"up to {POLICY_FORMAT}. Upgrade DTAR."
            )
        if description["edges"] not in (None, world.graph.edges.tolist()):
            raise InputError(
                f"The policy in {folder} has the paper's head, which fits only the domain graph "
                "that it was trained on. Train one with agent.head=neighbour to transfer it."
            )
        policy = Policy(AgentConfig(**description["agent"]), world.graph, world.max_hops, fast)
        policy.load_state_dict(safetensors.torch.load((folder / WEIGHTS).read_bytes()))
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, RuntimeError, SafetensorError) as error:
        reason = str(error).splitlines()[0]
        raise InputError(f"{folder} holds no readable policy ({reason}). Train it again.") from None
    return policy.eval()
