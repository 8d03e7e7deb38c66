"""`python -m tests.support.config_page` writes the tables of docs/configuration.md."""

import json
import typing
from pathlib import Path

from dtar.config.levels import DOMAIN_RULES, OWN_KEYS
from dtar.config.schema import Config
from dtar.config.section import Section
from dtar.config.sections.links import LEAST_GBPS, MOST_GBPS, checked_gbps

PAGE = Path(__file__).parents[2] / "docs" / "configuration.md"
MARK = "<!-- The rest is written by `python -m tests.support.config_page`. -->\n"
BOUNDS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}
LEVEL_MARKS = {
    **dict.fromkeys(OWN_KEYS["domains"], " Domain level only."),
    **dict.fromkeys(OWN_KEYS["links"], " Link level only."),
    **dict.fromkeys(DOMAIN_RULES, " A rule of the domain level."),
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


def table(model, prefix):
    defaults = model().model_dump(mode="json")
    lines = ["| Key | Default | Allowed | Meaning |", "|---|---|---|---|"]
    for name, field in model.model_fields.items():
        if not isinstance(field.default, Section):
            default = json.dumps(defaults[name]).replace('"', "")
            meaning = " ".join(field.description.split()) + LEVEL_MARKS.get(prefix + name, "")
            lines.append(f"| `{prefix}{name}` | `{default}` | {allowed(field)} | {meaning} |")
    return "\n".join(lines) + "\n"


def expected_page():
    parts = [PAGE.read_text().partition(MARK)[0] + MARK, "## Top level\n", table(Config, "")]
    for name, field in Config.model_fields.items():
        if isinstance(field.default, Section):
            parts += [f"## {name}\n", table(type(field.default), f"{name}.")]
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(expected_page())
