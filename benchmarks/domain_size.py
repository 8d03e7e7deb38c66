"""What `summary-cost` serves on uniform blocks of several sizes, on validation windows."""

from typing import Any

from benchmarks import measuring
from dtar.config.loading import load_config
from dtar.envs.links.snapshots import Snapshots
from dtar.network.build import build_network
from dtar.partition.problem import Limits, problem_of
from dtar.partition.references import uniform_partition
from dtar.seeds import Stream

DOMAINS = (8, 12, 18, 24, 36)


def compare(preset: str, overrides: list[str], count: int) -> dict[int, Any]:
    """By the number of domains. The default and the domain level's are among them."""
    # Blocks know nothing of traffic, so one step of it will do for making them.
    network = build_network(load_config(preset, [*overrides, "routing.steps=1"]))
    problem, satellites = problem_of(network), network.constellation.satellites
    default, results = network.config.partition.domains or 0, {}
    print(f"\n{preset}: {satellites:,} satellites, by default in {default} domains")
    for domains in sorted({*DOMAINS, default, round(satellites / 16)}):
        sized = build_network(load_config(preset, [*overrides, f"partition.domains={domains}"]))
        limits = Limits(domains, *sized.config.partition.size_limits(satellites, domains))
        labels = uniform_partition(sized.constellation, problem._replace(limits=limits))
        table = measuring.summary_cost_rows(Snapshots(sized), labels, Stream.VALIDATION, count)
        results[domains] = found = {
            scenario: measuring.share_and_stretch(rows)
            for scenario, rows in [*table.groupby("scenario", sort=False), ("all", table)]
        }
        shares = "  ".join(f"{name} {own['served_share']:.1%}" for name, own in found.items())
        print(
            f"  {domains:>3} domains of {satellites / domains:>3.0f}: {shares}  "
            f"stretch {found['all']['stretch']:.3f}",
            flush=True,
        )
    return results


def main() -> None:
    parser = measuring.parser(__doc__, rounds=8, rounds_are="windows of each scenario")
    parser.add_argument("presets", nargs="*", default=["default", "oneweb", "kuiper", "starlink"])
    arguments = parser.parse_args()
    # A round is one window of each scenario.
    results = {
        preset: compare(preset, arguments.overrides, arguments.rounds)
        for preset in arguments.presets
    }
    measuring.finish(results, arguments.json)


if __name__ == "__main__":
    main()
