"""The paper's problem over time: one frame after another, as packets arrive."""

from mmwave_gym import register_task
from mmwave_gym.engine.arguments import TRAFFIC_ARGUMENTS
from mmwave_gym.tasks import CellSet, Column, Learning, PairingRecipe

from . import frames

register_task(
    "traffic",
    id="MmWaveTraffic-v0",
    metric=Column("mean_wait", "mean wait, slots", ",.1f"),
    columns=[
        Column("mean_delay", "mean delay, slots", ",.1f"),
        Column("queued", "still queued", ",.0f", beside_metric=True),
        Column("throughput", format=",.0f"),
        Column("d2d_ratio", "D2D ratio", ".3f"),
    ],
    totals={
        **frames.PLANNER_TOTALS,
        "late": "",
        "lost": frames.UNREACHABLE_NOTE,
        "overloaded": "In an overloaded run the queue grows without end, so its wait grows with the horizon.",
    },
    traffic="arrived",
    revision=1,
    baseline="pcds",
    policies=("sbts", "fdmac-h", "pcds", "tree-greedy"),
    episodes=10,
    episode_noun="run",
    timed_unit="a schedule",
    flags=TRAFFIC_ARGUMENTS,
    judge=f"{frames.HERE}.judges:TrafficJudge",
    suites={"standard": {"traffic": CellSet(6, 30, {"num_ues": 10, "load": 5.0})}},
    network="LinkScorer",
    learning=Learning(
        algos=("maskable-ppo", "pairing-ppo"),
        gamma=0.95,
        arguments={"horizon_slots": 2000},  # short runs show the network many cells
        normalise_rewards=True,  # they are tiny, and depend on the load
        episode_worth=10,
        validate=f"{frames.HERE}.shortcuts:validate_traffic",
        pairings=PairingRecipe(gamma=0.9, twins=4, cut_after=64, normalise_rewards=True),
    ),
)
