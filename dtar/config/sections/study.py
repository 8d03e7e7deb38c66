"""The keys of `dtar study`."""

import re
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from dtar.config.section import Section
from dtar.config.sections.reproduction import Seed
from dtar.errors import suggestion

MOST_RUNS = 1_000
# A name becomes a folder, beside the study's own files.
NAME = re.compile(r"\w(?:[\w .+-]{0,62}[\w+])?")
TAKEN_NAMES = ("tables", "figures", "report.html", "study.json", "study.parquet", "ray.log")


def _name(value: Any) -> str:
    if isinstance(value, bool):
        raise ValueError("YAML reads yes, no, on and off as true or false. Put the name in quotes")
    if not isinstance(value, str | int | float) or not NAME.fullmatch(name := str(value)):
        raise ValueError(
            f"{value!r:.70} cannot name a folder. Take up to 64 letters, digits and inner - + _ ."
        )
    if name.casefold() in TAKEN_NAMES:
        raise ValueError(f"the study writes {name} itself. Give the design another name")
    return name


class StudyConfig(Section):
    designs: dict[str, dict[str, Any]] = Field({})
    """Each design's name, with the keys in which it differs from the rest of the file."""
    baseline: Annotated[str, BeforeValidator(_name)] | None = None
    """The design that paired differences are from. Null is the first."""
    seeds: tuple[Seed, ...] = Field((0, 1, 2), min_length=1)
    """Each design is run with each seed."""
    policy: str | None = Field("pretrained", min_length=1)
    """The policy of `dtar`, as `--policy` names it. Null trains one for each run."""
    router: str | None = Field(None, min_length=1)
    """The router that a design is judged by. Null is the first of `evaluate.routers`."""
    capacity: bool = False
    """Also find the load that each design can sell, as `dtar capacity` does."""

    @field_validator("designs", mode="before")
    @classmethod
    def _are_named_keys(cls, designs: Any) -> dict[str, Any]:
        if not isinstance(designs, dict | None):
            raise ValueError("it must give each design a name, as in `big: {links.flows: 900}`")
        named: dict[str, Any] = {}
        for given, keys in (designs or {}).items():
            if (name := _name(given)).casefold() in map(str.casefold, named):
                raise ValueError(f"two designs would share the folder {name}. Rename one")
            if not isinstance(keys, dict | None):
                raise ValueError(f"{name} must hold keys and values, as in {{links.flows: 900}}")
            named[name] = keys or {}
        return named

    @model_validator(mode="after")
    def _can_be_run(self) -> Self:
        if len(set(self.seeds)) < len(self.seeds):
            raise ValueError("seeds must name each one once")
        if self.baseline not in (None, *self.designs):
            hint = suggestion(str(self.baseline), self.designs)
            raise ValueError(f"the baseline {self.baseline!r} is no design.{hint} Name one of them")
        if (runs := len(self.designs) * len(self.seeds)) > MOST_RUNS:
            raise ValueError(f"designs × seeds are {runs:,} runs, and at most {MOST_RUNS:,} fit")
        return self
