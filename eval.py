"""Compare policies on the same cells. Installed, this is `mmwave-gym eval`."""

import sys

from mmwave_agents.cli import main

if __name__ == "__main__":
    main(["eval", *sys.argv[1:]])
