"""Opens and closes the groups of a `Corridor`. `opened` lists the open ones, `count` of them."""

from dtar.arrays import IntArray
from dtar.compiled import inlined
from dtar.network.graph.adjacency import NONE
from dtar.network.graph.search import BARRED


@inlined
def open_in_turn(path: IntArray, stage: IntArray, opened: IntArray) -> int:
    """Gives each group of the path its stage, and returns the count. Loops are cut out."""
    count = 0
    for group in path:
        if group == NONE:
            break
        while stage[group] != BARRED:
            count -= 1
            stage[opened[count]] = BARRED
        stage[group], opened[count] = count, group
        count += 1
    return count


@inlined
def widen(neighbours: IntArray, stage: IntArray, opened: IntArray, count: int) -> tuple[int, bool]:
    """Opens the open groups' neighbours, and frees the order of them all.

    Returns the new count, and whether a search can now go where it could not.
    """
    before, was_ordered = count, stage[opened[count - 1]] > 0
    for index in range(before):
        stage[opened[index]] = 0
        for other in neighbours[opened[index]]:
            if other != NONE and stage[other] == BARRED:
                stage[other], opened[count] = 0, other
                count += 1
    return count, was_ordered or count > before


@inlined
def close(stage: IntArray, opened: IntArray, count: int) -> None:
    for index in range(count):
        stage[opened[index]] = BARRED
