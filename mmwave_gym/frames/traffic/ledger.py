"""The compiled accounts of a run. A pair is one packet for one UE."""

import math

from ...basics.kinds import Array
from ...core.jit import compiled, inlined
from ...core.pieces.rules import weight
from ...core.records import Record, record

SCHEDULING_SLOTS = 4  # fetch 1, compute 2, push 1

LEDGER = record(
    horizon="i8",
    deadline="i8",
    ues="i8",
    clock="i8",  # may pass the horizon; the accounts stop there
    arrived="i8",
    first="i8",  # the frame carries packets first to end − 1
    end="i8",
    sent_hops="i8",  # of this frame
    over="?",
    queued="i8",  # pairs that have arrived, and are neither delivered nor lost
    on_time="i8",
    relayed="i8",  # of those on time
    late="i8",
    lost="i8",
    delay="f8",  # summed over the deliveries
    waited="f8",  # summed over all pairs, since it was last read
    waited_in_vain="f8",  # summed over the pairs that were lost, until then
)


@inlined
def _run_clock(ledger: Record, arrivals: Array, slot: int) -> None:
    until = min(slot, ledger.horizon)
    ledger.waited += ledger.queued * float(until - min(ledger.clock, ledger.horizon))
    while ledger.arrived < len(arrivals) and arrivals[ledger.arrived] <= until:
        ledger.waited += ledger.ues * (until - arrivals[ledger.arrived])
        ledger.queued += ledger.ues
        ledger.arrived += 1
    ledger.clock = slot


@compiled
def await_frame(ledgers: Array, arrivals: Array) -> int:
    """Wait for packets, and give the next frame's demand; 0 if the run is over."""
    ledger = ledgers[0]
    ledger.over |= ledger.end == len(arrivals)
    if ledger.over:
        return 0
    _run_clock(ledger, arrivals, max(ledger.clock, math.ceil(arrivals[ledger.end])))
    ledger.first = ledger.end
    ledger.end = ledger.arrived
    ledger.sent_hops = 0
    return ledger.end - ledger.first


@compiled
def plan_frame(ledgers: Array, arrivals: Array, unreachable: int) -> None:
    ledger = ledgers[0]
    ledger.lost += unreachable * (ledger.end - ledger.first)
    ledger.queued -= unreachable * (ledger.end - ledger.first)
    if unreachable:
        for arrival in arrivals[ledger.first : ledger.end]:
            ledger.waited_in_vain += unreachable * (min(ledger.clock, ledger.horizon) - arrival)
    _run_clock(ledger, arrivals, ledger.clock + SCHEDULING_SLOTS)


@inlined
def _deliver(ledger: Record, arrivals: Array, start: int, rate: float, relayed: bool) -> None:
    """One link of a pairing that began at `start`, once the clock stands at the pairing's end."""
    until = min(ledger.clock, ledger.horizon)
    for packet in range(ledger.end - ledger.first):
        crossed = start + weight(packet + 1, rate)
        if crossed > until:
            break
        delay = crossed - arrivals[ledger.first + packet]
        ledger.delay += delay
        ledger.waited -= until - crossed
        ledger.queued -= 1
        ledger.on_time += delay <= ledger.deadline
        ledger.relayed += relayed and delay <= ledger.deadline
        ledger.late += delay > ledger.deadline


@compiled
def send(ledgers: Array, arrivals: Array, links: Array, hops: Array, closed: int) -> bool:
    """Run the frame's pairings in hops[:closed] that have not run yet, and say whether the run is over."""
    ledger = ledgers[0]
    while ledger.sent_hops < closed and not ledger.over:
        first = end = ledger.sent_hops
        start = ledger.clock
        slots = 0
        while end < closed and hops[end].pairing == hops[first].pairing:
            slots = max(slots, weight(ledger.end - ledger.first, links[hops[end].tx, hops[end].rx].rate))
            end += 1
        _run_clock(ledger, arrivals, start + slots)
        for hop in hops[first:end]:
            _deliver(ledger, arrivals, start, links[hop.tx, hop.rx].rate, hop.tx != 0)
        ledger.sent_hops = end
        ledger.over = ledger.clock >= ledger.horizon
    return ledger.over
