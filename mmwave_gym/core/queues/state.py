"""What an episode of flows keeps. A pair is one packet for one node of its flow's audience."""

from typing import NamedTuple

from ..jit import expanded
from ..pairing.state import COUNTER_FIELDS, HOP_FIELDS, OfferTables, PairingState, offer_tables_at
from ..records import Array, Record, record

POISSON, IPP, VIDEO, TRACE = range(4)

TRACE_ROW = record(slot="f8", bytes_so_far="f8")  # from the start of its loop, this row included

# A link of the log.
FLOW_HOP = record(
    **HOP_FIELDS,
    flow="i4",
    packets="i8",  # that it has room for, until its pairing closes; then those that it carried
)

RUN = record(
    pairing_slots="i8",
    switch_slots="i8",
    horizon_slots="i8",
    refresh_slots="i8",
    refresh_pairings="i8",  # that a refresh takes
    retry_slots="i8",
    miss_cost="f8",
    mean_pairs="f8",  # that arrive in a pairing, which is the unit of the reward
    serial="i8",  # counts the episodes begun and the states set, so that a policy knows its own
    slot="i8",  # at which the open pairing began
    next_refresh="i8",  # a multiple of refresh_slots
    silent_until="i8",  # no pairing before this one allows a link
    delivered="i8",  # pairs, in all flows
    missed="i8",
    **COUNTER_FIELDS,
    refreshes="?",  # whether the open pairing began with a refresh
    replays="?",  # whether the arrivals are those of `arrival_counts`
    over="?",
)

FLOW = record(
    # What it is.
    packets_a_slot="f8",
    weight="f8",  # on its charges
    burst_packets="i8",
    arrivals="i4",  # POISSON, IPP, VIDEO or TRACE
    life="i4",  # pairings
    source="i4",  # the first; in a copied flow, each holds every packet
    destination="i4",  # the first of its audience
    audience_size="i4",
    moves="?",
    # Its trace, if it has one.
    first_row="i8",  # of `FlowState.traces`
    end_row="i8",
    loop_slots="f8",
    packets_a_byte="f8",
    # Its arrivals to come, on a clock that starts one pairing before the episode does.
    stream="u8",
    next_arrival="f8",
    frame_due="f8",  # of the next video frame, before its jitter
    trace_lead="f8",  # the trace's clock, less this one
    bytes_before="f8",  # of the trace, before its replay began
    replayed="i8",  # whole packets since then
    # Its accounts, in pairs.
    arrived="i8",
    delivered="i8",
    missed="i8",
    charges="f8",
    batches="i8",  # pairings in which anything arrived
    failed_links="i8",
    reached_audience="?",  # in the pairing that is closing
    # What tells its steady state, in pairs: see `rules.note_the_trend`.
    delivered_in_warm_up="i8",
    missed_in_warm_up="i8",
    least_early_backlog="i8",
    least_late_backlog="i8",
)

# A node's part in a flow.
MEMBER = record(held="i8", delivered="i8", missed="i8", spoilt_batches="i8", is_source="?", in_audience="?")


class FlowState(NamedTuple):
    """The believed cell, the queues and the accounts. A batch has one more dimension in front."""

    links: Array  # LINK (n, n), as believed
    truth: Array  # TRUE_LINK (n, n), filled only as far as it is about to be met
    hops: Array  # FLOW_HOP, in the order added
    run: Record  # RUN
    antenna: Record  # ANTENNA; a batch has a pool of them
    measured_at: Array  # int64 (n, n): slots
    flows: Array  # FLOW (F,)
    members: Array  # MEMBER (F, n)
    queues: Array  # int64 (F, n, D): packets by age
    brings: Array  # int64 (F, n, n): the packets that a link could bring if its rate were no limit
    delays: Array  # int64 (F, D): the pairs that were delivered at each age
    arrival_counts: Array  # int64 (pairings, F), to replay
    traces: Array  # TRACE_ROW; a batch has one array for all its cells


