"""95% intervals for a mean."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special


def margin(*samples: ArrayLike) -> float | None:
    """Half the width of the interval for a mean whose error adds up from these independent samples.

    With one sample it is Student's. With cells and training runs it is Banerjee's, which adds their own margins in
    squares. Welch's is narrower, and covers too seldom with two or three runs. It needs two values of the first.
    """
    arrays = [np.asarray(sample, float) for sample in samples]
    if len(arrays[0]) < 2:
        return None
    return math.hypot(*(_students_margin(array) for array in arrays if len(array) > 1))


def _students_margin(sample: NDArray[np.float64]) -> float:
    return float(special.stdtrit(len(sample) - 1, 0.975) * math.sqrt(sample.var(ddof=1) / len(sample)))
