"""``deap-rsu solve``: one scenario to a front, its bound and a report."""

import argparse
import logging
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from deap_rsu.cli.options import add_scenario_arguments, scenario_from
from deap_rsu.errors import InputError
from deap_rsu.files import check_writable
from deap_rsu.formats.whereabouts import whereabouts
from deap_rsu.formats.yaml_file import parse_yaml
from deap_rsu.model.roads import DEMAND_SOURCE, SYNTHETIC
from deap_rsu.model.scenario import Scenario, fingerprint, problem_of
from deap_rsu.planning.summary import money, share_served
from deap_rsu.progress import show_progress
from deap_rsu.report import REPORT_FILES, write_report
from deap_rsu.results import store
from deap_rsu.results.bound import certified_gap
from deap_rsu.results.front import best_within
from deap_rsu.results.solution import FRONT_FILE, RUN_FILE, Solution, save_solution
from deap_rsu.runner import signals
from deap_rsu.runner.checkpoint import checkpointing
from deap_rsu.runner.warm import warm_up
from deap_rsu.search.algorithms import BUILT_IN, DEFAULT_ALGORITHM, Algorithm, configure
from deap_rsu.search.context import Context
from deap_rsu.search.solve import make_context, prove_bound_for
from deap_rsu.terminal import format_table, printable

CHECKPOINT_FILE = "run.checkpoint"
_SUMMARY_ROWS = 10

logger = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", required=True, type=Path, metavar="DIR", help="the folder for the results")
    parser.add_argument(
        "--algorithm",
        default=DEFAULT_ALGORITHM,
        metavar="NAME",
        help=f"{', '.join(BUILT_IN)}, or your own as module:function (default: %(default)s)",
    )
    parser.add_argument("--seed", type=int, default=1, metavar="N", help="default: %(default)s")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="a setting of the algorithm; repeatable",
    )
    parser.add_argument(
        "--seconds", type=float, metavar="S", help="stop the search after S seconds; the bound gets S/2 more"
    )
    parser.add_argument("--workers", type=int, metavar="N", help="cores to use (default: all)")
    parser.add_argument("--no-bound", action="store_true", help="skip the proof of how good the plans are")
    parser.add_argument("--force", action="store_true", help="replace earlier results in DIR")
    add_scenario_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    algorithm = configure(arguments.algorithm, _parse_settings(arguments.set))
    context = make_context(arguments.seed, arguments.seconds, arguments.workers)
    scenario = scenario_from(arguments)
    folder, info = arguments.out, _describe(scenario, algorithm, context)
    for name in (RUN_FILE, FRONT_FILE, *REPORT_FILES):
        check_writable(folder / name, overwrite=arguments.force)
    _check_checkpoint(folder / CHECKPOINT_FILE, info, context, arguments.force)
    problem_of(scenario)

    with signals.stoppable():
        warm_up([algorithm.name], bound=not arguments.no_bound, cores=context.threads)
        # The bound comes first, as it has no checkpoint: an interruption then never costs the search.
        with show_progress("bound") as progress:
            bound = (
                None if arguments.no_bound else prove_bound_for(scenario, replace(context, progress=progress))
            )
        with (
            show_progress(algorithm.name) as progress,
            checkpointing(folder / CHECKPOINT_FILE, info, replace(context, progress=progress)) as running,
        ):
            front = algorithm.search(scenario, running.context)
            usage = running.usage()
        solution = Solution(
            scenario, replace(front, bound=bound.at(front.cost)) if bound else front, bound, info
        )
        save_solution(folder, solution, usage)
        (folder / CHECKPOINT_FILE).unlink(missing_ok=True)
        write_report(folder, solution)
    _print_summary(solution, usage, folder)


def _parse_settings(pairs: list[str]) -> dict[str, object]:
    settings = {}
    for pair in pairs:
        key, equals, value = (part.strip() for part in pair.partition("="))
        if not (key and equals and value):
            raise InputError(f"--set {pair}: write KEY=VALUE, such as generations=500.")
        if key in settings:
            raise InputError(f"--set {key} is given twice. Keep one.")
        settings[key] = parse_yaml(value, f"--set {key}")
    return settings


def _describe(scenario: Scenario, algorithm: Algorithm, context: Context) -> store.RunInfo:
    return store.RunInfo(
        scenario=scenario.label,
        algorithm=algorithm.name,
        run=1,
        seed=context.seed,
        roads=scenario.roads.label,
        application=scenario.app,
        traffic=scenario.traffic,
        method=algorithm.name,
        settings=algorithm.settings,
        deterministic=algorithm.deterministic,
        inputs_hash=fingerprint(scenario),
    )


def _check_checkpoint(path: Path, info: store.RunInfo, context: Context, force: bool) -> None:
    try:
        with checkpointing(path, info, context) as running:
            if running.context.resume:
                logger.info("Going on from %s.", path)
    except InputError:
        if not force:
            raise
        path.unlink()


def _print_summary(solution: Solution, usage: store.Usage, folder: Path) -> None:
    scenario, front = solution.scenario, solution.front
    demand = scenario.demand.sum()
    print(f"{printable(scenario.label)}: {len(scenario.roads):,} roads, {demand:,.1f} vehicles")
    if SYNTHETIC not in scenario.roads.columns.get(DEMAND_SOURCE, ()):
        print(f"It lies at {whereabouts(shapely.get_coordinates(scenario.roads.lines))}.")
    print(f"{solution.info.algorithm} found {len(front):,} plans in {usage.seconds:.1f} s. Some of them:\n")
    budgets = np.linspace(0, front.cost[-1], _SUMMARY_ROWS + 1)[1:]
    shown = np.unique(np.maximum(best_within(front.cost, budgets), 0))
    columns = {
        "cost": [money(cost) for cost in front.cost[shown]],
        "QoS": [f"{qos:,.1f}" for qos in front.qos[shown]],
        "served": [f"{share_served(scenario, qos):.1%}" for qos in front.qos[shown]],
    }
    if front.bound is not None:
        columns["certified gap"] = [f"{gap:.1%}" for gap in certified_gap(front.qos, front.bound)[shown]]
    print(format_table(list(columns), zip(*columns.values(), strict=True), text_columns=()))
    print(f"\nThe front is in {folder / FRONT_FILE}, and on a map in {folder / REPORT_FILES[0]}.")
