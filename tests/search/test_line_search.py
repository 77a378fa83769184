"""Where a line search tries next."""

import math

from hypothesis import given, settings
from hypothesis import strategies as st

from pyomo_dsdavb.search.remedies.line_search import DoublingSearch


def searched(cost, last, is_told=True):
    """The place at the end, and those tried. Costs that are not told only compare."""
    told = cost if is_told else lambda _: math.inf
    line, tried = DoublingSearch(told(-1), told(0), lambda place: place <= last), []
    while (place := line.next_place()) is not None:
        assert 0 <= place <= last and place not in tried
        tried.append(place)
        line.tell(place, told(place), cost(place) < cost(line.here))
    return line.here, tried


@settings(max_examples=200, deadline=None, derandomize=True)
@given(st.integers(0, 3000), st.sampled_from([0, 0.3, 1, 10]))
def test_a_parabola_ends_at_its_least_valid_place_in_few_tries(vertex, room):
    last = int(room * vertex)
    end, tried = searched(lambda place: (place - vertex) ** 2, last)
    assert end == min(vertex, last)
    assert len(tried) <= 3 + math.log2(end + 1)


@settings(max_examples=200, deadline=None, derandomize=True)
@given(st.lists(st.integers(0, 50), min_size=2, max_size=60), st.booleans())
def test_on_any_costs_it_ends_at_the_best_that_it_tried(costs, is_told):
    end, tried = searched(lambda place: costs[place + 1], len(costs) - 2, is_told)
    assert costs[end + 1] == min(costs[place + 1] for place in (0, *tried))


def test_steps_double_where_no_cost_is_known():
    end, tried = searched(lambda place: -place, 100, is_told=False)
    assert (end, tried) == (100, [2, 6, 14, 30, 62, 100])
