"""What the environment of headsets and its tuned rule cost."""

import gymnasium
import numpy as np
from costs import seconds_and_bytes
from stepping import CARTPOLE, one_env, pinned, rows
from timing import interleaved, on_cores, rate, ratio

import mmwave_agents

XR = "mmwave_gym:MmWaveXR-v0"
ARCADE = {"num_ues": 16}


def xr_steps(_):
    contestants = {"xr": one_env(XR), "cartpole": one_env(CARTPOLE)}
    speed = interleaved({name: pinned(measure) for name, measure in contestants.items()})
    yield from rows(speed, [("one environment of XR, against CartPole-v1", "xr", "cartpole")])


def _stepped_episode(name, **arguments):
    """As a user plays it, with a call of `predict` and of `step` for each action. The measure is seconds."""
    env = gymnasium.make(XR, **arguments)
    policy = mmwave_agents.make_policy(name, env)

    def play():
        obs, _ = env.reset(seed=0)
        over = False
        while not over:
            obs, _, _, over, _ = env.step(policy.predict(obs)[0])

    return lambda: 1 / rate(play, 1)


def xr_schedulers(_):
    contestants = {name: _stepped_episode(name, **ARCADE) for name in ("tuned-greedy", "earliest-deadline")}
    with on_cores(1):
        took = interleaved(contestants, 7)
    seconds = np.median(took["tuned-greedy"])
    against = ratio(took["tuned-greedy"], took["earliest-deadline"])
    yield "`tuned-greedy` through the 2 s of `arcade`", f"{seconds:.2f} s, {against} `earliest-deadline`"


def xr_growth(_):
    short = 100_000
    long = 10 * short
    with on_cores(1):
        took = interleaved({slots: _stepped_episode("tuned-greedy", horizon_slots=slots) for slots in (short, long)}, 7)
    yield "XR, at ten times the horizon", f"{ratio(took[long], took[short])} the time"


def largest_xr(_):
    flags = "--env xr --num-ues 40 --num-aps 8 --mbps 250 --episodes 1 --policies tuned-greedy"
    _, peak = seconds_and_bytes("eval.py", *flags.split())
    yield "`eval.py` in XR at 40 UEs and 8 APs", f"{peak / 1e6:,.0f} MB"
