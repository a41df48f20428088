"""The tables of a study."""

from deap_rsu.analysis.comparison import Comparison
from deap_rsu.analysis.table import ResultTable
from deap_rsu.analysis.tables import plans, quality, records, tuning

# By file name, in the report's order. A maker gives None where its table does not apply to the study.
MAKERS = {
    "missing": records.missing,
    "ranking": quality.ranking,
    "tuning": tuning.tuning,
    "rhv": quality.rhv,
    "kruskal-wallis": quality.kruskal_wallis,
    "pairwise": quality.pairwise,
    "distances": quality.distances,
    "improvement": plans.improvement,
    "gaps": plans.gaps,
    "effort": records.effort,
    "references": records.references,
    "settings": records.settings,
}


def make_tables(comparison: Comparison) -> dict[str, ResultTable]:
    """Those that apply, by name."""
    made = {name: make(comparison) for name, make in MAKERS.items()}
    return {name: table for name, table in made.items() if table and table.rows}
