"""Keeps the observation of flows up to date. It shows the believed cell alone, and no rule reads it."""

from ..jit import compiled, inlined
from ..observation import scaled_gain, show_rates
from ..records import Array, index_of
from .state import FlowEnvState


@inlined
def show_path_gain(env: FlowEnvState, tx: int, rx: int) -> None:
    env.obs.path_gain[tx, rx] = scaled_gain(env.state.links[tx, rx].gain * (tx != rx))


@compiled
def show_measurements(env: FlowEnvState, since_slot: int) -> None:
    """The believed cell, of whose gains only those that were measured since this slot are new."""
    links = env.state.links
    show_rates(links, env.obs.rates, env.obs.strain)
    for tx in range(len(links)):
        for rx in range(len(links)):
            env.obs.link_rates[tx, rx] = links[tx, rx].rate
            if env.state.measured_at[tx, rx] >= since_slot:
                show_path_gain(env, tx, rx)


@inlined
def _show_amounts(packets: Array, amounts: Array, per_slot: float) -> None:
    counts = packets.flat
    shown = amounts.flat
    for place in range(packets.size):
        shown[index_of(place)] = counts[index_of(place)] * per_slot


@compiled
def show_new_pairing(env: FlowEnvState) -> None:
    state = env.state
    run = state.run
    obs = env.obs
    _show_amounts(state.queues, obs.queues, 1.0 / run.pairing_slots)
    _show_amounts(state.brings, obs.brings, 1.0 / run.pairing_slots)
    per_refresh = 1.0 / run.refresh_slots
    for tx in range(len(state.links)):
        for rx in range(len(state.links)):
            obs.since_measured[tx, rx] = (run.slot - state.measured_at[tx, rx]) * per_refresh
            obs.open[tx, rx] = 0
        obs.since_measured[tx, tx] = 0
    obs.clock[0] = run.slot / run.horizon_slots
    obs.clock[1] = (run.next_refresh - run.slot) * per_refresh
