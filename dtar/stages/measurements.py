"""How `evaluate` and `capacity` record what they measured."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from dtar.config.loading import with_values
from dtar.config.schema import Config
from dtar.errors import RunError
from dtar.models.identity import policy_facts
from dtar.progress import say
from dtar.runs.files import table_contents
from dtar.runs.folder import RunFolder
from dtar.runs.integrity import HASHES
from dtar.runs.layout import Stage
from dtar.stages.copies import set_aside

NOUNS = {"evaluate": "evaluation", "capacity": "measurement of capacity"}


def check_same_policy(
    folder: RunFolder, policy: str | None, config: Config, facts: Mapping[str, Any]
) -> None:
    """Once the routers are made: that they have the policy which the earlier `facts` describe."""
    if not policy_facts(folder, policy, config).items() <= facts.items():
        raise RunError(f"The policy in {policy} changed while it was read. Run the command again.")


def store_measurement(
    folder: RunFolder,
    stage: Stage,
    tables: Mapping[str, pd.DataFrame | None],
    facts: Mapping[str, Any],
) -> None:
    """Results that these do not repeat are kept, in a copy of the run as it was."""
    if not folder.is_done(stage) or _repeats(folder, stage, facts):
        folder.finish(stage, table_contents(tables), **facts)
        return
    place, copy = set_aside(folder, stage)
    folder.finish(stage, {**copy, **table_contents(tables)}, **facts)
    say(f"The {NOUNS[stage]} that this one replaces is kept as the run {place}.")


def _repeats(folder: RunFolder, stage: Stage, facts: Mapping[str, Any]) -> bool:
    """Never the results of a release without hashes, whose figures may be other than today's."""
    last = folder.record["stages"][stage]
    return (
        HASHES in last
        and all(last.get(fact) == facts.get(fact) for fact in ("policy_sha256", "loss"))
        and set(last.get("outages", ())) <= set(facts.get("outages", ()))
        and folder.config_of(stage) == with_values(folder.config, facts["overrides"])
    )
