import json

import pytest
import shapely
from planning_support import EXAMPLES, place, site, write_csv

from deap_rsu import InputError, load_scenario
from deap_rsu.model.scenario import fingerprint

TYPE = "{cost: 100, range: 200, capacity: {voice: 30}}"


def feature(shape, **properties):
    return {"type": "Feature", "geometry": shapely.geometry.mapping(shape), "properties": properties}


def test_csv_and_geojson_say_the_same(street, tmp_path):
    block = shapely.box(*place(100, -50), *place(300, 50))
    rows = [
        site("Existing", 0, type="t2"),
        site("candidate", 500, 20, cost=12.5),
        site("forbidden", 900, radius=40),
        {"status": "forbidden", "geometry": shapely.to_wkt(block, rounding_precision=-1)},
    ]
    features = [
        feature(shapely.Point(place(0)), status="existing", type="t2", cost=None),
        feature(shapely.MultiPoint([place(500, 20)]), Status="candidate", Cost="12.5"),
        feature(shapely.Point(place(900)), status="forbidden", radius=40),
        feature(shapely.from_wkt(rows[3]["geometry"]), status="forbidden"),
    ]
    (tmp_path / "s.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    table = load_scenario(street, sites=write_csv(tmp_path / "s.csv", rows))
    assert [unit.type for unit in table.sites.existing] == ["t2"]
    assert [(pole.id, pole.cost) for pole in table.sites.candidates] == [("2", 12.5)]
    assert [zone.radius for zone in table.sites.forbidden] == [40, 0]
    assert fingerprint(load_scenario(street, sites=tmp_path / "s.geojson")) == fingerprint(table)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (site("candidat", 0), "unknown status 'candidat'. Did you mean 'candidate'?"),
        (site("", 0), "status is missing"),
        (site("existing", 0), "needs a type"),
        (site("existing", 0, type="t9"), "unknown type 't9'"),
        (site("candidate", 0, cost=-1), "cost is -1"),
        (site("candidate", 0, cost="nan"), "not a finite number"),
        (site("candidate", 0, id="first"), "also names site 1"),
        (site("forbidden", 0), "has no area"),
        (site("forbidden", 0, radius=-5), "radius is -5"),
        ({"status": "candidate"}, "has no place"),
        ({"status": "candidate", "lon": 0, "lat": 10}, "look swapped"),
        ({"status": "candidate", "lon": 40, "lat": 40}, "km from street"),
        ({"status": "candidate", "lon": 373000, "lat": 4065000}, "projected coordinates"),
        ({"status": "forbidden", "geometry": "POLYGON ((10 0, 11 0"}, "is not WKT"),
        ({"status": "candidate", "geometry": "LINESTRING (10 0, 10.001 0)"}, "only a forbidden zone"),
    ],
)
def test_a_bad_site_is_named(street, tmp_path, row, message):
    path = write_csv(tmp_path / "sites.csv", [site("candidate", 0, id="first"), row])
    with pytest.raises(InputError, match=r"sites\.csv, row 2") as error:
        load_scenario(street, sites=path)
    assert message in str(error.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lon,lat,status\n", "has no sites"),
        ("lon,lat\n10,0", "no column 'status'"),
        ('{"features": [', "not valid JSON"),
        ("[1, 2]", "not a GeoJSON FeatureCollection"),
        ('{"features": [{"geometry": {"type": "Blob"}}]}', "feature 1: the geometry is not valid"),
        ('{"features": [{"geometry": {"type": "Point", "coordinates": [10, 0]}}]}', "status is missing"),
    ],
)
def test_a_bad_sites_file(street, tmp_path, text, message):
    (tmp_path / "sites").write_text(text)
    with pytest.raises(InputError, match=message):
        load_scenario(street, sites=tmp_path / "sites")


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ([{"id": "#pole"} | site("candidate", 0)], "this site counts, despite its #"),
        ([site("candidate", 500, 2000)], "can reach no road"),
        ([site("existing", 0, type="t1", cost=50)], "cost is ignored unless the status is candidate"),
        ([site("candidate", 0, costs=50)], "'costs' is ignored. Did you mean 'cost'?"),
        ([site("candidate", 0), site("forbidden", 10, radius=20)], "close 1 of the 1 candidates"),
    ],
)
def test_what_has_no_effect_gets_a_warning(cli, street, tmp_path, rows, warning):
    (tmp_path / "plan.csv").write_text("road,type,position")
    outcome = cli("evaluate", street, tmp_path / "plan.csv", "--sites", write_csv(tmp_path / "s.csv", rows))
    assert outcome.code == 0
    assert warning in outcome.err


@pytest.mark.parametrize(("name", "candidates"), [("sites.csv", True), ("sites.geojson", False)])
def test_the_examples_load_with_no_warning(cli, tmp_path, name, candidates):
    (tmp_path / "plan.csv").write_text("road,type,position")
    assert cli("evaluate", "demo", tmp_path / "plan.csv", "--sites", EXAMPLES / name).err == ""
    sites = load_scenario("demo", sites=EXAMPLES / name, hardware=EXAMPLES / "hardware.yaml").sites
    assert sites.existing
    assert len(sites.forbidden) == 2
    assert bool(sites.candidates) == candidates


def test_installation_and_site_costs_add_to_the_hardware(street, tmp_path):
    rows = [site("candidate", 0, cost=0.1), site("existing", 900, type="compact")]
    sites = write_csv(tmp_path / "sites.csv", rows)
    scenario = load_scenario(street, hardware=EXAMPLES / "hardware.yaml", sites=sites)
    assert scenario.evaluate([[0], [1], [3]])[:, 0].tolist() == [0, 3400.1, 5900.1]


def test_an_installation_cost_alone_keeps_the_default_types(street, tmp_path):
    (tmp_path / "h.yaml").write_text("installation_cost: 1e3")
    assert load_scenario(street, hardware=tmp_path / "h.yaml").evaluate([2.5])[0] == 1139.2


def test_a_type_may_be_named_by_a_number(street, tmp_path):
    (tmp_path / "h.yaml").write_text(f"types:\n  5100: {TYPE}")
    assert list(load_scenario(street, hardware=tmp_path / "h.yaml").hardware.types) == ["5100"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("- a", "key: value"),
        ("instalation_cost: 5", "Did you mean 'installation_cost'"),
        ("installation_cost: -5", "installation_cost"),
        ("types: {}", "types"),
        (f"types: {{yes: {TYPE}}}", "is not a name"),
        (f"types: {{a: {TYPE.replace('200', '0')}}}", "types.a.range"),
        (f"types: {{a: {TYPE.replace('30', '.nan')}}}", "types.a.capacity.voice"),
        (f"types: {{a: {TYPE.replace('30', 'yes')}}}", "number of vehicles"),
        (f"types: {{a: {TYPE}, b: {TYPE.replace('voice', 'data')}}}", "has no capacity for"),
    ],
)
def test_a_bad_hardware_file(street, tmp_path, text, message):
    (tmp_path / "h.yaml").write_text(text)
    with pytest.raises(InputError, match=rf"h\.yaml.*{message}"):
        load_scenario(street, hardware=tmp_path / "h.yaml")
