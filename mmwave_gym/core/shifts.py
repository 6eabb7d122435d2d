"""One step of a batch, shared among threads that claim its chunks. No result depends on who takes which."""

from typing import NamedTuple

from .batch import step_range
from .jit import compiled, inlined
from .memory import add, copy_to, load, relax, swap_if
from .tables import Array, Generator, Outcome, World

IDLE_SPINS = 10_000  # about 0.2 ms, after which a helper sleeps


class Shift(NamedTuple):
    """The step under way. The counters are int64, each in a cache line of its own."""

    actions: Array
    ended: Array
    outcome: Outcome
    targets: Array  # the address to copy each array of the observations to; zeros for none
    draws: Array  # bool (1,): whether ended worlds begin anew
    number: Array  # counts the steps
    finished: Array  # counts the chunks, over all steps
    claims: Array  # (chunks, line): the last step in which each chunk was claimed


@inlined
def _copy_rows(rows: Array, address: int, first: int, end: int) -> None:
    copy_to(address + first * rows.strides[0], rows[first:end])


@inlined
def _work(batch: World, generator: Generator, shift: Shift, number: int, member: int, members: int) -> None:
    """Take this member's own chunks, whose worlds are in its cache, and then any that are left."""
    count, chunks, seen, targets = len(shift.actions), len(shift.claims), batch.seen, shift.targets
    home, home_end = member * chunks // members, (member + 1) * chunks // members
    done = 0
    for turn in range(chunks):
        own = home + turn < home_end
        chunk = home + turn if own else (home - 1 - (turn - (home_end - home))) % chunks
        if load(shift.claims[chunk]) != number - 1 or not swap_if(shift.claims[chunk], number - 1, number):
            continue
        first, end = chunk * count // chunks, (chunk + 1) * count // chunks
        step_range(batch, generator, shift.actions, shift.ended, shift.draws[0], shift.outcome, first, end)
        if targets[0]:
            _copy_rows(seen.action_mask, targets[0], first, end)
            _copy_rows(seen.rates, targets[1], first, end)
            _copy_rows(seen.strain, targets[2], first, end)
            _copy_rows(seen.nodes, targets[3], first, end)
            _copy_rows(seen.frame, targets[4], first, end)
        done += 1
    add(shift.finished, done)


@compiled
def take_part(batch: World, generator: Generator, shift: Shift, member: int, members: int) -> None:
    """Member 0 begins a step and sees it through, alone if need be. The others help while steps keep coming."""
    helped, idle = 0, 0
    if member == 0:
        add(shift.number, 1)
    while idle < IDLE_SPINS:
        number = load(shift.number)
        if number == helped:
            idle += 1
            relax()
            continue
        _work(batch, generator, shift, number, member, members)
        helped, idle = number, 0
        if member == 0:
            while load(shift.finished) < number * len(shift.claims):
                relax()
            return
