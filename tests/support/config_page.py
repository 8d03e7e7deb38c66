"""`python -m tests.support.config_page` writes the tables of docs/configuration.md."""

import json
import typing
from collections import defaultdict
from pathlib import Path

from dtar.config.marks import DOMAIN_RULE, DOMAINS_ONLY, LINKS_ONLY, ForLevel
from dtar.config.schema import Config
from dtar.config.section import FreeGroups, FreeKeys
from dtar.config.tree import declared, dotted, mark_of, parts_of

PAGE = Path(__file__).parents[2] / "docs" / "configuration.md"
MARK = "<!-- The rest is written by `python -m tests.support.config_page`. -->\n"
LEVEL_LEADS = {
    None: "",
    LINKS_ONLY: "Link level only:\n\n",
    DOMAINS_ONLY: "Domain level only:\n\n",
    DOMAIN_RULE: "Rules of the domain level:\n\n",
}
HEADINGS = "| Key | Default | Meaning |\n|---|---|---|\n"
LONGEST_DEFAULT = 100


def meaning_of(field, default):
    """With the choices, unless the docstring or the default has named them all."""
    meaning = " ".join(field.description.split())
    choices = [
        str(choice)
        for kind in (field.annotation, *typing.get_args(field.annotation))
        if typing.get_origin(kind) is typing.Literal
        for choice in typing.get_args(kind)
    ]
    if all(f"`{choice}`" in meaning or choice in default for choice in choices):
        return meaning
    return f"{meaning} Choices: {', '.join(f'`{choice}`' for choice in choices)}."


def tables(schema, group, prefix):
    """The group's own keys, in a table for each level."""
    defaults, rows = dotted(schema, schema().model_dump(mode="json")), defaultdict(str)
    for name, part in parts_of(group).items():
        if not part.group:
            key = prefix + name
            default = json.dumps(defaults[key]).replace('"', "")
            shown = f"`{default}`" if len(default) <= LONGEST_DEFAULT else "See `dtar config`"
            row = f"| `{key}` | {shown} | {meaning_of(part.field, default)} |\n"
            rows[mark_of(schema, key, ForLevel)] += row
    if issubclass(group, FreeGroups | FreeKeys):
        key = prefix + ("NAME.KEY" if issubclass(group, FreeGroups) else "KEY")
        rows[None] += f"| `{key}` |  | {' '.join(group.__doc__.split())} |\n"
    return [lead + HEADINGS + rows[level] for level, lead in LEVEL_LEADS.items() if level in rows]


def expected_page(schema=Config):
    parts = [PAGE.read_text().partition(MARK)[0] + MARK]
    groups = [(key, part.group) for key, part in declared(schema) if part.group]
    for key, group in [("", schema), *groups]:
        parts.append(f"##{'#' * key.count('.')} {key or 'Top level'}\n")
        parts += tables(schema, group, key and f"{key}.")
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(expected_page())
