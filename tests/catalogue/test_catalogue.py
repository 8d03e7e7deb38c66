import subprocess
import sys
from pkgutil import resolve_name

from dtar.catalogue.routers import ROUTERS
from dtar.catalogue.scenarios import SCENARIOS, scenario_number
from dtar.config.schema import Config
from dtar.envs.domains.scenarios import draw_normal
from dtar.evaluation.domains.episodes import evaluate_routers
from dtar.results.metrics import HOPS, METRICS
from dtar.routers.registry import make_router
from tests.support import catalogue_tables
from tests.support.small_worlds import small_world


def draw_blackout(world, rng):
    day = draw_normal(world, rng)
    day.failed[:] = True
    return day


def flows_sent(simulator):
    return simulator.flows_per_episode


def test_the_tables_load_no_numpy():
    tables = "dtar.results.metrics, dtar.catalogue.routers, dtar.catalogue.scenarios"
    code = f"import sys, {tables}; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_every_maker_exists():
    for row in (*ROUTERS.values(), *METRICS.values(), *SCENARIOS.values()):
        assert not row.maker or callable(resolve_name(row.maker))


def test_the_scenarios_keep_the_numbers_that_seed_their_episodes():
    assert [scenario_number(name) for name in ("normal", "surge", "fault")] == [0, 1, 2]


def test_one_row_each_brings_a_router_a_metric_and_a_scenario_into_the_results(monkeypatch):
    monkeypatch.setitem(ROUTERS, "again", ROUTERS["dijkstra"]._replace(name="again"))
    monkeypatch.setitem(METRICS, "sent", HOPS._replace(maker=f"{__name__}:flows_sent"))
    blackout = SCENARIOS["fault"]._replace(maker=f"{__name__}:draw_blackout")
    monkeypatch.setitem(SCENARIOS, "blackout", blackout)
    world = small_world()
    episodes = evaluate_routers(
        world, {"again": make_router("again", world, None, None, Config())}, 1
    ).episodes
    success = episodes.set_index("scenario")["success_rate"]
    assert (success["normal"], success["blackout"]) == (1, 0)
    assert set(episodes["sent"]) == {world.rules.steps * world.rules.flows_per_step}


def test_the_manual_has_the_tables_as_they_are():
    subjects = set()
    for page in catalogue_tables.PAGES:
        assert page.read_text() == catalogue_tables.expected_page(page), page.name
        subjects |= {subject for _, subject in catalogue_tables.MARK.findall(page.read_text())}
    assert subjects >= {"routers", "scenarios", "episodes", "link_episodes"}
