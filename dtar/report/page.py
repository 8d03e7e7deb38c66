"""Gathers the parts that a run has, and fills the template with them."""

from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from plotly.offline import get_plotlyjs

from dtar.catalogue.routers import distinct_colours, router_row
from dtar.catalogue.scenarios import LINK_EPISODES, SETTINGS
from dtar.config.loading import as_yaml
from dtar.network.graph.domains import DomainGraph
from dtar.network.inspection import inspect_network, names_by_reason
from dtar.report import figures
from dtar.report.comparison import Comparison, comparisons_of, subject_of
from dtar.report.domain_answer import BADGES, domain_answer
from dtar.report.links.answer import demand_note
from dtar.report.links.offered import offered_facts, offered_in_words
from dtar.report.links.section import LinkSection
from dtar.report.links.tables import link_board, shell_traffic
from dtar.report.partition_pick import carried_pick_account
from dtar.report.provenance import repeating_commands
from dtar.report.replay import replay_data
from dtar.report.shells import shell_partitions
from dtar.report.tables import card_table, domain_board, partition_table, shell_domains
from dtar.report.world_map import map_data
from dtar.results import wording
from dtar.results.metrics import CARRIED_SHARE, PATH_DELAY, PEAK_LOAD, UNKNOWN
from dtar.results.statistics import CONFIDENCE, ENOUGH_EPISODES, estimate
from dtar.results.table import Number
from dtar.results.writers.html import as_html, router_label
from dtar.runs.folder import RunFolder

TEMPLATES = Path(__file__).parent / "templates"


@distinct_colours()
def render_page(folder: RunFolder) -> str:
    network = folder.evaluated_network()
    graph = DomainGraph(folder.labels(), network.constellation.links)
    comparisons, front = comparisons_of(folder), folder.table("front")
    references = folder.table("references") if folder.has_table("references") else None
    training = folder.table("training") if folder.is_done("train") else None
    charts = {"front": figures.front_figure(front, references)} | _comparison_charts(comparisons)
    if shells := shell_partitions(folder, network.constellation):
        charts["front"] = figures.shell_front_figure(folder.table("shell_front"))
    if training is not None:
        charts["training"] = figures.training_figure(training)
    facts = inspect_network(network) | offered_facts(network)
    links = LinkSection(folder, network, facts["offered_gbps"])
    drawn = {
        "linkLoads": links.load_map,
        "map": map_data(network, graph),
        "replay": replay_data(folder, network, comparisons) if comparisons else None,
        "charts": charts | links.charts,
    }
    template = _environment().get_template("report.html")
    return template.render(
        name=folder.path.resolve().name,
        record=folder.record,
        config=network.config,
        config_yaml=as_yaml(folder.portable_config),
        commands=repeating_commands(folder),
        facts=facts,
        left_out=names_by_reason(facts["left_out"]),
        graph=graph,
        shells=shells,
        front=front,
        chosen=front[front["chosen"]].iloc[0],
        references=[] if references is None else references.to_dict("records"),
        pick_account=carried_pick_account(folder),
        training=training,
        comparisons=comparisons,
        subject=subject_of(comparisons) if comparisons else None,
        paper=domain_answer(comparisons) if comparisons else None,
        links=links,
        drawn=drawn,
        plotly=get_plotlyjs(),
    )


def _comparison_charts(comparisons: list[Comparison]) -> dict[str, Any]:
    return {
        comparison.name: figures.link_figure(comparison)
        if comparison.name == LINK_EPISODES
        else figures.detour_figure(comparison)
        for comparison in comparisons
    }


def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters.update(
        row=router_row,
        counted=wording.counted,
        peak_load=lambda values: Number.of(PEAK_LOAD, estimate(values)),
        as_html=as_html,
        percent=lambda share, digits=1: f"{share:.{digits}%}",
        gbps=wording.gbps,
        span=wording.span,
        display_name=wording.display_name,
    )
    environment.globals.update(
        BADGES=BADGES,
        CARRIED_SHARE=CARRIED_SHARE,
        CONFIDENCE=CONFIDENCE,
        ENOUGH_EPISODES=ENOUGH_EPISODES,
        LINK_EPISODES=LINK_EPISODES,
        SETTINGS=SETTINGS,
        UNKNOWN=UNKNOWN,
        WHOLE_MS=PATH_DELAY._replace(digits=0),
        card_table=card_table,
        domain_board=domain_board,
        link_board=link_board,
        partition_table=partition_table,
        router=router_label,
        shell_traffic=shell_traffic,
        demand_note=demand_note,
        offered_in_words=offered_in_words,
        shell_domains=shell_domains,
        verbatim=lambda file: (TEMPLATES / file).read_text(encoding="utf-8"),
    )
    return environment
