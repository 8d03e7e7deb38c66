"""What `links/load_map.js` draws: how full each link is in one snapshot, and the flows lost."""

from typing import Any

import numpy as np
import pandas as pd

from dtar.catalogue.routers import FLAT, OPTIMUM, router_row
from dtar.network.build import Network
from dtar.report.packing import MOST_VALUES, packed
from dtar.report.world_map import beneath_deg
from dtar.results.metrics import CARRIED_SHARE, PATH_DELAY
from dtar.results.standings import Standings
from dtar.results.wording import display_name, gbps
from dtar.runs.folder import RunFolder

DOWN = 255
"""In place of a link's utilisation, which is in per cent."""
MOST_LOST_PAIRS = 1_000


def load_map_data(
    folder: RunFolder, network: Network, scenarios: list[Standings]
) -> dict[str, Any]:
    normal, links = scenarios[0], len(network.constellation.links)
    wanted = dict.fromkeys([normal.subject, FLAT, *normal.headline_routers, *normal.ranking])
    room = max(MOST_VALUES // (links * len(scenarios)), 3)
    routers = [name for name in wanted if name != OPTIMUM][:room]
    loads, lost = (folder.table(name) for name in ("link_loads", "lost_flows"))
    mapped = loads.groupby("scenario")["snapshot"].first()
    by_view = loads.groupby(["scenario", "router"])["utilisation"]

    def shown(standings: Standings) -> dict[str, Any]:
        number = mapped[standings.name]
        seconds = network.step_times[standings.demand.loc[number, "step"]]
        own = lost[lost["scenario"] == standings.name]
        return {
            "seconds": float(seconds),
            "centidegrees": packed(100 * beneath_deg(network.positions_km(seconds)), "<i2"),
            "routers": [
                _view(
                    standings.rows[name].loc[number],
                    by_view.get_group((standings.name, name)),
                    own[own["router"] == name],
                )
                for name in routers
            ],
        }

    return {
        "routers": [{"name": display_name(n), "colour": router_row(n).colour} for n in routers],
        "scenarios": {standings.name: shown(standings) for standings in scenarios},
    }


def _view(row: pd.Series, utilisation: pd.Series, lost: pd.DataFrame) -> dict[str, Any]:
    """Every satellite that loses traffic is marked. Lines show the pairs that lose the most."""
    sources = lost.groupby("source")["lost_gbps"].sum()
    pairs = lost.nlargest(MOST_LOST_PAIRS, "lost_gbps")[["source", "destination"]]
    # Rounded up, so that a link in use never looks idle.
    percent = np.ceil((100 * utilisation).round(6)).fillna(DOWN).to_numpy()
    return {
        "percent": packed(percent, "u1"),
        "losers": packed(sources.index.to_numpy(), "<u4"),
        "lostGbps": [float(f"{rate:.3g}") for rate in sources],
        "lostPairs": packed(pairs.to_numpy(), "<u4"),
        "readings": {
            "carried": CARRIED_SHARE.shown(row["carried_gbps"] / (row["routed_gbps"] or np.nan)),
            "delay": PATH_DELAY.shown(row["path_delay_ms"]),
            "lost": gbps(sources.sum()),
            "full": f"{(utilisation > 0.9).sum():,}",
        },
    }
