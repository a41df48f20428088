"""``python -m deap_rsu.launch -n 24 -m deap_rsu.run`` is ``python -m scoop -n 24 -m deap_rsu.run``.

SCOOP's launcher takes no `-m`, so the installed file deap_rsu_scoop.pth turns that one command into this.
"""

import sys

from deap_rsu.cli.main import main
from deap_rsu.runner.scoop.launcher import adopt_launch

if __name__ == "__main__":
    sys.exit(main(["run", *adopt_launch(sys.argv[1:])]))
