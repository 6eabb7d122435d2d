"""What the releases' environments, suites and networks give, as tests/stored/pins-N.npz holds it.

To pin a release, add its cases to `RELEASES`, and run `python tests/pins.py FILE` at that release's commit.
"""

import functools
import sys
from pathlib import Path

import gymnasium
import numpy as np

import mmwave_agents
from mmwave_agents.learning.delivery_scorer.features import as_observation, describe_pairings
from mmwave_agents.learning.flow_scorer.playing import cells_of
from mmwave_agents.learning.link_scorer.features import describe
from mmwave_agents.learning.observations import Situation, places_of
from mmwave_agents.seeds import SeedStream
from mmwave_agents.with_inputs import add_inputs
from mmwave_gym import Cell, Radio, parallel_env

INDOOR = {"rate_model": "802.11ad", "path_loss": "indoor-los"}
FIVE_NODES = [(5, 5), (7, 5), (1, 5), (9, 5.5), (5, 9)]
SETTINGS = {
    "default": {},
    "sparse": {"area_m": (90, 40), "radio": {"rate_model": "802.11ad", "path_loss_exponent": 2.2}},
    "heights": {"radio": {"antenna": "flat-top", "beamwidth_deg": 80}, "room": {"ap_height_m": 3, "ue_height_m": 1}},
    "omni": {"radio": {"antenna": "omni", "tx_power_dbm": 30, "interference_factor": 0.1}},
    "no rule 3": {"interference": False, "room": {"ap_position_m": (0, 0)}},
    "people": {"room": {"blockers": 9}},
    "shadowing": {"area_m": 30, "radio": INDOOR},
    "clusters": {"room": {"layout": "clustered"}},
    "everything": {
        "radio": {"path_loss": "indoor-nlos", "tx_power_dbm": 9},
        "room": {"layout": "clustered", "blockers": 4},
    },
    "routing": {"routing": "pcds", "max_hops": 2},
    "routing among people": {"routing": "pcds", "room": {"blockers": 5}},
    "own functions": {
        "radio": {"path_loss": lambda m: 66 + 2 * m, "antenna": lambda deg: 15 - deg / 6, "shadowing_db": 2}
    },
    "own rates": {"radio": {"rate_model": lambda m, snr: 9 / (3 + m)}},
    "paper": {"scenario": "paper", "num_ues": 6},
    "scenario": {"scenario": Cell.from_positions(FIVE_NODES, INDOOR), "num_ues": 4, "room": {"blockers": 3}},
}
SUITE = {
    "10-ues": {"num_ues": 10},
    "20-ues": {"num_ues": 20},
    "50-ues": {"num_ues": 50},
    "100-ues": {"num_ues": 100},
    "wide-beams": {
        "num_ues": 20,
        "radio": {"beamwidth_deg": 90, "tx_power_dbm": Radio(beamwidth_deg=90).power_for_equal_snr_dbm()},
    },
    "blockage": {"num_ues": 20, "area_m": 40, "radio": INDOOR, "room": {"blockers": 20}},
}
HIDDEN = {"hidden_blockers": 25, "gain_error_db": 4}
DELIVERIES = {
    "default": {},
    "one piece": {"pieces": 1, "demand": (1, 700)},
    "turning beams": {"pieces": 3, "switch_slots": 7},
    "caches": {"pieces": 4, "holders": [2], "audience": [1, 3, 4], "area_m": 20},
    "hidden": {"pieces": 2, **HIDDEN},
    "hidden among people": {"pieces": 2, "room": {"blockers": 12}, "switch_slots": 2, **HIDDEN},
    "hidden indoors": {"pieces": 3, "area_m": 30, "radio": INDOOR, "interference": False, **HIDDEN},
    "sparse": {"pieces": 2, "audience": [2, 3], **SETTINGS["sparse"]},
    "paper": {"pieces": 2, **SETTINGS["paper"]},
}
FLOWS = {
    "stream": {},
    "busy peers": {"flows": "peers", "room": {"blockers": 10}, "fading_db": 2},
    "video indoors": {"flows": "downlink", "area_m": 30, "radio": INDOOR, "arrivals": "video", "mbps": 300},
}
DELIVERY_POLICIES = ["pcds", "max-weight", "rarest-first", "local-search:iterations=8"]
STEPS = 30


def mostly_legal(obs, rng):
    return (rng.random(obs["action_mask"].shape) ** 50 + obs["action_mask"] * 0.98).argmax(axis=-1)


def stacked(rows):
    blanks = {key: np.full(np.shape(value), -1) for row in rows for key, value in row.items()}
    return {key: np.array([row.get(key, blank) for row in rows]) for key, blank in blanks.items()}


