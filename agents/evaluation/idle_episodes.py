"""An episode with no traffic would look perfect, so it counts in no figure."""

from collections.abc import Iterable

import numpy as np

from mmwave_gym.basics.kinds import Array

from ..display.evaluation_format import Row

NO_TRAFFIC = "no episode had any traffic, so there is nothing to judge; raise the load, the horizon or the episodes"


def busy_episodes(rows: Iterable[Row], traffic: str | None) -> Array | None:
    """The places of those that had traffic under any policy. None if the rows do not say."""
    amounts = [row[traffic] for row in rows if traffic is not None and traffic in row]
    return np.flatnonzero(np.any(amounts, axis=0)) if amounts else None


def only_episodes(row: Row, places: Iterable[int] | None) -> Row:
    """None keeps them all."""
    if places is None:
        return dict(row)
    places = list(places)
    kept = {name: [values[place] for place in places] for name, values in row.items() if name != "runs"}
    return kept | ({"runs": [only_episodes(run, places) for run in row["runs"]]} if "runs" in row else {})


def require_traffic(rows: Iterable[Row], traffic: str | None) -> None:
    busy = busy_episodes(rows, traffic)
    if busy is not None and not len(busy):
        raise ValueError(NO_TRAFFIC)


def without_idle_episodes(row: Row, traffic: str | None) -> Row:
    require_traffic([row], traffic)
    return only_episodes(row, busy_episodes([row], traffic))
