"""Values as users type them on a command line."""

import contextlib
import re
from typing import Any

_WORDS = {"none": None, "true": True, "false": False}


def parse_value(text: str) -> Any:
    """None, a truth value, a number, numbers joined by commas or by "x", or else the text itself."""
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(text)
    parts = [parse_value(part) for part in pieces] if len(pieces := re.split("[,x]", text)) > 1 else [text]
    return tuple(parts) if all(isinstance(part, int | float) for part in parts) else text
