"""XR's capacity with each piece of realism switched off, and with measured data in place of the model's."""

import argparse
from pathlib import Path

from matplotlib.figure import Figure
from recordings import head_arguments, router_arguments
from tables import print_table

import mmwave_agents
from mmwave_agents import Capacities
from mmwave_agents.display.charts import tidy
from mmwave_gym import Codebook
from mmwave_gym.drawing.style import MARKERS, colour, save_figure

POLICIES = ("proportional-fair", "earliest-deadline", "tuned-greedy", "pretrained")
DEFAULT_ROOM = "the default room"
SWITCHED_OFF = {
    "no side lobes": {"radio": {"antenna": Codebook.sectors(side_lobe_db=40)}},
    "heads block nothing": {"self_blockage_db": 0.0},
    "no reflections": {"reflection_loss_db": None},
    "nobody moves": {"room": {"ue_speed_mps": 0.0, "ue_turn_dps": 0.0}},
    "measuring is free": {"measures_all": True},
}
TRACED_WALL_DB = 7.0  # amid the medians that walls.py finds


def rooms_of(options):
    """The environment's arguments, by the room's name."""
    rooms = {DEFAULT_ROOM: {}, **SWITCHED_OFF}
    if options.router:
        rooms["the router's beams"] = router_arguments(options.router)
    if options.heads:
        rooms["recorded heads"] = head_arguments(options.heads)
    rooms[f"walls that take {TRACED_WALL_DB:g} dB"] = {"reflection_loss_db": TRACED_WALL_DB}
    return rooms


def capacity_in(room, arguments, policy, options):
    """Each search is kept, so that the command goes on where it was stopped."""
    kept = options.out / f"{room}, {policy}, {options.episodes} cells of {options.horizon_slots} slots.json"
    if not kept.exists():
        arguments = arguments | {"horizon_slots": options.horizon_slots}
        found = mmwave_agents.capacity([policy], options.episodes, env="xr", workers=options.workers, **arguments)
        found.save(kept)
    return Capacities.load(kept).summary()[0]


def as_text(found):
    interval = "" if found["low"] is None else f" ({found['low']:.1f} to {found['high']:.1f})"
    return f"{found['capacity']:.1f}{interval}"


def draw(capacities, path):
    figure = Figure(figsize=(8, 1.2 + 0.55 * len(capacities)), layout="constrained")
    axes = figure.subplots()
    for style, policy in enumerate(capacities[DEFAULT_ROOM]):
        found = [of_a_room[policy] for of_a_room in capacities.values()]
        places = [row + 0.17 * (style - 1.5) for row in range(len(found))]
        axes.axvline(found[0]["capacity"], color=colour(style), linewidth=0.8, linestyle=":")
        axes.scatter(
            [each["capacity"] for each in found], places, color=colour(style), marker=MARKERS[style], label=policy
        )
        for place, each in zip(places, found, strict=True):
            if each["low"] is not None:
                axes.hlines(place, each["low"], each["high"], color=colour(style))
    axes.set_yticks(range(len(capacities)), list(capacities))
    axes.invert_yaxis()
    axes.set_xlim(left=0)
    axes.set_xlabel("headsets that 4 APs serve (95% intervals; the dotted lines mark the default room)")
    tidy(axes)
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    save_figure(figure, path, for_print=True)


def main(options):
    capacities = {
        room: {policy: capacity_in(room, arguments, policy, options) for policy in options.policies}
        for room, arguments in rooms_of(options).items()
    }
    columns = {
        policy: {room: as_text(found[policy]) for room, found in capacities.items()} for policy in options.policies
    }
    print_table("Capacity in headsets", columns)
    draw(capacities, options.out / "simplifications.png")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--router", type=Path, help="the folder of the Talon AD7200's tables")
    parser.add_argument("--heads", type=Path, help="the folder that holds longdress.xlsx")
    parser.add_argument("--policies", nargs="+", default=POLICIES)
    parser.add_argument("--episodes", type=int, default=20)
    parser.add_argument("--horizon-slots", type=int, default=400_000)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--out", type=Path, default="results/simplifications")
    main(parser.parse_args())
