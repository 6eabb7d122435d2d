"""95% intervals for a mean."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special


def margin(episodes: ArrayLike, *runs: ArrayLike, skewness: float = 0.0) -> float | None:
    """Half the width of the interval for a mean over episodes, and over any samples of training runs.

    With episodes alone and no `skewness`, it is Student's. With runs it is Banerjee's, which adds their own margins in
    squares. Welch's is narrower, and covers too seldom with two or three runs. It needs two episodes.
    """
    if np.size(episodes) < 2:
        return None
    return math.hypot(_margin_of(episodes, skewness), margin_of_runs(*runs))


def margin_of_runs(*runs: ArrayLike) -> float:
    """What samples of training runs add to a margin, in squares. One run alone shows no spread, and adds nothing."""
    return math.hypot(*(_margin_of(sample, skewness=0.0) for sample in runs if np.size(sample) > 1))


def _margin_of(sample: ArrayLike, skewness: float) -> float:
    values = np.asarray(sample, float)
    standard_error = math.sqrt(values.var(ddof=1) / len(values))
    return standard_errors(len(values), skewness) * standard_error


def standard_errors(count: int, skewness: float) -> float:
    """How many a margin spans: Student's t, and the first term of its Cornish-Fisher expansion for skewness.

    A sample that lacks the few hard episodes looks both good and certain, and its own skewness does not show that.
    So the skewness is the task's, and not the sample's.
    """
    students = float(special.stdtrit(count - 1, 0.975))
    return students + skewness * (2 * students**2 + 1) / (6 * math.sqrt(count))
