"""``python -m deap_rsu.analyze`` is ``deap-rsu analyze``."""

import sys

from deap_rsu.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["analyze", *sys.argv[1:]]))
