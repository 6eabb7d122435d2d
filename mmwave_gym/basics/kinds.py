"""Names for the kinds of data that cross the whole project."""

from collections.abc import Mapping
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Obs = dict[str, Array]  # an observation of a built-in environment, or a batch of them
Observed = Obs | Array  # a wrapper may have flattened it
Action = int | np.integer | Array  # a link's number, or scores; of one environment or of several
Env = gymnasium.Env[Any, Any]  # a user's task or wrapper may have any spaces
Space = gymnasium.Space[Any]

# The values of these three depend on their keys, and users add keys of their own.
Arguments = Mapping[str, Any]  # of an environment, a reset or a policy, by name
Figures = dict[str, Any]  # a report, an `info`, or a row of a table
Document = dict[str, Any]  # what a file of JSON or TOML holds
