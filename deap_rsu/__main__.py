"""``python -m deap_rsu`` is ``deap-rsu``."""

import sys

from deap_rsu.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
