"""The figures of an episode of flows, from its accounts."""

from typing import NamedTuple

import numpy as np

from ..basics.kinds import Array, Figures
from ..core.queues.rules import ue_place

MOST_SPOILT_SHARE = 0.01  # of its batches, for a node to count as satisfied
BLANK_FIGURES = {
    **dict.fromkeys(("cost", "missed_share", "worst_missed_share", "mean_delay", "satisfied", "jain_index"), 0.0),
    **dict.fromkeys(("arrived", "delivered", "missed", "waiting", "p99_delay", "failed_links"), 0),
}


def is_satisfied(flows: Array, members: Array) -> Array:
    """For each flow and node; it means something only in the audience of a flow that has had traffic."""
    few_are_spoilt = members["spoilt_batches"] <= MOST_SPOILT_SHARE * flows["batches"][:, None]
    return few_are_spoilt & (members["delivered"] > 0)


def count_satisfied(flows: Array, members: Array) -> tuple[int, int]:
    """The flow and UE couples that are, and all that have had traffic."""
    has_had_traffic = members["in_audience"] & (flows["arrived"][:, None] > 0)  # (flows, nodes)
    return int(is_satisfied(flows, members)[has_had_traffic].sum()), int(has_had_traffic.sum())


def share(part: float, total: float) -> float:
    """A share of nothing is 0."""
    return float(part / total) if total else 0.0


def by_ue(flows: Array, members: Array, account: str) -> Array:
    """One of the MEMBER records' accounts, summed for each UE."""
    numbers, nodes = np.nonzero(members["in_audience"])
    places = ue_place(flows["source"][numbers].astype(int), nodes)
    return np.bincount(places, members[account][numbers, nodes], minlength=members.shape[1] - 1)


def jain_index(flows: Array, members: Array) -> float:
    """Of the UEs' delivered shares: 1 if they are equal, and 1 / n if one of n has it all. With no delivery it is 0."""
    delivered = by_ue(flows, members, "delivered")
    judged = delivered + by_ue(flows, members, "missed")
    shares = delivered[judged > 0] / judged[judged > 0]
    return share(shares.sum() ** 2, len(shares) * (shares**2).sum())


class SteadyState(NamedTuple):
    """The pairs of each flow after an episode's warm-up."""

    delivered: Array
    missed: Array
    growth: Array  # of its backlog, which may also shrink by chance

    @classmethod
    def of(cls, flows: Array) -> "SteadyState":
        """From FLOW records."""
        return cls(
            delivered=flows["delivered"] - flows["delivered_in_warm_up"],
            missed=flows["missed"] - flows["missed_in_warm_up"],
            growth=flows["least_late_backlog"] - flows["least_early_backlog"],
        )

    @property
    def lost(self) -> Array:
        """A backlog that keeps growing is missed sooner or later."""
        return self.missed + self.growth

    @property
    def judged(self) -> Array:
        return self.delivered + self.lost


def figures_of_flows(flows: Array, members: Array, delays: Array, pairing_slots: int) -> Figures:
    """For some flows together: their FLOW and MEMBER records, and the pairs that they delivered at each age."""
    arrived, delivered, missed = (int(flows[name].sum()) for name in ("arrived", "delivered", "missed"))
    missed_shares = flows["missed"] / np.maximum(flows["delivered"] + flows["missed"], 1)  # (flows,)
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
        "worst_missed_share": float(missed_shares.max()),
        "mean_delay": share(delivered_by_age.astype(float) @ slots_by_age, delivered),
        "p99_delay": int(slots_by_age[p99_age]) if delivered else 0,
        "satisfied": share(*count_satisfied(flows, members)),
        "jain_index": jain_index(flows, members),
        "failed_links": int(flows["failed_links"].sum()),
    }
