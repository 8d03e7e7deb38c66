"""`python -m tests.support.config_page` writes the tables of docs/configuration.md."""

import json
import typing
from pathlib import Path

from dtar.config.marks import DOMAIN_RULE, DOMAINS_ONLY, LINKS_ONLY, ForLevel
from dtar.config.schema import Config
from dtar.config.section import FreeGroups, FreeKeys
from dtar.config.sections.links import LEAST_GBPS, MOST_GBPS, checked_gbps
from dtar.config.tree import declared, dotted, mark_of, parts_of

PAGE = Path(__file__).parents[2] / "docs" / "configuration.md"
MARK = "<!-- The rest is written by `python -m tests.support.config_page`. -->\n"
BOUNDS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}
LEVEL_MARKS = {
    DOMAINS_ONLY: " Domain level only.",
    LINKS_ONLY: " Link level only.",
    DOMAIN_RULE: " A rule of the domain level.",
}


def allowed(field):
    choices = [
        f"`{choice}`"
        for kind in (field.annotation, *typing.get_args(field.annotation))
        if typing.get_origin(kind) is typing.Literal
        for choice in typing.get_args(kind)
    ]
    bounds = [
        f"{sign} {getattr(rule, name):,.10g}"
        for rule in field.metadata
        for name, sign in BOUNDS.items()
        if hasattr(rule, name)
    ]
    if any(getattr(rule, "func", None) is checked_gbps for rule in field.metadata):
        bounds += [f"≥ {LEAST_GBPS:g}", f"≤ {MOST_GBPS:g}"]
    if choices and float in typing.get_args(field.annotation):
        choices.insert(0, "a number")
    return ", ".join(choices + bounds)


def rows(schema, group, prefix):
    defaults = dotted(schema, schema().model_dump(mode="json"))
    for name, part in parts_of(group).items():
        if not part.group:
            key = prefix + name
            default = json.dumps(defaults[key]).replace('"', "")
            meaning = " ".join(part.field.description.split())
            meaning += LEVEL_MARKS.get(mark_of(schema, key, ForLevel), "")
            yield f"| `{key}` | `{default}` | {allowed(part.field)} | {meaning} |\n"
    if issubclass(group, FreeGroups | FreeKeys):
        key = prefix + ("NAME.KEY" if issubclass(group, FreeGroups) else "KEY")
        yield f"| `{key}` |  |  | {' '.join(group.__doc__.split())} |\n"


def expected_page(schema=Config):
    parts = [PAGE.read_text().partition(MARK)[0] + MARK]
    groups = [(key, part.group) for key, part in declared(schema) if part.group]
    for key, group in [("", schema), *groups]:
        parts.append(f"##{'#' * key.count('.')} {key or 'Top level'}\n")
        if table := "".join(rows(schema, group, key and f"{key}.")):
            parts.append(f"| Key | Default | Allowed | Meaning |\n|---|---|---|---|\n{table}")
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(expected_page())
