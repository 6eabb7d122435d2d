"""The figures of an episode of flows, from its accounts."""

from typing import Any

import numpy as np

from ..core.records import Array

MOST_SPOILT_SHARE = 0.01  # of its batches, for a node to count as satisfied


def is_satisfied(flows: Array, members: Array) -> Array:
    """For each flow and node; it means something only in the flow's audience."""
    return members["spoilt_batches"] <= MOST_SPOILT_SHARE * flows["batches"][:, None]


def share(part: float, total: float) -> float:
    """A share of nothing is 0."""
    return float(part / total) if total else 0.0


def figures_of_flows(flows: Array, members: Array, delays: Array, pairing_slots: int) -> dict[str, Any]:
    """For some flows together: their FLOW and MEMBER records, and the pairs that they delivered at each age."""
    arrived, delivered, missed = (int(flows[name].sum()) for name in ("arrived", "delivered", "missed"))
    delivered_by_age = delays.sum(axis=0)
    slots_by_age = (np.arange(len(delivered_by_age)) + 1) * pairing_slots
    p99_rank = -(-99 * delivered // 100)
    p99_age = np.searchsorted(delivered_by_age.cumsum(), p99_rank)
    return {
        "cost": share(flows["charges"].sum(), arrived),
        "arrived": arrived,
        "delivered": delivered,
        "missed": missed,
        "waiting": arrived - delivered - missed,
        "missed_share": share(missed, delivered + missed),
        "mean_delay": share(delivered_by_age.astype(float) @ slots_by_age, delivered),
        "p99_delay": int(slots_by_age[p99_age]) if delivered else 0,
        "satisfied": float(is_satisfied(flows, members)[members["in_audience"]].mean()),
        "failed_links": int(flows["failed_links"].sum()),
    }
