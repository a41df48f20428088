"""Public files, with totals that were worked out apart from this code."""

import pytest

import deap_rsu

CASES = {
    "malaga": ("malaga", 3084.04),
    "seattle": ("seattle --flow AWDT --flow-per day --speed 40", 24_110),
    "saopaulo": ("saopaulo --flow pc+lcv+trucks+bus+mc --speed ps", 175_525),
    "sumo_malaga": ("sumo_malaga --traffic sumo_malaga/edgedata.xml", 413.0),
    "sumo_wildau": ("sumo_wildau --traffic sumo_wildau/edgedata-file_Wildau.xml", None),
    "siouxfalls": ("siouxfalls", None),
    "chicago_sketch": ("chicago_sketch --crs EPSG:26771", 306_184),
    "lima": ("lima", None),
    "lima_spec": ("lima/spec", None),
    "osmnx_soho": ("osmnx_malaga/soho.graphml", None),
    "osmnx_teatinos": ("osmnx_malaga/teatinos.graphml", None),
    "helsinki": ("helsinki", None),
}
PLACES = {
    "seattle": (-122.3, 47.6),
    "saopaulo": (-46.6, -23.6),
    "sumo_wildau": (13.6, 52.3),
    "siouxfalls": (-96.7, 43.5),
    "chicago_sketch": (-87.9, 41.9),
    "lima": (-84.1, 40.7),
    "lima_spec": (-84.1, 40.7),
    "helsinki": (24.9, 60.2),
}
MALAGA = (-4.4, 36.7)


@pytest.mark.parametrize("name", CASES)
def test_a_real_network_has_its_demand_and_its_place(imported, real_data, name):
    command, demand = CASES[name]
    source, *flags = command.split()
    result = imported(real_data / source, *(real_data / flag if "/" in flag else flag for flag in flags))
    roads = result.roads
    assert not result.warnings
    assert (roads.projection.lon, roads.projection.lat) == pytest.approx(PLACES.get(name, MALAGA), abs=0.15)
    assert roads.demand.sum() == pytest.approx(demand, rel=0.005) if demand else roads.demand.sum() > 0
    assert bool(roads.caveat) == name.startswith(("osmnx", "helsinki", "lima_spec"))


def test_an_imported_network_solves(imported, real_data):
    imported(real_data / "sumo_malaga", "--traffic", real_data / "sumo_malaga" / "edgedata.xml")
    front = deap_rsu.solve(deap_rsu.load_scenario("out.csv"), algorithm="greedy", seed=1)
    assert 0.95 * 413 < front.qos.max() < 1.005 * 413
