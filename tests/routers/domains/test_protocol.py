import numpy as np
import pytest

from dtar import IllegalMove, InputError
from dtar.routers.domains.heuristics import Dijkstra
from dtar.routers.domains.protocol import checked_paths
from dtar.routers.registry import checked_router
from tests.support.small_worlds import SQUARE, hand_flows, hand_world


@pytest.fixture
def flows():
    return hand_flows(hand_world(SQUARE), [(1, 2), (0, 2)])


@pytest.mark.parametrize(
    ("second", "fault"),
    [
        ([1, 2, -1, -1], "began at domain 1, not at the source"),
        ([0, 4, 2, -1], "named domain 4, which does not exist"),
        ([0, -2, -1, -1], "named domain -2, which does not exist"),
        ([0, -1, 1, 2], "left a gap before domain 1"),
        ([0, 1, 2, 3], "went on past the destination, to 3"),
        ([0, 2, -1, -1], "moved from domain 0 to domain 2, which share no edge"),
        ([0, 0, 1, 2], "moved from domain 0 to domain 0, which share no edge"),
    ],
)
def test_an_illegal_move_is_named_with_its_router_and_its_flow(flows, second, fault):
    with pytest.raises(IllegalMove) as caught:
        checked_paths("mine", flows, np.array([[1, 2, -1, -1], second]))
    assert str(caught.value).startswith(
        f"Router 'mine' {fault}. The flow went from domain 0 to 2 in step 0, and its path was ["
    )


@pytest.mark.parametrize(
    "answer", [None, [1, 2], [[1, 2]], [[1.0], [0.0]], [[], []], [[1, 2], [0, 1, 2]], "12"]
)
def test_an_answer_of_the_wrong_form_is_refused(flows, answer):
    with pytest.raises(IllegalMove, match=r"Router 'mine' .*(shape|Pad them)"):
        checked_paths("mine", flows, answer)


@pytest.mark.parametrize("second", [[0, -1, -1, -1, -1], [0, 1, -1, -1, -1], [0, 1, 0, 3, 2]])
def test_stopping_short_and_revisiting_are_legal(flows, second):
    answer = [[1, 2, -1, -1, -1], second]
    assert checked_paths("mine", flows, answer).tolist() == answer


@pytest.mark.parametrize(("given", "mend"), [(Dijkstra, r"Dijkstra\(\)"), (print, "GraphRouter")])
def test_what_is_no_router_is_refused_with_the_mend(given, mend):
    with pytest.raises(InputError, match=mend):
        checked_router("mine", given)
