"""The arguments that both environments take."""

from pathlib import Path

from dtar.arrays import IntArray
from dtar.catalogue.scenarios import check_scenario
from dtar.errors import InputError
from dtar.network.build import Network, build_network


def check_arguments(scenario: str | None, render_mode: str | None) -> None:
    if scenario is not None:
        check_scenario(scenario)
    if render_mode is not None:
        raise InputError(f"render_mode is {render_mode!r}, but this environment draws nothing.")


def network_and_labels(
    run: str | Path | None, city_pairs: bool = False
) -> tuple[Network, IntArray]:
    """Without a run, the defaults with the uniform partition.

    With `city_pairs` it is that preset, or the run's network with snapshots and no gateways.
    """
    # Rollout workers are handed their world, and start faster without these imports.
    from dtar.config.loading import load_config, with_values
    from dtar.partition.problem import problem_of
    from dtar.partition.references import uniform_partition
    from dtar.runs.folder import RunFolder

    if run is None:
        network = build_network(load_config("city-pairs" if city_pairs else None))
        return network, uniform_partition(network.constellation, problem_of(network))
    folder = RunFolder.open(run)
    labels, config = folder.labels(), folder.config
    if city_pairs:
        access = "nearest" if config.ground.access == "joint" else config.ground.access
        ground = {"gateways": None, "gateway_countries": (), "access": access}
        changes = {"links.window_seconds": 0, "outage.gateways": [], "ground": ground}
        config = with_values(config, changes)
    return folder.network(config), labels
