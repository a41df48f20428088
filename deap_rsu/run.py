"""``python -m deap_rsu.run`` is ``deap-rsu run``."""

import sys

from deap_rsu.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["run", *sys.argv[1:]]))