WEATHER = record(
    key="u8",  # of the fades
    fading_db="f8",
    coherence_slots="i8",
    fade_period="i8",
    people="i8",
    people_step="i8",
    track_rows="i8",  # 0 where the people walk by themselves
    step_m="f8",
    floor=("f8", (2, 2)),  # its low corner, and its high one
    rungs="i8",
    epoch="i8",  # another number whenever the true cell may have changed
    rated_in_python="?",  # a user's function gives the rates, so the caller fills `truth`
    awaits_truth="?",
)
WALKER = record(stream="u8", goal_x="f8", goal_y="f8")
PATH = record(
    clear_gain="f8",  # with no fade, and nobody in the way
    distance_m="f8",
    given_rate="f8",  # as `channel.NOT_GIVEN` has it, where the rate model decides
    given_threshold="f8",
    epoch="i8",  # for which `truth` holds this path
)


class TrueChannel(NamedTuple):
    """What no scheduler sees: the people and the fades. A batch has one more dimension in front."""

    weather: Record  # WEATHER
    radio: Record  # RADIO
    rungs: Array  # RUNG
    positions: Array  # (n, 3)
    paths: Array  # PATH (n, n)
    people: Array  # (people, 2)
    walkers: Array  # WALKER (people,)
    tracks: Array  # (steps, people, 2), to replay


class ChangingObservation(NamedTuple):
    """The part of the observation that steps change. A batch has one more dimension in front."""

    action_mask: Array  # int8 (F n²,)
    rates: Array  # float32 (n, n), as are the next four
    strain: Array
    path_gain: Array
    link_rates: Array
    since_measured: Array
    queues: Array  # float32 (F, n, D)
    brings: Array  # float32 (F, n, n)
    open: Array  # int8 (n, n)
    clock: Array  # float32 (2,)


class FlowEnvState(NamedTuple):
    """A batch has one more dimension in front."""

    state: FlowState
    channel: TrueChannel
    backlog: Array  # int64 (pairings,): the pairs that waited in each
    offers: OfferTables
    obs: ChangingObservation


class FlowOutcome(NamedTuple):
    """What one step of a batch gives, each of shape (batch,)."""

    reward: Array
    truncated: Array
    invalid_action: Array
    elapsed_slots: Array
    delivered: Array
    missed: Array
    failed_links: Array


@expanded
def pairing_in(state: FlowState) -> PairingState:
    """The part that knows nothing of queues."""
    return PairingState(state.links, state.truth, state.hops, state.run, state.antenna)


@expanded
def flow_state_at(batch: FlowState, index: int) -> FlowState:
    run = batch.run[index]
    return FlowState(
        batch.links[index],
        batch.truth[index],
        batch.hops[index],
        run,
        batch.antenna[run.antenna],
        batch.measured_at[index],
        batch.flows[index],
        batch.members[index],
        batch.queues[index],
        batch.brings[index],
        batch.delays[index],
        batch.arrival_counts[index],
        batch.traces,
    )


@expanded
def channel_at(batch: TrueChannel, index: int) -> TrueChannel:
    weather = batch.weather[index]
    return TrueChannel(
        weather,
        batch.radio[index],
        batch.rungs[index, : weather.rungs],
        batch.positions[index],
        batch.paths[index],
        batch.people[index, : weather.people],
        batch.walkers[index],
        batch.tracks[index],
    )


@expanded
def changing_obs_at(batch: ChangingObservation, index: int) -> ChangingObservation:
    return ChangingObservation(
        batch.action_mask[index],
        batch.rates[index],
        batch.strain[index],
        batch.path_gain[index],
        batch.link_rates[index],
        batch.since_measured[index],
        batch.queues[index],
        batch.brings[index],
        batch.open[index],
        batch.clock[index],
    )


@expanded
def flow_env_at(batch: FlowEnvState, index: int) -> FlowEnvState:
    return FlowEnvState(
        flow_state_at(batch.state, index),
        channel_at(batch.channel, index),
        batch.backlog[index],
        offer_tables_at(batch.offers, index),
        changing_obs_at(batch.obs, index),
    )
