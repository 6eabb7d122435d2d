"""A planner's questions about one room: who is served, who misses, how far the load can grow, and what limits it."""

import weakref
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from mmwave_gym.core.timing import SLOT_S
from mmwave_gym.files.writing import PathLike, json_text, write_whole
from mmwave_gym.flows.flow_view import FlowView
from mmwave_gym.flows.reports import MOST_SPOILT_SHARE, share
from mmwave_gym.validation import printable

from ...display.table_styles import csv_table
from ...display.terminal import text_table
from ...environments import recorded_traces
from ...evaluation.episodes import Episode
from ...schedulers.flows.most_load import MostLoad, most_load, usable_rates
from .capacities import Capacities, rounded
from .load_search import MOST_MISSED_SHARE
from .measuring_capacity import capacity

SERVICE_FORMAT = 1
GROWTH_EPISODES = 5
MOST_NAMED = 4  # bottlenecks

_growths: "weakref.WeakKeyDictionary[Any, Capacities]" = weakref.WeakKeyDictionary()  # by environment


def _growth_of(episode: Episode) -> Capacities:
    """Its policy's capacity in this room. The text, the file and the picture share one search."""
    if episode.env not in _growths:
        spec = episode.env.spec
        _growths[episode.env] = capacity([episode.label], GROWTH_EPISODES, env=spec.id, **spec.kwargs)
    return _growths[episode.env]


def _limits_of(view: FlowView) -> MostLoad | None:
    """In the room with nobody in the way. None where the linear program is too large."""
    cell = view.scene.cell
    clear = cell if cell.blockers is None else cell.replace(blockers=None)
    timing = view.source.timing
    try:
        return most_load(usable_rates(clear, timing.pairing_slots, timing.switch_slots), view.flows)
    except TimeoutError:
        return None


def _service_rows(view: FlowView, cut_off: Collection[tuple[int, int]]) -> list[dict[str, Any]]:
    names = view.scene.cell.names
    rows = []
    for number, node, delivered, missed, satisfied in view.couples.tolist():
        flow = view.flows[number]
        verdict = "served" if satisfied else "misses"
        if (number, node) in cut_off:
            verdict = "no route"
        elif delivered + missed == 0:
            verdict = "no traffic"
        rows.append({"flow": flow.label(names), "to": names[node], "mbps": flow.mbps, "delivered": delivered})
        rows[-1] |= {"missed": missed, "missed_share": share(missed, delivered + missed), "verdict": verdict}
    return rows


def _answer(episode: Episode) -> dict[str, Any]:
    view = episode.env.view
    names = view.scene.cell.names
    limits = _limits_of(view)
    growth = _growth_of(episode)
    (found,) = growth["policies"].values()
    return {
        "policy": episode.label,
        "seconds": view.counters["slot"] * SLOT_S,
        **view.figures(),
        "growth": found["capacity"] / growth["load"],
        "growth_interval": [end / growth["load"] for end in found["interval"]],
        "growth_bound": None if limits is None else limits.factor,
        "bottlenecks": [names[node] for node in limits.bottlenecks] if limits else [],
        "service": _service_rows(view, limits.cut_off if limits else ()),
        **recorded_traces(episode.env),
    }


def describe_service(episode: Episode) -> str:
    answer = _answer(episode)
    rows = answer["service"]
    served = sum(row["verdict"] == "served" for row in rows)
    heading = (
        f"{episode.label}: {served} of {len(rows)} served over {answer['seconds']:g} s, at a cost of "
        f"{answer['cost']:.3f}; {answer['missed_share']:.1%} is missed, and 99% of the rest arrives "
        f"within {answer['p99_delay'] * SLOT_S * 1000:g} ms"
    )
    header = ["flow", "to", "Mbit/s", "delivered", "missed", "share", ""]
    table = text_table(header, list(map(_as_texts, rows)), text_columns=(0, 1, 6))
    remarks = [_about_growth(answer), *_about_limits(answer)]
    if any(row["verdict"] == "misses" for row in rows):
        remarks.insert(0, f"A node misses if over {MOST_SPOILT_SHARE:.0%} of its bursts or frames lose a packet.")
    return "\n".join([printable(heading), table, *map(printable, remarks)])


def _as_texts(row: Mapping[str, Any]) -> list[str]:
    figures = [f"{row['mbps']:,g}", f"{row['delivered']:,}", f"{row['missed']:,}", f"{row['missed_share']:.2%}"]
    return [row["flow"], row["to"], *figures, row["verdict"]]


def _about_growth(answer: Mapping[str, Any]) -> str:
    limit = f"{MOST_MISSED_SHARE:.0%}"
    if not answer["growth"]:
        return f"This policy misses over {limit} at any load."
    low, high = map(rounded, answer["growth_interval"])
    factor = f"{rounded(answer['growth'])} times this ({low} to {high})"
    if answer["growth"] >= 1:
        return f"The load could grow to {factor} before {limit} is missed."
    return f"The load must fall to {factor} for at most {limit} to be missed."


def _about_limits(answer: Mapping[str, Any]) -> list[str]:
    cut_off = dict.fromkeys(row["to"] for row in answer["service"] if row["verdict"] == "no route")
    if cut_off:
        return [f"No route reaches {', '.join(cut_off)}, so no scheduler can serve everyone."]
    if answer["growth_bound"] is None:
        return ["This room is too large for the linear program that finds its bottleneck."]
    bound = f"Even in an empty room, no scheduler keeps up with over {rounded(answer['growth_bound'])} times this load."
    return [bound, _about_bottlenecks(answer["bottlenecks"])]


def _about_bottlenecks(nodes: Sequence[str]) -> str:
    if not 1 <= len(nodes) <= MOST_NAMED:
        return "No one node is the bottleneck: the load uses up the time of many alike."
    if len(nodes) == 1:
        return f"The bottleneck is {nodes[0]}, which has no time for more."
    return f"The bottlenecks are {', '.join(nodes)}, which have no time for more."


def save_service(path: PathLike, episode: Episode, as_csv: bool) -> None:
    answer = _answer(episode)
    write_whole(
        path, csv_table(answer["service"], SERVICE_FORMAT) if as_csv else json_text({"format": SERVICE_FORMAT} | answer)
    )


def draw_report(path: PathLike, episodes: Mapping[str, Episode]) -> None:
    growths = [_growth_of(episode) for episode in episodes.values()]
    together = Capacities(growths[0], policies={})
    for growth in growths:
        together["policies"] |= growth["policies"]
    together.plot(path)
