"""``deap-rsu plan``: choose from a solved front, describe the choice, and export it."""

import argparse
import logging
import math
from itertools import accumulate, pairwise
from pathlib import Path
from typing import NamedTuple

from deap_rsu.arrays import Floats
from deap_rsu.errors import InputError, unknown
from deap_rsu.files import check_writable, write_atomically
from deap_rsu.formats.numbers import parse_number
from deap_rsu.model.scenario import repair
from deap_rsu.planning import choice, export, summary
from deap_rsu.planning.phases import plan_phases
from deap_rsu.planning.units import Surveyor, Units
from deap_rsu.progress import show_progress
from deap_rsu.report.page import plan_page
from deap_rsu.results.solution import Solution, load_solution

_EXPORTS = {
    ".csv": export.as_csv,
    ".geojson": export.as_geojson,
    ".json": export.as_geojson,
    ".xml": export.as_sumo,
}
_PICTURES = (".pdf", ".png", ".svg")
MOST_PHASES = 30

logger = logging.getLogger(__name__)


class _Target(NamedTuple):
    amount: float
    is_percentage: bool


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="a folder that `solve` wrote")
    goal = parser.add_argument_group("choose by one of").add_mutually_exclusive_group(required=True)
    goal.add_argument("--budget", type=_amount, metavar="COST", help="the best plan within this cost")
    goal.add_argument(
        "--qos",
        type=_target,
        metavar="VEHICLES",
        help="the cheapest plan that serves this many vehicles, or a share of the demand such as 80%%",
    )
    goal.add_argument("--knee", action="store_true", help="the plan after which more money buys little")
    goal.add_argument(
        "--phases",
        type=_budgets,
        metavar="COST,COST,…",
        help="a plan in stages, in which nothing built is moved; the budgets are cumulative",
    )
    parser.add_argument(
        "--out",
        type=Path,
        metavar="PLAN",
        help="a .csv, a .geojson, an .xml for SUMO, or a map as .pdf, .png or .svg; "
        "an interactive map goes beside it, with .html added to the name (default: only print the summary)",
    )
    parser.add_argument("--force", action="store_true", help="replace files that exist")


def run(arguments: argparse.Namespace) -> None:
    out: Path | None = arguments.out
    if out:
        _check_outputs(out, arguments.force)
    solution = load_solution(arguments.folder)
    scenario, budgets = solution.scenario, arguments.phases or []
    if out and out.suffix.lower() == ".xml":
        export.sumo_lines(scenario.roads)

    genomes = _choose(solution, arguments)
    phases = Surveyor(scenario).phases(genomes)
    if budgets and not phases[-1].qos:
        raise choice.too_little(solution.front, budgets[-1])
    _warn_of_idle_budgets(solution, phases, budgets or [arguments.budget])
    sections = [
        f"{summary.describe_plan(scenario, phases[-1])}\n{summary.describe_gap(phases[-1], solution.bound)}"
    ]
    if budgets:
        sections.append(
            summary.describe_phases(scenario, phases, budgets, choice.free_qos(solution.front, budgets))
        )
    sections.append(summary.describe_robustness(scenario, genomes[-1]))
    if out:
        _write(out, solution, phases, budgets)
        sections.append(f"Wrote {out}. Open {_page_beside(out)} to see it on a map.")
    print(*sections, sep="\n\n")


def _choose(solution: Solution, arguments: argparse.Namespace) -> list[Floats]:
    scenario, front = solution.scenario, solution.front
    if arguments.phases:
        with show_progress("Phasing") as progress:
            return plan_phases(scenario, front, arguments.phases, solution.info.seed, progress)
    if arguments.knee:
        index = choice.knee(front)
    elif arguments.qos:
        amount, is_percentage = arguments.qos
        vehicles = amount / 100 * scenario.demand.sum() if is_percentage else amount
        if 0 < amount < 1 and not is_percentage:
            logger.warning("--qos counts vehicles. For a share of the demand, write %g%%.", 100 * amount)
        index = choice.reaching(front, scenario, vehicles)
    else:
        index = choice.within_budget(front, arguments.budget)
    return [repair(scenario, front.genome(index))]


def _warn_of_idle_budgets(solution: Solution, phases: list[Units], budgets: list[float | None]) -> None:
    for number, (units, budget) in enumerate(zip(phases, budgets, strict=True), start=1):
        if (budget or len(phases) > 1) and not (units.phase == number).any():
            subject = f"Phase {number}" if len(phases) > 1 else "This plan"
            is_complete = units.qos >= solution.front.qos[-1] - 1e-6
            cause = "no plan of the front serves more" if is_complete else "its budget buys no useful one"
            logger.warning("%s adds no unit, as %s.", subject, cause)


def _check_outputs(out: Path, overwrite: bool) -> None:
    if not out.is_dir() and out.suffix.lower() not in (*_EXPORTS, *_PICTURES):
        raise InputError(f"--out {out}: {unknown('ending', out.suffix, (*_EXPORTS, *_PICTURES))}")
    check_writable(out, overwrite=overwrite)
    check_writable(_page_beside(out), overwrite=overwrite)


def _write(out: Path, solution: Solution, phases: list[Units], budgets: list[float]) -> None:
    ending, phased = out.suffix.lower(), bool(budgets)
    page = plan_page(solution, phases, budgets, out.stem)
    if ending in _PICTURES:
        from deap_rsu.report.picture import print_map  # matplotlib is slow to import.

        write_atomically(out, print_map(solution.scenario, phases[-1], ending[1:], phased=phased))
    else:
        write_atomically(out, _EXPORTS[ending](solution.scenario, phases[-1], phased))
    write_atomically(_page_beside(out), page)


def _page_beside(out: Path) -> Path:
    # The whole name is kept, so that plan.csv and plan.geojson do not claim the same page.
    return out.with_name(f"{out.name}.html")


def _amount(text: str) -> float:
    value = parse_number(text.strip().removeprefix("$"))
    if value is None or not 0 <= value < math.inf:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a number of 0 or more. Write it as 2500 or 2500.50."
        )
    return value


def _target(text: str) -> _Target:
    return _Target(_amount(text.strip().removesuffix("%")), text.strip().endswith("%"))


def _budgets(text: str) -> list[float]:
    parts = [part.strip() for part in text.split(",")]
    if any(len(part) > 1 and part[0] == "0" and part[1].isdigit() for part in parts):
        raise argparse.ArgumentTypeError("commas separate the phases, so write 10000 rather than 10,000.")
    budgets = [_amount(part) for part in parts]
    if len(budgets) > MOST_PHASES:
        raise argparse.ArgumentTypeError(f"{len(budgets)} phases are too many. Give at most {MOST_PHASES}.")
    if any(later <= earlier for earlier, later in pairwise(budgets)):
        sums = ",".join(f"{total:.12g}" for total in accumulate(budgets))
        raise argparse.ArgumentTypeError(
            f"the budgets are cumulative, so each must be above the one before. If {text} is what each "
            f"phase may spend, pass {sums}."
        )
    return budgets
