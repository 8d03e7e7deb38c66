"""What a key states about itself, in the `Annotated` type of its field.

`ChangedBy` and `ForLevel` on a group hold for each key in it that has no such mark of its own.
"""

from dataclasses import dataclass
from typing import Any, Literal

Level = Literal["links", "domains"]
# `evaluate` stands for `capacity` too, and `tune` for a search that has no result yet.
Change = Literal["train", "evaluate", "tune", "resume", "resume-tune", "resume-reproduce"]


class ChangedBy:
    """What may change the key in a stored run. Without this mark, it needs a new run."""

    def __init__(self, *changes: Change) -> None:
        self.changes = changes


@dataclass(frozen=True)
class ForLevel:
    """The key has no effect in a training of the other level."""

    level: Level
    shapes_every_run: bool = False
    """Every run has tables of this level, so the key fits the other where the user states that."""


@dataclass(eq=False)
class DomainDefault:
    """The default at domain level. The field has the link level's."""

    value: Any


@dataclass(eq=False)
class IfNotStored:
    """The value in a stored run that lacks the key: the one that does what was done then."""

    value: Any


@dataclass(frozen=True)
class Searched:
    """`dtar tune --router` tries the values between these: on a log scale, if both are above 0."""

    low: float
    high: float


@dataclass(frozen=True)
class InputFile:
    """The key names a file, of which a run keeps a copy."""

    words: tuple[str, ...] = ()
    """The values that name no file."""


ANY_STAGE = ChangedBy("train", "evaluate")
NEW_RUN = ChangedBy()
LINKS_ONLY, DOMAINS_ONLY = ForLevel("links"), ForLevel("domains")
DOMAIN_RULE = ForLevel("domains", shapes_every_run=True)
