"""What the panels draw, and where."""

from itertools import chain

import numpy as np
import pytest
from analysis_support import algorithm, compare_folder, curve, scenario, straight_bound, write_study
from matplotlib.figure import Figure

from deap_rsu.analysis import figures
from deap_rsu.analysis.figures import curves_to_draw, fronts, style
from deap_rsu.analysis.figures.convergence import shortfall_curves
from deap_rsu.analysis.figures.grid import Grid
from deap_rsu.results.front import History

APPLICATIONS, TRAFFIC = ("data", "voice", "video"), ("low", "normal", "high")


def test_nine_scenarios_make_the_papers_grid(tmp_path):
    scenarios = [scenario(application, traffic) for application in APPLICATIONS for traffic in TRAFFIC]
    write_study(tmp_path, scenarios, [algorithm("nsga2")], 1, lambda task: curve(1))
    (page,) = Grid(lambda axes, results: None, "Cost").pages(compare_folder(tmp_path).by_scenario)
    as_read = sorted(page.axes, key=lambda axes: (-axes.get_position().y0, axes.get_position().x0))
    assert [axes.get_title() for axes in as_read] == [
        f"{a}, {t} traffic" for t in TRAFFIC for a in APPLICATIONS
    ]
    assert len({axes.get_position().x0 for axes in page.axes}) == 3


def test_a_long_footnote_keeps_its_caveat(tmp_path):
    roads = "ring road " * 60 + "(estimated demand)"
    write_study(tmp_path, [scenario(roads=roads)], [algorithm("nsga2")], 1, lambda task: curve(1))
    (page,) = Grid(lambda axes, results: None, "Cost").pages(compare_folder(tmp_path).by_scenario)
    assert page.texts[-1].get_text().endswith("demand).")


def test_fronts_and_gaps_are_drawn_from_the_plans_and_the_bound(tmp_path):
    bound = straight_bound(1e-3, 1000)
    write_study(tmp_path, [scenario()], [algorithm("nsga2")], 1, lambda task: [(1, 900), (10, 950)], bound)
    (results,), looks = compare_folder(tmp_path).by_scenario, style.looks_of(["nsga2"])
    front, gaps = Figure().subplots(2)
    fronts.draw_fronts(front, results, looks)
    fronts.draw_gaps(gaps, results, looks)
    assert front.lines[0].get_xydata().tolist() == [[1, 900], [10, 950]]
    assert front.lines[0].get_drawstyle() == "steps-post"
    assert front.lines[-1].get_ydata()[-1] == 1000
    assert np.interp([0.5, 5], *gaps.lines[0].get_data()) == pytest.approx([100, 10])


def test_a_run_keeps_each_result_until_its_next_record():
    history = History(np.array([10, 100, 1000]), np.array([1.0, 2, 3]), np.array([50.0, 90, 99]), 11)
    levels, (_, median, _) = shortfall_curves([history], np.array([[1.0, 10]]), "evaluations")
    assert (levels[0], levels[-1]) == pytest.approx((10, 1000))
    assert median == pytest.approx(np.select([levels < 100, levels < 999.9], [50, 10], 1))


def test_a_large_grid_does_not_crowd_out_the_other_methods(tmp_path):
    algorithms = [*(algorithm("nsga2", population=size) for size in range(80, 92)), algorithm("pagerank")]
    write_study(
        tmp_path,
        [scenario()],
        algorithms,
        1,
        lambda task: curve(task.algorithm.settings.get("population", 1)),
    )
    assert curves_to_draw(compare_folder(tmp_path)) == [entry.label for entry in algorithms[4:]]


def test_algorithms_differ_in_colour_and_marker_and_keep_them_between_studies():
    looks = style.looks_of([*"abcdefg", "knapsack", "nsga2"])
    assert len({look.colour for look in looks.values()}) == len({look.marker for look in looks.values()}) == 9
    assert style.looks_of(["knapsack"])["knapsack"] == looks["knapsack"]


def test_bands_have_a_key_axes_a_scale_and_qos_its_unit(tmp_path):
    counting_trips = scenario().model_copy(update={"unit": "trips"})
    write_study(tmp_path, [counting_trips], [algorithm("nsga2")], 2, lambda task: curve(task.run))
    words = {}
    for name, pages in figures._figures(compare_folder(tmp_path)):
        (page,) = pages
        words[name] = " ".join(
            text.get_text() for text in (*page.texts, *chain(*(k.texts for k in page.legends)))
        )
    assert "QoS (trips served)" in words["fronts"]
    for expected in ("band: worst to best run", "linear up to 0.5, then logarithmic"):
        assert expected in words["attainment-relative"]
    for expected in ("band: quartiles", "Evaluations (logarithmic)"):
        assert expected in words["convergence-evaluations"]


def test_markers_at_one_place_nest(tmp_path):
    algorithms = [algorithm(name, deterministic=True) for name in "abc"]
    write_study(tmp_path, [scenario()], algorithms, 1, lambda task: curve(1))
    made = dict(figures._figures(compare_folder(tmp_path)))
    for name in ("critical-difference", "convergence-time"):
        (page,) = made[name]
        marked = [
            line
            for line in page.axes[0].lines
            if line.get_markevery() != [] and line.get_marker() in "os^DvP<X>"
        ]
        from_the_top = sorted(marked, key=lambda line: -line.get_zorder())
        assert [line.get_markersize() for line in from_the_top] == [5, 8.5, 12]