def one_env(env_id, arguments):
    env, rng = gymnasium.make(env_id, **{"num_ues": 7} | arguments), np.random.default_rng(0)
    obs, _ = env.reset(seed=11)
    rows = [obs]
    for step in range(STEPS):
        obs, reward, terminated, truncated, info = env.step(mostly_legal(obs, rng))
        rows.append(obs | info | {"reward": reward, "terminated": terminated, "truncated": truncated})
        if terminated or truncated:
            obs, _ = env.reset(options={"demand": (3, 90)} if terminated and step % 2 else None)
    cell = env.unwrapped.cell
    tables = ("rates", "thresholds_db", "path_gain_db", "snr_db", "directions")
    return (
        {key: np.array([row[key] for row in rows]) for key in obs}
        | stacked([{key: row[key] for key in row.keys() - obs.keys()} for row in rows])
        | {f"cell.{name}": getattr(cell, name) for name in tables}
    )


def vector(env_id, arguments):
    envs, rng = gymnasium.make_vec(env_id, 2, **{"num_ues": 5} | arguments), np.random.default_rng(0)
    obs, rows = envs.reset(seed=5)[0], []
    for _ in range(STEPS):
        obs, reward, terminated, truncated, _ = envs.step(mostly_legal(obs, rng))
        rows.append(obs | {"reward": reward, "terminated": terminated, "truncated": truncated})
    return stacked(rows)


FORMS = {"single": one_env, "vector": vector}


def suite_cells(name):
    env, rows = gymnasium.make("MmWaveCell-v0", **SUITE[name]), []
    for index in (0, 1, 29):
        env.reset(seed=SeedStream.SUITE.seed(list(SUITE).index(name), index))
        cell = env.unwrapped.cell
        rows.append({"positions": cell.positions, "rates": cell.rates.astype("f4"), "snr_db": cell.snr_db[0]})
    results = mmwave_agents.evaluate_suite(["pcds", "tree-greedy:samples=4"], sets=[name], episodes=3)["sets"][name]
    return stacked(rows) | {label: np.array(row["total_slots"]) for label, row in results["policies"].items()}


def network(name):
    arguments = {"num_ues": 9, "demand": (1, 900)} | SETTINGS[name]
    envs, rng = gymnasium.make_vec("MmWaveCell-v0", 2, **arguments), np.random.default_rng(0)
    obs, rows = envs.reset(seed=2)[0], []
    for _ in range(8):
        rows.append(obs := envs.step(mostly_legal(obs, rng))[0])
    batch = {key: np.concatenate([row[key] for row in rows]) for key in obs}
    logits, values = mmwave_agents.load_network()(batch)
    return describe(batch)._asdict() | {"logits": logits.detach().numpy(), "values": values.detach().numpy()}


def first_cases():
    """By name, a function that gives a dict of arrays."""
    walking = {"blocker_speed_mps": 90}
    found = {}
    for name, arguments in SETTINGS.items():
        frames = arguments | {"demand": (1, 700)} if len(name) % 2 else arguments
        traffic = arguments | {"horizon_slots": 40, "room": arguments.get("room", {}) | walking}
        for form, play in FORMS.items():
            found[f"{form} cell, {name}"] = functools.partial(play, "MmWaveCell-v0", frames)
            found[f"{form} traffic, {name}"] = functools.partial(play, "MmWaveTraffic-v0", traffic)
    found |= {f"suite, {name}": lambda name=name: suite_cells(name) for name in SUITE}
    return found | {
        f"network, {name}": lambda name=name: network(name) for name in ("default", "sparse", "heights", "paper")
    }


def agents(arguments):
    """Every third pairing is silent, and the second episode runs out of pairings."""
    env = parallel_env(**{"num_ues": 5, "max_pairings": 20} | arguments)
    rng = np.random.default_rng(0)
    observations, first_infos = env.reset(seed=3)
    rows = []
    for step in range(STEPS):
        silent = step % 3 == 2
        actions = {} if silent else {agent: mostly_legal(obs, rng) for agent, obs in observations.items()}
        observations, rewards, terminated, truncated, infos = env.step(actions)
        ran_out = truncated["AP"] or infos["AP"].get("timed_out", False)  # the releases told this by the first
        by_agent = [
            observations[agent]
            | {key: infos[agent][key] for key in first_infos[agent]}
            | {"reward": rewards[agent], "terminated": terminated[agent] and not ran_out, "truncated": ran_out}
            for agent in observations
        ]
        rows.append(stacked(by_agent) | {f"state.{key}": array for key, array in env.state().items()})
        if not env.agents:
            observations, _ = env.reset()
    return stacked(rows)


def believed_cells(arguments):
    """The cell as it is believed after each step."""
    env = gymnasium.make("MmWaveDelivery-v0", **{"num_ues": 5} | arguments).unwrapped
    rng = np.random.default_rng(0)
    obs, _ = env.reset(seed=4)
    rows = []
    done = False
    while not done:
        obs, _, done, _, _ = env.step(mostly_legal(obs, rng))
        rows.append({name: getattr(env.cell, name) for name in ("rates", "thresholds_db", "path_gain_db")})
    return stacked(rows) | {"true_gain_db": env.true_cell.path_gain_db}


