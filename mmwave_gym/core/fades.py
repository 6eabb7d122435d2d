"""The fade of a pair of nodes. It depends on the seed and the time alone, and is the same both ways."""

from .jit import inlined
from .randomness import normal_of, substream
from .records import Record

FADE_FIELDS = {
    "key": "u8",
    "fading_db": "f8",
    "coherence_slots": "i8",
    "fade_period": "i8",
}


@inlined
def fade_db(weather: Record, one: int, other: int) -> float:
    """The error in a pair's gain in this period, from a record with those fields."""
    period_key = substream(weather.key, weather.fade_period)
    return weather.fading_db * normal_of(substream(substream(period_key, min(one, other)), max(one, other)))
