"""From a road file to a map: `python examples/roads_to_map.py` writes into results/town."""

from pathlib import Path

import deap_rsu

source = Path(__file__).parent / "networks" / "town.geojson"  # An invented town, with daily counts.
out = Path("results/town")

roads = deap_rsu.import_roads(source, out / "roads.csv", flow="AADT", flow_per="day", speed="kmh", force=True)
solved = deap_rsu.solve_into(out, deap_rsu.load_scenario(roads), force=True)
plan = deap_rsu.choose_plan(solved, budget=300)
print(plan.summary())
for file in deap_rsu.export_plan(plan, out / "plan.png", force=True):
    print("Wrote", file)
