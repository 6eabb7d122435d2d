"""The people of a cell, who walk unseen or replay their tracks."""

from ...basics.kinds import Array
from ..jit import inlined
from ..randomness import substream
from ..records import Record
from ..walking import STEP_SLOTS, pick_goal, take_a_step


@inlined
def begin_walking(weather: Record, walkers: Array, key: int) -> None:
    for person in range(weather.people):
        walkers[person].stream = substream(key, person)
        pick_goal(weather.floor, walkers[person])


@inlined
def move_people(weather: Record, people: Array, walkers: Array, tracks: Array, positions: Array, slot: int) -> bool:
    """Bring everyone to where they are at this slot, and say whether anyone may have moved."""
    step = slot // STEP_SLOTS
    steps_due = step - weather.people_step
    weather.people_step = step
    if steps_due == 0 or weather.people == 0:
        return False
    for person, place in enumerate(people[: weather.people]):
        if weather.track_rows:
            replayed = tracks[min(step, weather.track_rows - 1), person]
            place[0] = replayed[0]
            place[1] = replayed[1]
        else:
            for _ in range(steps_due):
                take_a_step(weather.floor, weather.step_m, positions, place, walkers[person])
    return True
