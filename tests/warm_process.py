"""Importing this loads every kernel, so that a process forked afterwards starts its runs at once."""

import deap_rsu.cli.run  # noqa: F401
from deap_rsu.runner.warm import BUILT_IN, warm_up

warm_up(BUILT_IN)
