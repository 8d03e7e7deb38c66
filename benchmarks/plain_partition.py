"""The peer for partitioning: DTAR's mutations and repair in plain Python, with NumPy for scores.

It makes the same choices as the compiled code, which a test holds it to.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from dtar.arrays import FloatArray, IntArray
from dtar.partition.offspring import Offspring, Scored, SearchContext
from dtar.partition.operators import mutation
from dtar.partition.operators.repair import DEADLOCK_TRIES
from dtar.partition.problem import LABEL, PartitionProblem

Neighbours = list[list[int]]


class PlainMapper:
    """Takes the place of the Ray tasks in `evolve`. It does no annealing."""

    slots = 1

    def __call__(self, task: Callable[..., Any], shared: Any, items: Sequence[Any]) -> list[Any]:
        return [plain_vary_and_score(shared, offspring) for offspring in items]


def plain_vary_and_score(context: SearchContext, offspring: Offspring) -> Scored:
    problem, mean_loads = context.problem, context.mean_loads.tolist()
    links, orbit_links = _lists(problem.neighbours), _lists(problem.orbit_neighbours)
    children = []
    for labels, kind, draws in zip(
        offspring.labels, offspring.mutations, offspring.draws, strict=True
    ):
        child = Partition(labels.tolist(), links, *problem.limits)
        if kind == mutation.BY_TRAFFIC:
            child.unload_busiest_domain(draws.tolist(), mean_loads)
        elif kind != mutation.UNMUTATED:
            over = orbit_links if kind == mutation.ALONG_ORBIT else links
            child.adopt_neighbours_domain(draws.tolist(), over)
        children.append(child.renumbered() if child.repair() else context.fallback)
    scored = np.array(children, dtype=LABEL)
    return Scored(scored, np.array([_costs(labels, problem) for labels in scored]))


class Partition:
    def __init__(
        self, labels: list[int], links: Neighbours, domains: int, min_size: int, max_size: int
    ) -> None:
        self.labels, self.links, self.domains = labels, links, range(domains)
        self.min_size, self.max_size = min_size, max_size
        counts = Counter(labels)
        self.sizes = [counts[domain] for domain in self.domains]

    def adopt_neighbours_domain(self, draws: list[list[float]], links: Neighbours) -> None:
        for where, which in draws:
            satellite = self._next_on_border(where, links, None)
            if satellite is not None:
                foreign = self._foreign(satellite, links)
                self._move(satellite, foreign[int(which * len(foreign))])

    def unload_busiest_domain(self, draws: list[list[float]], mean_loads: list[float]) -> None:
        loads = [0.0 for _ in self.domains]
        for label, load in zip(self.labels, mean_loads, strict=True):
            loads[label] += load
        for where, _ in draws:
            busiest = loads.index(max(loads))
            satellite = self._next_on_border(where, self.links, busiest)
            if satellite is None:
                return
            lightest = min(busiest, *self._foreign(satellite, self.links), key=loads.__getitem__)
            loads[busiest] -= mean_loads[satellite]
            loads[lightest] += mean_loads[satellite]
            self._move(satellite, lightest)

    def repair(self) -> bool:
        self._revive_empty_domains()
        self._level_borders(self.max_size)
        self._level_borders(self.min_size)
        self._reconnect_domains()
        for domain in self.domains:
            for _ in range(self.min_size - self.sizes[domain]):
                if not self._relay(domain, 2):
                    break
        for attempt in range(DEADLOCK_TRIES):
            if self._settle_sizes():
                return True
            self._break_deadlocks(attempt * len(self.labels) // DEADLOCK_TRIES)
            self._reconnect_domains()
        return self._settle_sizes()

    def renumbered(self) -> list[int]:
        number = {label: index for index, label in enumerate(dict.fromkeys(self.labels))}
        return [number[label] for label in self.labels]

    def _revive_empty_domains(self) -> None:
        for domain in self.domains:
            if not self.sizes[domain]:
                largest = self.sizes.index(max(self.sizes))
                patch = self._flood(self.labels.index(largest), set())
                for satellite in patch[: min(self.min_size, self.sizes[largest] // 2)]:
                    self._move(satellite, domain)

    def _level_borders(self, level: int) -> None:
        sizes, moved = self.sizes, True
        while moved and min(sizes) < level < max(sizes):
            moved = False
            for satellite, label in enumerate(self.labels):
                if sizes[label] > level and (foreign := self._foreign(satellite, self.links)):
                    smallest = min(foreign, key=sizes.__getitem__)
                    if sizes[smallest] < level and self._can_leave(satellite):
                        self._move(satellite, smallest)
                        moved = True

    def _reconnect_domains(self) -> None:
        seen: set[int] = set()
        pieces: list[list[list[int]]] = [[] for _ in self.domains]
        for satellite, label in enumerate(self.labels):
            if satellite not in seen:
                pieces[label].append(self._flood(satellite, seen))
        orphans = []
        for domain, own in enumerate(pieces):
            kept = max(own, key=len)
            self.sizes[domain] = len(kept)
            orphans += [satellite for piece in own if piece is not kept for satellite in piece]
        for satellite in orphans:
            self.labels[satellite] = -1
        while orphans := [satellite for satellite in sorted(orphans) if self.labels[satellite] < 0]:
            for satellite in orphans:
                if foreign := self._foreign(satellite, self.links):
                    self.labels[satellite] = min(foreign, key=self.sizes.__getitem__)
                    self.sizes[self.labels[satellite]] += 1

    def _settle_sizes(self) -> bool:
        for _ in self.labels:
            moves = [
                self._relay(domain, len(self.domains))
                for domain in self.domains
                if not self.min_size <= self.sizes[domain] <= self.max_size
            ]
            if not any(moves):
                return not moves
        return False

    def _break_deadlocks(self, first: int) -> None:
        for satellite in [*range(first, len(self.labels)), *range(first)]:
            size = self.sizes[self.labels[satellite]]
            if size > 1 and (foreign := self._foreign(satellite, self.links)):
                taker = min(foreign, key=self.sizes.__getitem__)
                if size > self.max_size or self.sizes[taker] < self.min_size:
                    self._move(satellite, taker)

    def _relay(self, domain: int, reach: int) -> bool:
        borrows = self.sizes[domain] < self.min_size
        chains, waiting = {domain: [domain]}, [domain]
        for near in waiting:
            if len(chains[near]) > reach:
                break
            for inside in self._members(near):
                for outside in self.links[inside]:
                    far = self.labels[outside]
                    if far in chains or not self._can_leave(outside if borrows else inside):
                        continue
                    chains[far] = [far, *chains[near]]
                    waiting.append(far)
                    size = self.sizes[far]
                    if size > self.min_size if borrows else size < self.max_size:
                        borders = zip(chains[far], chains[near], strict=False)
                        return all(self._give(*pair[:: 1 if borrows else -1]) for pair in borders)
        return False

    def _give(self, giver: int, taker: int) -> bool:
        chosen, most = None, 0
        for satellite in self._members(giver) if self.sizes[giver] > 1 else ():
            contacts = self._foreign(satellite, self.links).count(taker)
            if contacts > most and self._can_leave(satellite):
                chosen, most = satellite, contacts
        if chosen is not None:
            self._move(chosen, taker)
        return chosen is not None

    def _members(self, domain: int) -> list[int]:
        return [satellite for satellite, label in enumerate(self.labels) if label == domain]

    def _next_on_border(self, draw: float, links: Neighbours, domain: int | None) -> int | None:
        count = len(self.labels)
        for offset in range(count):
            satellite = (int(draw * count) + offset) % count
            if domain in (None, self.labels[satellite]) and self._foreign(satellite, links):
                return satellite
        return None

    def _foreign(self, satellite: int, links: Neighbours) -> list[int]:
        labels, own = self.labels, self.labels[satellite]
        return [labels[other] for other in links[satellite] if 0 <= labels[other] != own]

    def _can_leave(self, satellite: int) -> bool:
        own = self.labels[satellite]
        fellows = [other for other in self.links[satellite] if self.labels[other] == own]
        return len(fellows) <= 1 or set(fellows) <= set(self._flood(fellows[0], {satellite}))

    def _flood(self, start: int, seen: set[int]) -> list[int]:
        labels, own, reached = self.labels, self.labels[start], [start]
        seen.add(start)
        for satellite in reached:
            for other in self.links[satellite]:
                if labels[other] == own and other not in seen:
                    seen.add(other)
                    reached.append(other)
        return reached

    def _move(self, satellite: int, domain: int) -> None:
        self.sizes[self.labels[satellite]] -= 1
        self.sizes[domain] += 1
        self.labels[satellite] = domain


def _lists(table: IntArray) -> Neighbours:
    return [[other for other in row if other >= 0] for row in table.tolist()]


def _costs(labels: IntArray, problem: PartitionProblem) -> FloatArray:
    order = np.argsort(labels, kind="stable")
    starts = np.searchsorted(labels[order], np.arange(problem.limits.domains))
    loads = np.add.reduceat(problem.load_shares[order], starts)
    idtr = problem.affinity[labels[:, None] == labels].sum() / 2
    cut = ((labels[problem.neighbours] != labels[:, None]) & (problem.neighbours >= 0)).sum() / 2
    return np.array([-idtr, (loads.std(axis=0) / loads.mean(axis=0)).mean(), cut])
