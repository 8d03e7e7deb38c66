"""What the manual's commands should print. In a pattern, # stands for a number."""

import re
from pathlib import Path

import pytest
import yaml

from dtar import load_run

NUMBER = r"-?\d[\d,]*(?:\.\d+)?(?:e[-+]\d+)?"
LOAD = "(?:about |over |under )?#"
# Which limit binds, and where, changes with the budget.
LIMIT = r"(?:The [^.]+ are the limit, above all |Nothing is lost |Most of what is lost )"
SERVES = r", the network serves (#) of the (#) Gbit/s offered[a-z ]* \((#)%\)"


def expect(printed, *patterns):
    """Each pattern's match in the text, whatever its spacing and line breaks."""
    text = " ".join(printed.split())
    matches = [re.search(pattern.replace("#", NUMBER), text) for pattern in patterns]
    missing = [pattern for pattern, match in zip(patterns, matches, strict=True) if not match]
    assert not missing, printed
    return matches


def check_shape(printed, shown):
    """Each sentence that the manual has `shown` is printed, though maybe with other figures."""
    for sentence in re.split(r"(?<=\.)\s+|\n(?=[A-Z])", shown.strip()):
        parts = re.split(f"(?:about )?{NUMBER}", " ".join(sentence.split()))
        expect(printed, LIMIT if re.match(LIMIT, sentence) else LOAD.join(map(re.escape, parts)))


def values_of(option, arguments):
    return [arguments[at + 1] for at, word in enumerate(arguments) if word == option]


def folder_of(arguments):
    return Path(*values_of("--out", arguments) or [arguments[1]])


def check_answer(printed, arguments):
    headings = r"router Gbit/s % ms", "live reads report records widenings per flow knows"
    keys = dict(setting.split("=", 1) for setting in values_of("--set", arguments))
    without = f", without gateway {keys['outage.gateways']}" if "outage.gateways" in keys else ""
    serves = f"On a normal day{without}{SERVES}"
    answer, *_ = expect(printed, serves, LIMIT, *headings, r" flat # # # ", "Report: ")
    served, offered, percent = (float(figure.replace(",", "")) for figure in answer.groups())
    rows = load_run(folder_of(arguments)).table("throughput").query("scenario == 'normal'")
    sums = rows.groupby("router").sum(numeric_only=True).loc["dtar"]
    covered = sums["offered_gbps"] - sums["uncovered_gbps"]

    assert 0 < served <= offered
    assert percent == pytest.approx(100 * sums["served_gbps"] / covered, abs=0.1)


def check_partition(printed, arguments):
    found, _ = expect(printed, r"Partition: (#) domains of .* keep #% of the traffic", "Run: ")

    assert int(found[1]) == load_run(folder_of(arguments)).table("satellites")["domain"].nunique()


def check_capacity(printed, arguments):
    sale = f"The network can sell {LOAD} Gbit/s with the learned router .* at most 1% of the demand"
    expect(printed, sale, LIMIT, r"\(flat\) would sell ", "found to within 3%")
    if "--outages" in arguments:
        lost = load_run(folder_of(arguments)).table("outages")["name"]
        expect(printed, "can sell after each single loss", *(f"gateway {name} #" for name in lost))


def check_route(printed, arguments):
    expect(printed, r"At # s: # ms one way, by dtar satellites: .+ domains: #.* gateway: \w")
    if "--for" in arguments:
        expect(printed, r"At # moments the delay is # to # ms.* changes # time.* has # handover")


def check_report(printed, arguments):
    report = folder_of(arguments) / "report.html"

    assert printed == f"Report: {report}\n"
    assert "the network serves" in report.read_text(encoding="utf-8")


def check_config(printed, arguments):
    config = yaml.safe_load(printed)
    for key, _, value in (setting.partition("=") for setting in values_of("--set", arguments)):
        section, _, name = key.rpartition(".")
        found = config[section][name] if section else config[name]

        assert value == (",".join(found) if isinstance(found, list) else str(found))


def check_inspection(printed, _):
    expect(
        printed,
        r"Satellites: # in .* with # links",
        r"Routing: # domains, at most # hops\. Cities: #",
        r"Offered load: # Gbit/s",
        r"#% on links, #% within one satellite, #% uncovered",
        "Left out: none",
    )


def check_search(printed, arguments):
    best = folder_of(arguments) / "best.yaml"
    expect(printed, r"the best trial \(#\) serves #%", "Trials: # completed", f"config: {best}")

    assert best.exists()


def check_study(printed, arguments):
    designs = yaml.safe_load(Path(arguments[1]).read_text())["study"]["designs"]
    expect(printed, r"is offered # Gbit/s", "serves the most", "What each design serves")
    expect(printed, *(f"{name} loses " for name in designs), r"Report: \S+report\.html")


def check_reproduction(printed, _):
    verdict = "holds|does not hold|within the noise"
    expect(printed, "The paper's claims", "lowest CV", verdict, r"Report: \S+report\.html")


CHECKS = {
    "run": check_answer,
    "evaluate": check_answer,
    "partition": check_partition,
    "capacity": check_capacity,
    "route": check_route,
    "report": check_report,
    "config": check_config,
    "inspect": check_inspection,
    "tune": check_search,
    "study": check_study,
    "reproduce": check_reproduction,
}
