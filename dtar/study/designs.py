"""From a study's file to its designs, each checked, and all under one demand."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

from dtar.catalogue.routers import AGENT
from dtar.config.levels import LEVEL
from dtar.config.loading import FILE_KEYS, flat_values, load_config, parse_overrides, with_values
from dtar.config.offered_load import LoadScale, narrowest_capacity_gbps
from dtar.config.schema import Config
from dtar.config.sections.study import StudyConfig
from dtar.config.tree import dotted, may_change
from dtar.envs.links.snapshots import Snapshots
from dtar.errors import InputError
from dtar.models.description import read_description
from dtar.models.locations import SHIPPED, policy_location
from dtar.network.build import Network
from dtar.network.inspection import notes
from dtar.progress import say, tracked
from dtar.runs.inputs import Inputs, read_inputs
from dtar.runs.requests import Request
from dtar.stages.starting import Start
from dtar.study.scheduler import ONE_CORE

POLICY = "study.policy"


class Demand(NamedTuple):
    """What a null load and a flow's size follow, in place of each design's own hardware."""

    link_gbps: float
    flow_gbps: float
    satellites: int

    @classmethod
    def of(cls, networks: Sequence[Network]) -> Self:
        """The first one's load, in flows that are small beside the least capacity of any."""
        least = min(narrowest_capacity_gbps(n.config, n.gateway_capacities_gbps) for n in networks)
        config = networks[0].config
        scale = LoadScale.sized(config.links.capacity_gbps, least, config.traffic.load_factor)
        return cls(*scale, networks[0].constellation.satellites)

    @property
    def scale(self) -> LoadScale:
        return LoadScale(self.link_gbps, self.flow_gbps)

    def fixed_in(self, networks: Sequence[Network]) -> Iterator[Config]:
        """The config of each, with the load and if need be the number of flows written in."""
        loads, flows = [], []
        for network in networks:
            standard = self.scale.standard_gbps(network.config, self.satellites)
            loads.append({"traffic.offered_gbps": network.config.traffic.offered_gbps or standard})
            config = with_values(network.config, loads[-1])
            snapshots = Snapshots(replace(network, config=config, stored_scale=self.scale))
            kind = snapshots.offered_gbps, config.links.flows
            flows.append((kind, snapshots.flows_at(snapshots.offered_gbps)))
        for network, load, (kind, own) in zip(networks, loads, flows, strict=True):
            # A small network has a lower limit on their number, and would get larger flows.
            most = max(count for other, count in flows if other == kind)
            yield with_values(network.config, load | ({"links.flows": most} if own < most else {}))


class Design(NamedTuple):
    name: str
    changes: Mapping[str, Any]
    config: Config
    inputs: Inputs
    policy: str | None
    """A shipped one's name, or a policy's own folder. None if it trains or needs none."""
    router: str

    @property
    def trains(self) -> bool:
        return self.policy is None and AGENT in self.config.evaluate.all_routers


@dataclass(frozen=True)
class Study:
    settings: StudyConfig
    designs: Sequence[Design]
    """The baseline first."""
    demand: Demand

    @classmethod
    def read(cls, source: str, overrides: Sequence[str], demand: Demand | None = None) -> Self:
        """Finds every mistake in any design, and writes nothing. A resume has its `demand`."""
        base = load_config(source, overrides)
        if not (asked := base.study).designs:
            raise InputError(f"{source} has no designs. Add some under study.designs.")
        if base.seed:
            say("seed has no effect here: each run has one of study.seeds.")
        designs, networks = [], []
        for name in sorted(asked.designs, key=lambda name: name != asked.baseline):
            with _blaming(name):
                designs.append(_design(name, base, source, overrides))
        for design in tracked(designs, "Checking", "designs"):
            with _blaming(design.name):
                start = Start(source, None, Request([*overrides, *_settings(design.changes)]), ())
                start.check_routable()
            for note in notes(start.network):
                say(f"{design.name}: {note}")
            networks.append(replace(start.network))  # Without its traffic, which is large.
        demand = demand or Demand.of(networks)
        as_a_run = ONE_CORE | {"study": StudyConfig().model_dump()}
        configs = (with_values(config, as_a_run) for config in demand.fixed_in(networks))
        return cls(asked, [design._replace(config=next(configs)) for design in designs], demand)


def _design(name: str, base: Config, source: str, overrides: Sequence[str]) -> Design:
    changes = dotted(Config, base.study.designs[name])
    for key in changes:
        if key.startswith(("seed", "study", "tune")) and key not in (POLICY, "study.router"):
            raise InputError(f"{key} is the same for all designs. Take it out of this one.")
    config = load_config(source, [*overrides, *_settings(changes)])
    routers, policy = config.evaluate.all_routers, config.study.policy
    if (router := config.study.router or routers[0]) not in routers:
        raise InputError(f"study.router is {router}. Add it to evaluate.link_routers.")
    if policy is None or AGENT not in routers:
        return Design(name, changes, config, read_inputs(config), None, router)
    if policy not in SHIPPED:
        is_typed = POLICY in parse_overrides(overrides) and POLICY not in changes
        beside = Path() if is_typed else Path(source).parent
        policy = str(policy_location(None, str(beside.absolute() / Path(policy).expanduser())))
    encoders = "gat", read_description(policy_location(None, policy)).agent.encoder
    before, after = flat_values(base), flat_values(config)
    varied = [key for key in changes if key != LEVEL and before.get(key) != after.get(key)]
    for key in varied + ["agent.encoder"] * (config.agent.encoder not in encoders):
        if may_change(Config, key, "train") and not may_change(Config, key, "evaluate"):
            raise InputError(f"{key} has no effect on a given policy. Set {POLICY} to null.")
    return Design(name, changes, config, read_inputs(config), policy, router)


def _settings(values: Mapping[str, Any]) -> Iterator[str]:
    """As `--set` takes them."""
    for key, value in values.items():
        is_path = key in FILE_KEYS and isinstance(value, str)
        yield f"{key}={value if is_path else json.dumps(value, ensure_ascii=False, default=str)}"


@contextmanager
def _blaming(design: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"In the design {design}: {error}") from None
