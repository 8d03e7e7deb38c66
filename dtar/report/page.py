"""Gathers the parts that a run has, and fills the template with them."""

from typing import Any

from plotly.offline import get_plotlyjs

from dtar.catalogue.routers import distinct_colours
from dtar.catalogue.scenarios import LINK_EPISODES, SCENARIOS, SETTINGS
from dtar.config.loading import as_yaml
from dtar.network.graph.domains import DomainGraph
from dtar.network.inspection import inspect_network, names_by_reason
from dtar.report import figures
from dtar.report.comparison import Comparison, comparisons_of, subject_of
from dtar.report.domain_answer import BADGES, domain_answer
from dtar.report.links.answer import answer, demand_note, setting_of
from dtar.report.links.offered import offered_facts, offered_in_words
from dtar.report.links.section import LinkSection
from dtar.report.links.summary import sample_note, scenario_note
from dtar.report.links.tables import (
    knowledge_table,
    leading_table,
    link_board,
    onset_table,
    shell_traffic,
)
from dtar.report.partition_pick import carried_pick_account
from dtar.report.parts import page_environment
from dtar.report.provenance import repeating_commands
from dtar.report.replay import replay_data
from dtar.report.shells import shell_partitions
from dtar.report.tables import card_table, domain_board, partition_table, shell_domains
from dtar.report.world_map import map_data
from dtar.results.metrics import PEAK_LOAD, PRICE_OF_KNOWLEDGE
from dtar.results.statistics import CONFIDENCE, ENOUGH_EPISODES, estimate
from dtar.results.table import Number
from dtar.results.writers.csv import FORMULA_STARTS
from dtar.results.writers.latex import ESCAPES
from dtar.runs.folder import RunFolder

_TEMPLATE_NAMES = {
    "BADGES": BADGES,
    "CONFIDENCE": CONFIDENCE,
    "ENOUGH_EPISODES": ENOUGH_EPISODES,
    "LINK_EPISODES": LINK_EPISODES,
    "PRICE_OF_KNOWLEDGE": PRICE_OF_KNOWLEDGE,
    "SETTINGS": SETTINGS,
    "peak_load": lambda values: Number.of(PEAK_LOAD, estimate(values)),
} | {
    function.__name__: function
    for function in (
        *(answer, demand_note, offered_in_words, sample_note, scenario_note, setting_of),
        *(card_table, domain_board, partition_table, shell_domains),
        *(knowledge_table, leading_table, link_board, onset_table, shell_traffic),
    )
}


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
        **links.drawn,
        "map": map_data(network, graph, links.places),
        "writers": {
            "formulaStarts": FORMULA_STARTS,
            "latexEscapes": {chr(letter): text for letter, text in ESCAPES.items()},
        },
        "replay": replay_data(folder, network, comparisons) if comparisons else None,
        "charts": charts | links.charts,
    }
    template = page_environment().get_template("report.html")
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
        scenario_titles={name: row.title for name, row in SCENARIOS.items()},
        **_TEMPLATE_NAMES,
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
