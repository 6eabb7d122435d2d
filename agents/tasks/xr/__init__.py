"""Headsets that move, several APs, real beams and whole frames."""

from mmwave_gym import register_task
from mmwave_gym.engine.arguments import XR_ARGUMENTS
from mmwave_gym.tasks import CellSet, Column, Learning, Planning

from ..flows import RECIPE

_XR_SUITE = {
    "arcade": CellSet(18, 50, {"num_ues": 16}),
    "fast": CellSet(19, 50, {"num_ues": 15, "room": {"ue_turn_dps": 150.0}}),
    "two-aps": CellSet(20, 50, {"num_ues": 10, "num_aps": 2}),
    "one-ap": CellSet(21, 50, {"num_ues": 5, "num_aps": 1}),
    "cinema": CellSet(22, 50, {"flows": "stream", "num_ues": 10, "num_aps": 1, "mbps": 550.0}),
}
_RECIPE = RECIPE._replace(
    gamma=0.99,
    cut_after=96,
    normalise_rewards=True,
    node_passes=36_000,
    minibatch=384,
    value_weight=0.4,
    steepest_slope=20.0,
    mixed_groups=12,  # with fewer, an update forgets too much of the settings that it lacks
    mixed_minibatch=1728,
)
SKEWNESS = 4.0

register_task(
    "xr",
    id="MmWaveXR-v0",
    metric=Column("cost", format=".3f"),
    columns=[
        Column("missed_share", "missed", ".1%", beside_metric=True),
        Column("satisfied", format=".0%"),
        Column("jain_index", "Jain", ".3f"),
        Column("mean_delay", "delay", ",.0f"),
        Column("failed_links", "failures", ",.0f"),
        Column("sweeps", format=",.0f"),
    ],
    traffic="arrived",
    skewness=SKEWNESS,
    capacity_of="ues",
    baseline="tuned-greedy",
    policies=("sbts", "proportional-fair", "earliest-deadline", "tuned-greedy"),
    episodes=20,
    timed_unit="a pairing",
    flags=XR_ARGUMENTS,
    own_defaults=("radio", "room"),
    with_the_truth={"measures_all": True},
    judge=f"{__name__}.judge:XRJudge",
    picture=f"{__name__}.planning:draw_plan",
    suites={"xr": _XR_SUITE},
    network="FlowScorer",
    learning=Learning(
        algos=("pairing-ppo", "maskable-ppo"),
        gamma=0.995,
        arguments={"horizon_slots": 40_000},
        normalise_rewards=True,
        episode_worth=10,
        validate=f"{__name__}.shortcuts:XR.validate",
        draw_batch=f"{__name__}.shortcuts:XR.draw_parts",
        draw_mixture=f"{__name__}.mixture:draw_mixed_rooms",
        timesteps=1_000_000,
        pairings=_RECIPE,
        learning_rate=6e-4,
    ),
    planning=Planning(
        flags=XR_ARGUMENTS,
        describe=f"{__name__}.planning:describe_plan",
        save=f"{__name__}.planning:save_plan",
        episodes=20,
    ),
)
