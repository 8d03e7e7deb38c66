import numpy as np
import pandas as pd
import pytest

import dtar
from dtar.config.loading import load_config
from dtar.network.build import build_network
from dtar.network.partition_file import read_partition
from tests.support.commands import FLEET, settings
from tests.support.in_process import call
from tests.support.link_runs import BRIEF, partitioned
from tests.support.small_worlds import small_network

CONSTELLATION = small_network().constellation
# Pairs of planes, numbered backwards.
THIRDS = (2 - np.arange(48) // 16).tolist()
ROWS = list(enumerate(THIRDS))
FLEET_DOMAINS = [*(10 + np.arange(48) // 24), *(np.arange(30) // 10)]


def written(folder, rows, header="satellite,domain\n", separator=","):
    path = folder / "domains.csv"
    path.write_text(header + "".join(separator.join(map(str, row)) + "\n" for row in rows))
    return path


@pytest.mark.parametrize(
    ("rows", "header"),
    [
        (ROWS, "satellite,domain\n"),
        (ROWS[::-1], ""),
        ([(f"{s}.0", 9 + d) for s, d in ROWS], "My domains\n\nSatellite ID,Domain\n"),
        ([("ABC"[d], CONSTELLATION.names[s].lower()) for s, d in ROWS], "domain,name\n"),
    ],
)
def test_satellites_go_by_number_or_name_and_domains_by_any_label(tmp_path, rows, header):
    assert read_partition(written(tmp_path, rows, header), CONSTELLATION).tolist() == THIRDS


@pytest.mark.parametrize(
    ("rows", "fault"),
    [
        (ROWS[1:], r"has no row for satellite 0 \("),
        ([*ROWS, (3, 2)], r"line 50: satellite 3 .* is on line 5 too"),
        ([(s + 1, d) for s, d in ROWS], "line 49: there is no satellite '48'.* from 0 to 47"),
        ([("Sputnik", 2), *ROWS], "line 2: there is no satellite 'Sputnik'"),
        ([(0, ""), *ROWS[1:]], "line 2: satellite 0 .* has no domain"),
        ([(s, "all") for s, _ in ROWS], "all satellites are in one domain"),
        ([(s, 2 if s == 27 else d) for s, d in ROWS], "domain '2' is not connected.* satellite 27"),
    ],
)
def test_what_is_no_partition_gets_one_message(tmp_path, rows, fault):
    with pytest.raises(dtar.InputError, match=fault):
        read_partition(written(tmp_path, rows), CONSTELLATION)


def test_numbers_and_names_that_disagree_are_refused(tmp_path):
    rows = [(s, CONSTELLATION.names[s - 1], d) for s, d in ROWS]
    with pytest.raises(dtar.InputError, match="is satellite 47 here, and not 0"):
        read_partition(written(tmp_path, rows, "satellite,name,domain\n"), CONSTELLATION)


@pytest.mark.parametrize(
    ("second_shell", "fault"),
    [([10] * 10 + [0] * 20, "'10' has satellites of shells 0 and 1"), ([0] * 30, "shell 1 is a")],
)
def test_each_shell_needs_domains_of_its_own(tmp_path, second_shell, fault):
    path = written(tmp_path, enumerate(FLEET_DOMAINS[:48] + second_shell))
    with pytest.raises(dtar.InputError, match=fault):
        read_partition(path, small_network(*FLEET).constellation)


def test_the_hop_budget_gets_across_thin_domains(tmp_path):
    path = written(tmp_path, ((s, s // 22) for s in range(1584)))
    config = build_network(load_config("starlink", [f"partition.file={path}"])).config
    assert (config.partition.domains, config.routing.max_hops) == (72, 36 + 2)


@pytest.mark.parametrize(
    ("keys", "labels", "expected"),
    [((), THIRDS, THIRDS), (FLEET, FLEET_DOMAINS, [0] * 24 + [1] * 24 + sorted([2, 3, 4] * 10))],
)
def test_a_run_takes_the_file_keeps_a_copy_and_can_hand_its_partition_on(
    tmp_path, keys, labels, expected
):
    path, run = written(tmp_path, enumerate(labels)), tmp_path / "run"
    keys = (*keys, "partition.method=nsga2", "evaluate.routers=dijkstra")
    call("partition", *settings(*BRIEF, *keys, f"partition.file={path}"), "--out", run)
    path.unlink()
    call("evaluate", run, *settings("evaluate.link_routers=summary-cost", "evaluate.snapshots=1"))
    call("report", run)
    assert "its domains from" in (run / "report.html").read_text() or len(labels) > 48
    assert dtar.load_run(run).config.partition.domains == len(set(labels))
    assert pd.read_parquet(run / "front.parquet")["origin"].tolist() == ["file"]
    assert not (run / "ray.log").exists()
    again = partitioned(tmp_path / "again", *keys, f"partition.file={run / 'satellites.parquet'}")
    assert again.labels().tolist() == expected
