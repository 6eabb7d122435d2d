"""Traffic that keeps coming, with queues, deadlines and links that break."""

from mmwave_gym import register_task
from mmwave_gym.engine.arguments import COMMON_ARGUMENTS, FLOWS_ARGUMENTS, QUEUE_ARGUMENTS, REFRESH_ARGUMENTS
from mmwave_gym.tasks import CellSet, Column, Flag, Learning, PairingRecipe, Planning

_BUSY = {"room": {"blockers": 10}, "fading_db": 2.0}
_HEADSETS = {
    "flows": "downlink",
    "arrivals": "video",
    "mbps": 550.0,
    "num_ues": 8,
    "area_m": 20.0,
    "radio": {"rate_model": "802.11ad", "path_loss": "indoor-los", "tx_power_dbm": 10.0, "margin_db": 3.0},
    "horizon_slots": 200_000,
    "refresh_cost_slots": 900,
}
# Each load is near the tuned rule's capacity.
_FLOWS_SUITE = {
    "stream-10": CellSet(13, 200, {}),
    "stream-20": CellSet(14, 200, {"num_ues": 20, "mbps": 1700.0, **_BUSY}),
    "downlink": CellSet(15, 200, {"flows": "downlink", "mbps": 440.0, "burst_packets": 100, **_BUSY}),
    "peers": CellSet(16, 200, {"flows": "peers", "num_ues": 16, "mbps": 1300.0, "burst_packets": 100, **_BUSY}),
    "headsets": CellSet(17, 200, _HEADSETS | _BUSY),
}
RECIPE = PairingRecipe(
    gamma=0.98,
    gae_lambda=0.7,
    twins=4,
    cut_after=128,
    node_passes=45_000,
    minibatch=512,
    debts=f"{__name__}.shortcuts:flow_debts",
    miss_charge=f"{__name__}.shortcuts:miss_charge",
)
SKEWNESS = 4.0  # the suite's costs have 0.5 to 5, since a few hard cells carry much of them
_PLANNING_FLAGS = {
    **QUEUE_ARGUMENTS,
    **REFRESH_ARGUMENTS,
    "switch_slots": Flag(None, "count", "the part of a pairing that carries no data (2; with 802.11ad, a tenth)"),
    "horizon_slots": Flag(None, "count", "the length of an episode (20 of the longest deadline, and at least 200000)"),
    "room": COMMON_ARGUMENTS["room"],
}

register_task(
    "flows",
    id="MmWaveFlows-v0",
    metric=Column("cost", format=".3f"),
    columns=[
        Column("missed_share", "missed", ".1%", beside_metric=True),
        Column("worst_missed_share", "worst flow", ".1%"),
        Column("mean_delay", "delay", ",.0f"),
        Column("p99_delay", "p99", ",.0f"),
        Column("satisfied", format=".0%"),
        Column("failed_links", "failures", ",.1f"),
    ],
    traffic="arrived",
    skewness=SKEWNESS,
    revision=1,
    baseline="tuned-greedy",
    policies=("direct", "earliest-deadline", "max-weight", "backpressure", "tuned-greedy"),
    episodes=50,
    timed_unit="a pairing",
    flags=FLOWS_ARGUMENTS,
    with_the_truth={"measures_all": True},
    judge=f"{__name__}.judge:FlowsJudge",
    picture=f"{__name__}.planning:draw_report",
    suites={"flows": _FLOWS_SUITE},
    network="FlowScorer",
    learning=Learning(
        algos=("pairing-ppo", "maskable-ppo"),
        gamma=0.995,
        normalise_rewards=True,
        episode_worth=10,
        validate=f"{__name__}.shortcuts:FLOWS.validate",
        draw_batch=f"{__name__}.shortcuts:FLOWS.draw_parts",
        draw_mixture=f"{__name__}.mixture:draw_mixed_flows",
        timesteps=1_000_000,
        pairings=RECIPE,
    ),
    planning=Planning(
        flags=_PLANNING_FLAGS,
        describe=f"{__name__}.planning:describe_service",
        save=f"{__name__}.planning:save_service",
        adapt=f"{__name__}.planning:planned_arguments",
    ),
)
