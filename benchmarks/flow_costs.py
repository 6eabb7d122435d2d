"""What the environment of flows and its schedulers cost."""

import tracemalloc

import gymnasium
import numpy as np
from costs import seconds_and_bytes
from stepping import CARTPOLE, DELIVERY, FLOWS, one_env, pinned, rows, vector
from timing import interleaved, on_cores, rate, ratio
from xr_costs import ARCADE, XR

import mmwave_agents

BUSY = {"room": {"blockers": 10}, "fading_db": 2}
TWENTY = {"num_ues": 20, "mbps": 1700, **BUSY}  # as the suite's stream-20


def flow_steps(_):
    contestants = {
        "flows": one_env(FLOWS),
        "busy": one_env(FLOWS, 5000, **BUSY),
        "downlink": one_env(FLOWS, 5000, flows="downlink"),
        "cartpole": one_env(CARTPOLE),
        "batch": vector(FLOWS, 400),
        "deliveries": vector(DELIVERY, 400),
    }
    speed = interleaved({name: pinned(measure) for name, measure in contestants.items()})
    comparisons = [
        ("one environment of flows, against CartPole-v1", "flows", "cartpole"),
        ("flows with 10 people and fading, against CartPole-v1", "busy", "cartpole"),
        ("a flow for each UE, against CartPole-v1", "downlink", "cartpole"),
        ("a batch of flows, against a delivery batch", "batch", "deliveries"),
    ]
    yield from rows(speed, comparisons)


def _stepped_episode(name, env_id=FLOWS, **arguments):
    """As a user plays it, with a call of `predict` and of `step` for each action. The measure is µs a pairing."""
    env = gymnasium.make(env_id, **arguments)
    policy = mmwave_agents.make_policy(name, env)
    pairings = env.unwrapped.source.timing.horizon_slots // env.unwrapped.source.timing.pairing_slots

    def play():
        obs, _ = env.reset(seed=0)
        over = False
        while not over:
            obs, _, _, over, _ = env.step(policy.predict(obs)[0])

    return lambda: 1e6 / rate(play, pairings)


def flow_schedulers(_):
    contestants = {
        "`tuned-greedy`": _stepped_episode("tuned-greedy"),
        "`tuned-greedy` at 20 UEs": _stepped_episode("tuned-greedy", **TWENTY),
        "`lookahead`": _stepped_episode("lookahead"),
        "`lookahead` at 20 UEs": _stepped_episode("lookahead", **TWENTY),
    }
    with on_cores(1):
        took = interleaved(contestants | {"peer": _stepped_episode("max-weight")}, 7)
    for what in contestants:
        measured = f"{np.median(took[what]):,.0f} µs, {ratio(took[what], took['peer'])} `max-weight` at 10 UEs"
        yield f"a pairing of {what}, with its steps", measured


def real_time(_):
    cases = {"10 UEs": {}, "20 UEs": TWENTY, "`arcade`": {"env_id": XR, **ARCADE}}
    for case, arguments in cases.items():
        contestants = {name: _stepped_episode(name, **arguments) for name in ("pretrained", "tuned-greedy")}
        with on_cores(1):
            took = interleaved(contestants, 7)
        ours, theirs = took.values()
        times = f"{np.median(ours):,.0f} against {np.median(theirs):,.0f} µs"
        yield f"a pairing of `pretrained` at {case}, against `tuned-greedy`", f"{ratio(ours, theirs)}: {times}"


def _memory_of_an_episode(slots):
    """The peak, and the part of it that is set aside for the log."""
    tracemalloc.start()
    env = gymnasium.make(FLOWS, horizon_slots=slots).unwrapped
    env.reset(seed=0)
    mmwave_agents.make_policy("tuned-greedy", env).play_out()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak, env.view.state.hops.nbytes


def flow_growth(_):
    short = 40_000
    long = 10 * short
    with on_cores(1):
        took = interleaved({slots: _stepped_episode("tuned-greedy", horizon_slots=slots) for slots in (short, long)}, 7)
    yield "flows, at ten times the horizon", f"{ratio(10 * np.array(took[long]), took[short])} the time"

    _memory_of_an_episode(short)  # loads the machine code
    more_memory, more_log = np.subtract(_memory_of_an_episode(long), _memory_of_an_episode(short)) / 1e3
    yield "their memory", f"{more_memory:,.0f} kB more, for {more_log:,.0f} kB more of log"


def largest_flows(_):
    flags = "--env flows --num-ues 50 --flows downlink --mbps 80 --episodes 1 --policies tuned-greedy lookahead"
    _, peak = seconds_and_bytes("eval.py", *flags.split())
    yield "`eval.py` at 50 UEs and 50 flows, with `lookahead`", f"{peak / 1e6:,.0f} MB"
