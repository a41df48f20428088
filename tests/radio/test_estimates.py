"""From traces to ranges and capacities, on figures whose answer is known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from deap_rsu.radio.capacities import CapacitySearch, Trial, car_counts
from deap_rsu.radio.ns2 import parse_trace
from deap_rsu.radio.ranges import estimate_range
from deap_rsu.radio.settings import PAPER_APPLICATIONS, RadioSettings
from deap_rsu.radio.simulations import CapacitySimulation, Counts, RangeSimulation

LINK = RadioSettings().link("t1")
DATA, VOICE = PAPER_APPLICATIONS["data"], PAPER_APPLICATIONS["voice"]
DISTANCES = np.arange(2.5, 500, 5)


def trace_of(*events):
    line = "{} {:.9f} _{}_ AGT  --- {} PBC 238 [0 0 0 0] ------- [0:42 1:42 32 1] \n"
    dropped = "D 5.000000000 _0_ IFQ  --- 2 PBC 238 [0 2 0 0] ------- [0:42 2:42 32 2] \n"
    return parse_trace("".join(line.format(*event) for event in events) + dropped)


def capacity_simulation(cars=2, direction="both"):
    return CapacitySimulation(LINK, 200, cars, direction, 238, 10, queue=50, seconds=10, seed=7)


def test_capacity_counts_each_direction_after_the_warm_up_and_a_duplicate_once():
    trace = trace_of(
        *[("s", 1, 0, 0), ("r", 2.5, 1, 0)],
        *[("s", 3, 0, 1), ("r", 3.25, 1, 1), ("r", 3.5, 1, 1)],
        ("s", 5, 0, 2),
        *[("s", 9.5, 2, 3), ("r", 10.5, 0, 3)],
    )
    assert capacity_simulation().count(trace) == Counts(sent=[2, 1], received=[1, 1], delay=[0.25, 1.0])


def test_range_counts_a_broadcast_once_for_each_car_at_its_distance():
    # The cars start 200 m apart on the round trip, from 50 m. In 9 s, the first drives to 150 m.
    counts = RangeSimulation(LINK, 1000, 60, 7).count(trace_of(("s", 9.1, 0, 0), ("r", 9.2, 1, 0)))
    assert np.flatnonzero(counts.sent).tolist() == [4, 15, 24, 35, 44, 55, 64, 75, 84, 95]
    assert np.flatnonzero(counts.received).tolist() == [15]


@pytest.mark.parametrize("span", [20, 32, 490, 40_000])
def test_the_cars_try_every_distance(span):
    simulation = RangeSimulation(LINK, span, 1, 7)
    distances = simulation.distances(np.arange(0, simulation.seconds, 0.016))
    assert np.histogram(distances, 100, (0, span))[0].min() > 0


def test_cars_fill_the_disc_evenly_and_stay_put_when_more_come():
    x, y = capacity_simulation(400).positions()
    assert np.histogram(x**2 + y**2, 4, (0, 200**2))[0] == pytest.approx([100] * 4, abs=3)
    assert np.array_equal(capacity_simulation(5).positions(), (x[:5], y[:5]))


def sampled(delivery, generator):
    return [Counts([375] * 100, generator.binomial(375, delivery).tolist(), [0] * 100) for _ in range(15)]


@pytest.mark.parametrize("threshold", [0.3, 2 / 3, 0.9])
def test_the_interval_of_a_range_holds_the_truth_about_as_often_as_it_says(threshold):
    generator, delivery = np.random.default_rng(1), threshold ** ((DISTANCES / 243) ** 2)
    found = [estimate_range(DISTANCES, sampled(delivery, generator), threshold) for _ in range(60)]
    assert np.mean([estimate.value for estimate in found]) == pytest.approx(243, rel=0.005)
    assert sum(estimate.low <= 243 <= estimate.high for estimate in found) >= 52
    assert np.median([estimate.high - estimate.low for estimate in found]) < 0.04 * 243


def test_a_cliff_is_found_to_within_a_bin():
    runs = sampled(np.where(DISTANCES < 250, 0.72, 0.3), np.random.default_rng(1))
    found = estimate_range(DISTANCES, runs, 2 / 3)
    assert 245 < found.low < 250 < found.high < 255


def trial(delivery, delay=0.01):
    received = round(100_000 * delivery)
    return Trial([Counts([100_000], [received], [delay * received])] * 2)


def searched(application, trial_of, max_cars=1000):
    search = CapacitySearch(application, max_cars)
    while counts := search.next_counts():
        assert not search.trials.keys() & counts
        search.trials |= {cars: trial_of(cars) for cars in counts}
    return search


@given(st.integers(0, 100))
def test_the_search_finds_what_adding_one_car_at_a_time_would(capacity):
    search = searched(DATA, lambda cars: trial(1, 0.01 if cars <= capacity else 0.2))
    assert search.capacity == capacity
    assert len(search.trials) <= 17


@given(st.sets(st.integers(2, 60)))
def test_whatever_fails_the_answer_is_checked_on_both_sides(failing):
    search = searched(DATA, lambda cars: trial(0.9 if cars in failing or cars > 60 else 1))
    below = set(range(max(1, search.capacity - 2), search.capacity + 1))
    assert search.trials.keys() >= below | {search.capacity + 1, search.capacity + 2}
    assert not below & failing
    assert search.capacity + 1 in failing | {61}


def test_a_lucky_count_above_a_failure_is_not_the_answer():
    search = searched(DATA, lambda cars: trial(1 if cars <= 54 or cars == 56 else 0.9))
    assert (search.capacity, search.most_that_passed) == (54, 56)


def test_a_full_channel_is_not_overshot():
    search = searched(VOICE, lambda cars: trial(min(1, 43 / cars)))
    assert 0.98 * 43 / 0.16 <= search.capacity <= 43 / 0.16
    assert max(search.trials) < 290


def test_the_search_ends_at_max_cars():
    search = searched(DATA, lambda cars: trial(1), max_cars=333)
    assert (search.capacity, search.first_failure, max(search.trials)) == (333, None, 333)
    assert car_counts(333)[:100] == list(range(1, 101))


def test_seeds_are_pooled_and_the_worse_direction_decides():
    assert Trial([Counts([100], [98], [1]), Counts([100], [100], [1])]).meets(DATA)
    assert not Trial([Counts([100, 1000], [95, 1000], [1, 1])] * 2).meets(DATA)
    assert not Trial([Counts([100, 1000], [100, 1000], [11, 1])] * 2).meets(DATA)
    assert not trial(0).meets(VOICE)
