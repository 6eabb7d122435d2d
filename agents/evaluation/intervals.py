"""95% intervals for a mean."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special


def margin(*samples: ArrayLike) -> float | None:
    """Half the width of the interval for a mean whose error adds up from these independent samples.

    With one sample it is Student's; with cells and training runs, Welch's. It needs two values of the first.
    """
    arrays = [np.asarray(sample, float) for sample in samples]
    if len(arrays[0]) < 2:
        return None
    parts = [(array.var(ddof=1) / len(array), len(array) - 1) for array in arrays if len(array) > 1]
    variance = sum(part for part, _ in parts)
    if variance == 0:
        return 0.0
    freedom = 1 / sum((part / variance) ** 2 / degrees for part, degrees in parts)
    return float(special.stdtrit(freedom, 0.975) * math.sqrt(variance))
