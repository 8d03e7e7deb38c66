"""Writes everything that is computed from the stored jobs."""

from collections.abc import Sequence

from dtar.catalogue.routers import AGENT, LEARNED_BASELINES
from dtar.catalogue.scenarios import SCENARIOS
from dtar.reproduce.analysis.convergence import windows
from dtar.reproduce.analysis.link_tables import link_tables
from dtar.reproduce.analysis.results import COLUMNS, Results
from dtar.reproduce.analysis.tables import claim_tables, domain_tables
from dtar.reproduce.folder import ReproductionFolder
from dtar.results.metrics import PRICE_OF_KNOWLEDGE
from dtar.results.table import Table
from dtar.runs.files import write_table
from dtar.study.figures import CURVE_POINTS, Drawing, Plot, curves, dots
from dtar.study.report import Report

LEAD = (*(f"served % {name}" for name in SCENARIOS), "delay ms")
PRINTED = ("router", "knows", *LEAD, *(metric.heading for metric in PRICE_OF_KNOWLEDGE))
TERMS = (
    "CV is the coefficient of variation of the loads on the edges between domains, and IDTR the "
    "intra-domain traffic ratio. A claim holds when its whole interval agrees with it, and does "
    "not hold when none of it does."
)


def write_outputs(folder: ReproductionFolder, missing: Sequence[str]) -> str:
    """Returns the verdicts as text. `missing` names the planned jobs that are not done."""
    jobs = [job for _, job in sorted(folder.done.items())]
    results = Results(folder.setup.default, jobs, **{n: folder.table(n) for n in COLUMNS})
    for name in COLUMNS.keys() - {"front"}:
        write_table(folder.path / f"{name}.parquet", results.tables[name])
    leading, further = [*link_tables(results), *claim_tables(results)], domain_tables(results)
    tables = {table.name: table for table in (*leading, *further)}
    keys = ", ".join(f"{key}={value}" for key, value in folder.setup.overrides.items())
    versions = ", ".join(map(" ".join, folder.base.record["versions"].items()))
    note = f"{TERMS} The keys that were set: {keys or 'none'}. {versions}."
    drawings, routers = draw_figures(results, tables), tables["link-routers"]
    report = Report("DTAR: the paper, reproduced", [], leading, drawings, further, missing, note)
    brief = routers._replace(rows=[{h: r[h] for h in r if h in PRINTED} for r in routers.rows])
    printed = [brief, tables["verdicts"], tables["goals"].without("measured")]
    return report.write(folder.path, printed)


def draw_figures(results: Results, tables: dict[str, Table]) -> list[Drawing]:
    links = (
        Plot(tables["link-routers"], ["router"], LEAD),
        Plot(tables["link-capacity"], ["router"], ["sellable Gbit/s", "offered Gbit/s"]),
        Plot(tables["link-reports"], ["router", "reports"], LEAD),
    )
    compared = "CV", "peak load", "delay ms", "success %"
    routers = (Plot(tables[f"comparison-{name}"], ["router"], compared) for name in results.judged)
    ablations = (
        Plot(tables["ablations"], ["variant"], ["CV %", "peak load %", "hops %"]),
        Plot(tables["links"], ["variant", "router"], ["link peak load", "peak %", "delay %"]),
    )
    # Only curves of one reward on one partition share a panel.
    rewards = {
        f"{variant}: {results.budget(variant)}": {
            router: curve
            for router in (AGENT, *(() if results.has_load_term(variant) else LEARNED_BASELINES))
            if len(curve := windows(results, variant, router, CURVE_POINTS))
        }
        for variant in results.judged
    }
    return [
        *dots("link-level", "The routers on satellite links, with 95% intervals.", *links),
        *dots("comparison", "The routers on each agent's own partition.", *routers),
        *dots("ablation", "Each ablation against its parent. Above 0 it is worse.", *ablations),
        *curves("convergence", rewards),
    ]
