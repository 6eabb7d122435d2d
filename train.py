"""Train a scheduler. Installed, this is `mmwave-gym train`."""

import sys

from mmwave_agents.cli import main

if __name__ == "__main__":
    main(["train", *sys.argv[1:]])
