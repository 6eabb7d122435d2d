"""Content in pieces, over a channel that may be partly hidden."""

from mmwave_gym import register_task
from mmwave_gym.engine.arguments import CONTENT_ARGUMENTS, DELIVERY_ARGUMENTS
from mmwave_gym.tasks import CellSet, Column

from . import frames

_HIDDEN = {"num_ues": 20, "hidden_blockers": 20, "gain_error_db": 3.0}
_CACHES = {"num_ues": 30, "area_m": 20.0, "pieces": 4, "holders": [1, 2, 3], "audience": list(range(4, 19))}
_OPEN_SUITE = {
    "pieces-10": CellSet(7, 200, {"num_ues": 10, "pieces": 10}),
    "pieces-20": CellSet(8, 100, {"num_ues": 20, "pieces": 10}),
    "pieces-50": CellSet(9, 30, {"num_ues": 50, "pieces": 10}),
    "hidden": CellSet(10, 400, _HIDDEN | {"pieces": 1}),
    "hidden-pieces": CellSet(11, 200, _HIDDEN | {"pieces": 4}),
    "caches": CellSet(12, 100, _CACHES),
}
CONTENT_FLAGS = CONTENT_ARGUMENTS | {"pieces": CONTENT_ARGUMENTS["pieces"]._replace(default=1)}  # for one room

register_task(
    "delivery",
    id="MmWaveDelivery-v0",
    **frames.ONE_FRAME,
    columns=[Column("failed_links", "failures", ".2f")],
    totals={
        **frames.PLANNER_TOTALS,
        "unreachable": frames.UNREACHABLE_NOTE,
        "timed_out": "An episode that timed out is charged the heaviest link for each piece that it left undelivered.",
    },
    baseline="rarest-first",
    policies=("pcds", "max-weight", "rarest-first"),
    flags=DELIVERY_ARGUMENTS,
    suites={"open": _OPEN_SUITE},
    network="DeliveryScorer",
    learning=frames.IN_BATCHES._replace(
        algos=("pairing-ppo", "maskable-ppo", "episodic-ppo"),
        own_algo="maskable-ppo",  # such a network may need to see each link of the open pairing
        draw_mixture=f"{frames.HERE}.mixture:draw_deliveries",
    ),
    planning=frames.PLANNING._replace(flags={**frames.PLANNING.flags, **CONTENT_FLAGS}, arguments={"pieces": 1}),
)
