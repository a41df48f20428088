"""``deap-rsu evaluate``: the cost and the QoS of a plan."""

import argparse
import json
import logging
from pathlib import Path

from deap_rsu.cli.options import add_scenario_arguments, scenario_from
from deap_rsu.formats.plans import read_plan
from deap_rsu.planning.summary import describe_plan
from deap_rsu.planning.units import Surveyor

logger = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario_arguments(parser)
    parser.add_argument("plan", type=Path, metavar="PLAN.csv", help="a table of road, type and position")
    parser.add_argument("--json", action="store_true", help="print cost, qos, units and demand as JSON")


def run(arguments: argparse.Namespace) -> None:
    scenario = scenario_from(arguments)
    genome = read_plan(arguments.plan, scenario)
    if not arguments.json:
        print(describe_plan(scenario, Surveyor(scenario).units(genome)))
        return
    if scenario.roads.caveat:
        logger.info("%s", scenario.label)
    cost, qos = scenario.evaluate(genome).tolist()
    units, demand = int((genome >= 1).sum()), float(scenario.demand.sum())
    print(json.dumps({"cost": cost, "qos": qos, "units": units, "demand": demand}))
