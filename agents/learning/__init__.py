"""The stock networks, each in a folder of its own, and what they share: layers, rollouts and stored weights."""

from pathlib import Path

from mmwave_gym.core.jit import let_call

let_call(
    Path(__file__).parent, Path(__file__).parents[1] / "schedulers"
)  # in XR, `FlowScorer` builds on the tuned rule
