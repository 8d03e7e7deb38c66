"""The paper's repair: from any labels to connected domains within the size limits.

Every stage changes `labels` and `sizes` in place, and none draws a random number.
"""

import numpy as np

from dtar.arrays import BoolArray, IntArray
from dtar.compiled import compiled
from dtar.network.graph.adjacency import NONE
from dtar.partition.operators.moves import can_leave, domain_sizes, flood, grouped, renumber
from dtar.partition.problem import Limits

DEADLOCK_TRIES = 8


@compiled
def repair(labels: IntArray, neighbours: IntArray, limits: Limits) -> bool:
    """Whether it succeeded. Limits with almost no slack can defeat it."""
    sizes = domain_sizes(labels, limits.domains)
    revive_empty_domains(labels, sizes, neighbours, limits)
    shrink_oversized_domains(labels, sizes, neighbours, limits)
    grow_undersized_domains(labels, sizes, neighbours, limits)
    reconnect_domains(labels, sizes, neighbours)
    borrow_within_two_hops(labels, sizes, neighbours, limits)
    settled = settle_sizes(labels, sizes, neighbours, limits)
    for attempt in range(DEADLOCK_TRIES):
        if settled:
            break
        break_deadlocks(labels, sizes, neighbours, limits, attempt * len(labels) // DEADLOCK_TRIES)
        reconnect_domains(labels, sizes, neighbours)
        settled = settle_sizes(labels, sizes, neighbours, limits)
    renumber(labels, limits.domains)
    return settled


@compiled
def revive_empty_domains(
    labels: IntArray, sizes: IntArray, neighbours: IntArray, limits: Limits
) -> None:
    """Stage 1: each empty domain takes a patch of the largest."""
    for domain in range(limits.domains):
        if sizes[domain] == 0:
            largest, first = np.argmax(sizes), 0
            while labels[first] != largest:
                first += 1
            seen, patch = _scratch(labels)
            reached = flood(first, labels, neighbours, seen, patch)
            for satellite in patch[: min(reached, limits.min_size, sizes[largest] // 2)]:
                _move(satellite, domain, labels, sizes)


@compiled
def shrink_oversized_domains(
    labels: IntArray, sizes: IntArray, neighbours: IntArray, limits: Limits
) -> None:
    """Stage 2: border satellites leave domains above the limit for neighbours with room."""
    _level_borders(labels, sizes, neighbours, limits.max_size)


@compiled
def grow_undersized_domains(
    labels: IntArray, sizes: IntArray, neighbours: IntArray, limits: Limits
) -> None:
    """Stage 3: domains below the limit take border satellites that neighbours can spare."""
    _level_borders(labels, sizes, neighbours, limits.min_size)


@compiled
def reconnect_domains(labels: IntArray, sizes: IntArray, neighbours: IntArray) -> None:
    """Stage 4: a domain keeps its largest piece. The rest join their smallest neighbour."""
    seen, piece = _scratch(labels)
    root, kept_root = np.empty(len(labels), np.int64), np.empty(len(sizes), np.int64)
    sizes[:] = 0
    for first in range(len(labels)):
        if not seen[first]:
            count = flood(first, labels, neighbours, seen, piece)
            for satellite in piece[:count]:
                root[satellite] = first
            if count > sizes[labels[first]]:
                sizes[labels[first]], kept_root[labels[first]] = count, first
    for satellite in range(len(labels)):
        if root[satellite] != kept_root[labels[satellite]]:
            labels[satellite] = NONE
    adopted = True
    while adopted:
        adopted = False
        for satellite in range(len(labels)):
            if labels[satellite] == NONE:
                domain = _smallest_neighbour(satellite, labels, sizes, neighbours)
                if domain != NONE:
                    labels[satellite], adopted = domain, True
                    sizes[domain] += 1


@compiled
def borrow_within_two_hops(
    labels: IntArray, sizes: IntArray, neighbours: IntArray, limits: Limits
) -> None:
    """Stage 5: a domain that is still too small may borrow through a neighbour."""
    for domain in range(limits.domains):
        for _ in range(limits.min_size - sizes[domain]):
            if not _relay(domain, labels, sizes, neighbours, limits, 2):
                break


@compiled
def settle_sizes(labels: IntArray, sizes: IntArray, neighbours: IntArray, limits: Limits) -> bool:
    """Relays over any distance, since stage 4 can overfill a domain and 5 can fall short."""
    for _ in range(len(labels)):
        settled, moved = True, False
        for domain in range(limits.domains):
            if not limits.min_size <= sizes[domain] <= limits.max_size:
                settled = False
                moved |= _relay(domain, labels, sizes, neighbours, limits, limits.domains)
        if not moved:
            return settled
    return False


@compiled
def break_deadlocks(
    labels: IntArray, sizes: IntArray, neighbours: IntArray, limits: Limits, first: int
) -> None:
    """Moves border satellites even where that splits their domain, from satellite `first` on.

    Relays stall where every satellite that could help is one that holds its domain together.
    """
    for offset in range(len(labels)):
        satellite = (first + offset) % len(labels)
        taker = _smallest_neighbour(satellite, labels, sizes, neighbours)
        size = sizes[labels[satellite]]
        if taker == NONE or size == 1:
            continue
        if size > limits.max_size or sizes[taker] < limits.min_size:
            _move(satellite, taker, labels, sizes)


@compiled
def _level_borders(labels: IntArray, sizes: IntArray, neighbours: IntArray, level: int) -> None:
    """Moves satellites from domains larger than `level` to adjacent ones that are smaller."""
    seen, queue = _scratch(labels)
    moved = True
    while moved and sizes.min() < level < sizes.max():
        moved = False
        for satellite in range(len(labels)):
            if sizes[labels[satellite]] > level:
                domain = _smallest_neighbour(satellite, labels, sizes, neighbours)
                has_room = domain != NONE and sizes[domain] < level
                if has_room and can_leave(satellite, labels, neighbours, seen, queue):
                    _move(satellite, domain, labels, sizes)
                    moved = True


@compiled
def _relay(
    domain: int, labels: IntArray, sizes: IntArray, neighbours: IntArray, limits: Limits, reach: int
) -> bool:
    """Brings `domain` one satellite nearer its limits, along a chain of at most `reach` domains."""
    borrows = sizes[domain] < limits.min_size
    members, starts = grouped(labels, limits.domains)
    seen, queue = _scratch(labels)
    depth, nearer = np.full(limits.domains, NONE), np.full(limits.domains, NONE)
    depth[domain] = 0
    waiting = [domain]
    for near in waiting:
        if depth[near] == reach:
            break
        for inside in members[starts[near] : starts[near + 1]]:
            for outside in neighbours[inside]:
                if outside == NONE or depth[labels[outside]] != NONE:
                    continue
                if not can_leave(outside if borrows else inside, labels, neighbours, seen, queue):
                    continue
                far = int(labels[outside])
                depth[far], nearer[far] = depth[near] + 1, near
                waiting.append(far)
                if sizes[far] > limits.min_size if borrows else sizes[far] < limits.max_size:
                    return _pass_along(far, nearer, borrows, labels, sizes, neighbours)
    return False


@compiled
def _pass_along(
    far: int,
    nearer: IntArray,
    inwards: bool,
    labels: IntArray,
    sizes: IntArray,
    neighbours: IntArray,
) -> bool:
    """Moves one satellite over each border of the chain that ends at `far`."""
    seen, queue = _scratch(labels)
    while nearer[far] != NONE:
        giver, taker = (far, nearer[far]) if inwards else (nearer[far], far)
        # The satellite that is most surrounded by the taker keeps both domains compact.
        chosen, most_contacts = NONE, 0
        for satellite in range(len(labels)):
            if labels[satellite] == giver and sizes[giver] > 1:
                contacts = 0
                for other in neighbours[satellite]:
                    contacts += other != NONE and labels[other] == taker
                if contacts > most_contacts and can_leave(
                    satellite, labels, neighbours, seen, queue
                ):
                    chosen, most_contacts = satellite, contacts
        if chosen == NONE:
            return False
        _move(chosen, taker, labels, sizes)
        far = nearer[far]
    return True


@compiled
def _smallest_neighbour(
    satellite: int, labels: IntArray, sizes: IntArray, neighbours: IntArray
) -> int:
    """The smallest other domain that the satellite links to, or NONE."""
    smallest = NONE
    for column in range(neighbours.shape[1]):
        other = neighbours[satellite, column]
        if other == NONE or labels[other] == NONE or labels[other] == labels[satellite]:
            continue
        if smallest == NONE or sizes[labels[other]] < sizes[smallest]:
            smallest = labels[other]
    return smallest


@compiled
def _move(satellite: int, domain: int, labels: IntArray, sizes: IntArray) -> None:
    sizes[labels[satellite]] -= 1
    sizes[domain] += 1
    labels[satellite] = domain


@compiled
def _scratch(labels: IntArray) -> tuple[BoolArray, IntArray]:
    return np.zeros(len(labels), np.bool_), np.empty(len(labels), np.int64)
