"""What a run remembers of the files that it read, so that it resumes only on the same problem."""

import contextlib
import hashlib
import os
from typing import Any

from mmwave_gym import Cell
from mmwave_gym.basics.kinds import Document
from mmwave_gym.basics.names import ids_beside

from ..environments import make_env


def digest_of(env: object) -> str | None:
    """Of what a scenario's cells hold, to digits that no other processor would round otherwise."""
    cells = getattr(env, "fixed_cells", [])
    other_inputs = getattr(env, "other_inputs", "")
    digest = hashlib.sha256(other_inputs.encode())
    for cell in cells:
        tables = [cell.rates, cell.snr_db, cell.directions, *([] if cell.positions is None else [cell.positions])]
        digest.update(repr((cell.names, cell.demand, *ids_beside(cell.names))).encode())
        digest.update(b"".join((table.round(5) + 0.0).tobytes() for table in tables))
    return digest.hexdigest() if cells or other_inputs else None


def as_the_run_read_them(arguments: dict[str, Any], env: str, stored: Document) -> dict[str, Any]:
    """Before 0.3, a table's ids and some of its names were dropped, and so a number meant a node's place.

    A run of that time goes on with the cell as it was then, which its digest tells.
    """
    scenario = arguments.get("scenario")
    if stored.get("scenario_digest") is None or not isinstance(scenario, str | os.PathLike):
        return arguments
    with contextlib.suppress(ValueError, TypeError):  # the environment itself says what is wrong
        cell = Cell.load(scenario, arguments.get("radio"), **arguments.get("scenario_options") or {})
        for names in (tuple(cell.names), ()):
            earlier: dict[str, Any] = arguments | {"scenario": cell.replace(names=names), "scenario_options": None}
            with contextlib.suppress(ValueError):
                if digest_of(make_env(env, **earlier).unwrapped) == stored["scenario_digest"]:
                    return earlier
    return arguments