def delivery_network(arguments):
    envs = gymnasium.make_vec("MmWaveDelivery-v0", 2, **{"num_ues": 7} | arguments)
    rng = np.random.default_rng(0)
    obs, _ = envs.reset(seed=2)
    rows = []
    for _ in range(12):
        obs = envs.step(mostly_legal(obs, rng))[0]
        rows.append(obs)
    batch = {key: np.concatenate([row[key] for row in rows[1::2]]) for key in obs}
    logits, values = mmwave_agents.load_network(env="delivery")(batch)
    inputs, _ = describe_pairings(as_observation(batch), np.arange(len(values)))
    return inputs._asdict() | {"logits": logits.detach().numpy(), "values": values.detach().numpy()}


def delivery_results(arguments):
    results = mmwave_agents.evaluate(DELIVERY_POLICIES, 3, env="delivery", **{"num_ues": 7} | arguments)
    figures = {"cells.demand": results["cells"]["demand"]}
    figures["cells.lower_bound"] = (
        np.multiply(results["cells"]["bound"], results["cells"]["demand"]).round().astype(int)
    )
    times = ("seconds", "air_seconds")  # the first varies, and the release lacked the second
    for label, row in results["policies"].items():
        figures |= {f"{label}.{name}": values for name, values in row.items() if name not in times}
    return {name: np.array(values) for name, values in figures.items()}


def second_cases():
    plays = {form: functools.partial(play, "MmWaveDelivery-v0") for form, play in FORMS.items()}
    plays |= {"agents of": agents, "believed cells of": believed_cells}
    plays |= {"network of": delivery_network, "results of": delivery_results}
    return {
        f"{form} delivery, {name}": functools.partial(play, arguments)
        for form, play in plays.items()
        for name, arguments in DELIVERIES.items()
    }


def flow_network(arguments):
    envs = gymnasium.make_vec("MmWaveFlows-v0", 2, **{"num_ues": 6, "mbps": 1500} | arguments)
    rng = np.random.default_rng(0)
    obs, _ = envs.reset(seed=2)
    for _ in range(40):
        obs = envs.step(mostly_legal(obs, rng))[0]
    logits, values = mmwave_agents.load_network(Path(__file__).with_name("stored") / "shipped-flows-1")(obs)
    return add_inputs(obs) | {"logits": logits.detach().numpy(), "values": values.detach().numpy()}


def third_cases():
    return {f"network of flows, {name}": functools.partial(flow_network, each) for name, each in FLOWS.items()}


def fourth_cases():
    """A pairing of 400 slots brings fades, steps of people and refreshes into so few steps."""
    brisk = {"pairing_slots": 400, "refresh_slots": 1500, "refresh_cost_slots": 300, "retry_slots": 500}
    own_rates = {"radio": {"rate_model": lambda m, snr: snr / 9}, "fading_db": 3}
    return {
        f"{form} flows, {name}": functools.partial(play, "MmWaveFlows-v0", arguments | brisk)
        for form, play in FORMS.items()
        for name, arguments in (FLOWS | {"own rates": own_rates}).items()
    }


def fifth_cases():
    """The frames are many and the pairings long, so that so few steps meet deadlines and motion."""
    brisk = {"num_ues": 3, "pairing_slots": 400, "frame_rate": 120}
    rooms = {"default": {}, "uplink": {"flows": "uplink", "num_aps": 2, "room": {"blockers": 3, "ue_turn_dps": 900}}}
    return {
        f"{form} xr, {name}": functools.partial(play, "MmWaveXR-v0", arguments | brisk)
        for form, play in FORMS.items()
        for name, arguments in rooms.items()
    }


def room_network(arguments):
    envs = mmwave_agents.WithInputs(gymnasium.make_vec("MmWaveXR-v0", 1, num_ues=3, actions="scores", **arguments))
    policy = mmwave_agents.make_policy("earliest-deadline", envs)
    obs, _ = envs.reset(seed=2)
    for _ in range(45):
        obs = envs.step(policy.predict(obs)[0])[0]
    inputs = cells_of(Situation(obs, obs["action_mask"], places_of(envs))).describe()
    weights, values = mmwave_agents.load_network(env="xr").score_pairings(inputs)
    shown = {name: obs[name] for name in ("node_inputs", "link_inputs", "cell_inputs")}
    return shown | {"weights": weights.detach().numpy(), "values": values.detach().numpy()}


def sixth_cases():
    rooms = {"downlink": {"num_aps": 2, "mbps": 1500}, "stream": {"flows": "stream", "num_aps": 1, "mbps": 1500}}
    return {f"network of xr, {name}": functools.partial(room_network, each) for name, each in rooms.items()}


# e5d9bbb, a41d0f4, twice de5b065, and twice the first version with XR
RELEASES = {"pins-1.npz": first_cases(), "pins-2.npz": second_cases(), "pins-3.npz": third_cases()}
RELEASES["pins-4.npz"] = fourth_cases()
RELEASES["pins-5.npz"] = fifth_cases()
RELEASES["pins-6.npz"] = sixth_cases()

if __name__ == "__main__":
    file = Path(sys.argv[1])
    arrays = {f"{name}/{key}": array for name, work in RELEASES[file.name].items() for key, array in work().items()}
    np.savez_compressed(file, **arrays)
