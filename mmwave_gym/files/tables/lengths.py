"""The units of length that a title may name."""

import math
from collections.abc import Sequence

METRES = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0),
    **{"mm": 1e-3, "cm": 1e-2, "dm": 0.1, "km": 1e3, "yd": 0.9144},
    **dict.fromkeys(("in", "inch", "inches"), 0.0254),
    **dict.fromkeys(("ft", "feet"), 0.3048),
    "px": math.nan,
}


def unit_of_length(words: Sequence[str]) -> str | None:
    """As in "x (cm)" and "x in cm"."""
    return next((word for word in reversed(words) if word in METRES), None)
