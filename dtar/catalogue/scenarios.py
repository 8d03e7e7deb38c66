"""The scenarios. A row's position seeds its episodes, so a new one goes last."""

from typing import NamedTuple

from dtar.errors import InputError


class Scenario(NamedTuple):
    name: str
    title: str
    setting: str
    """Ends a sentence such as "DTAR beats ecmp ..."."""
    colour: str
    marker: str
    """Matplotlib's."""
    meaning: str
    """A template, which the config's groups of keys fill."""
    maker: str
    """Draws a day's `DayEvents` from a `World` and a random generator."""
    link_meaning: str
    link_maker: str
    """At link level: changes a normal snapshot's `Conditions`."""
    link_words: str = ""
    """At link level, in place of `setting` where that does not fit."""

    @property
    def link_setting(self) -> str:
        return self.link_words or self.setting


_ROWS = (
    Scenario(
        "normal", "Normal day", "on a normal day", "#222222", "o",
        "Traffic follows the day, and nothing fails.",
        "dtar.envs.domains.scenarios:draw_normal",
        "Demand follows the day, and nothing fails.",
        "dtar.envs.links.scenarios:normal",
    ),
    Scenario(
        "surge", "Traffic surge", "in a surge", "#666666", "^",
        "Two neighbouring domains have {routing.surge_factor:g} times their traffic for "
        "{routing.surge_share:.0%} of the day.",
        "dtar.envs.domains.scenarios:draw_surge",
        "One place is drawn by its demand, and all within 2,000 km of it have "
        "{routing.surge_factor:g} times their demand.",
        "dtar.envs.links.scenarios:surge",
    ),
    Scenario(
        "fault", "Failing edges", "with failing edges", "#aaaaaa", "s",
        "In each step an edge fails with chance {routing.fault_probability:g} and recovers with "
        "{routing.recovery_probability:g}.",
        "dtar.envs.domains.scenarios:draw_faults",
        "Each link is down with chance {links.failed_links:g}, and each satellite with "
        "{links.failed_satellites:g}.",
        "dtar.envs.links.scenarios:fault",
        "with failed links and satellites",
    ),
)  # fmt: skip
SCENARIOS = {row.name: row for row in _ROWS}

LINK_EPISODES = "links"
"""In place of a scenario's name: the episodes of `link_episodes.parquet`."""
WITHOUT_CAPACITY = SCENARIOS["normal"]._replace(
    title="On links without a capacity",
    meaning="Normal days, with every flow followed from satellite to satellite.",
)
SETTINGS = SCENARIOS | {LINK_EPISODES: WITHOUT_CAPACITY}
"""All that results are shown for."""


def scenario_number(name: str) -> int:
    return list(SCENARIOS).index(name)


def check_scenario(name: object) -> None:
    if name not in tuple(SCENARIOS):
        raise InputError(f"unknown scenario {name!r}. Use one of {', '.join(SCENARIOS)}.")
