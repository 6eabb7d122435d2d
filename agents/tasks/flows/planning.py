"""A planner's questions about one room: who is served, who misses, how far the load can grow, and what limits it."""

import dataclasses
import weakref
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mmwave_gym.basics.kinds import Arguments, Figures
from mmwave_gym.basics.validation import printable
from mmwave_gym.core.timing import SLOT_S
from mmwave_gym.envs.flows_env import FlowsEnv
from mmwave_gym.files.writing import PathLike, json_text, write_whole
from mmwave_gym.flows.flow_records import packets_a_slot
from mmwave_gym.flows.flow_source import FlowSource, horizon_for
from mmwave_gym.flows.flow_view import FlowView
from mmwave_gym.flows.reports import MOST_SPOILT_SHARE, SteadyState, is_satisfied, share
from mmwave_gym.radio.rates import has_802_11ad_rates
from mmwave_gym.traffic.flow import LEAST_WEIGHT, MOST_WEIGHT, Flow

from ...display.table_styles import csv_table
from ...display.terminal import text_table
from ...environments import find_env, recorded_traces
from ...evaluation.comparison import evaluation_seeds
from ...evaluation.episodes import Episode
from ...schedulers.flows.most_load import MostLoad, most_load, usable_rates
from .capacities import Capacities, rounded
from .course import Course
from .load_search import MOST_MISSED_SHARE
from .loaded_cells import CellsByRate
from .measuring_capacity import Gauge, blank_capacities, cell_count

SERVICE_FORMAT = 1
LEAST_PLANNED_SLOTS = 200_000  # one second
OVERHEAD_OF_802_11AD = 0.1  # guard time, headers and acknowledgements, as a share of a pairing
MOST_NAMED = 4  # bottlenecks


def planned_arguments(env: FlowsEnv, given: Arguments) -> dict[str, Any]:
    """What a planner would ask for, where they have not said."""
    source = env.source
    arguments: dict[str, Any] = {}
    if given.get("horizon_slots") is None:
        arguments["horizon_slots"] = horizon_for(source.flows, LEAST_PLANNED_SLOTS)
    env.reset(seed=0)
    if "switch_slots" not in given and has_802_11ad_rates(env.cell.radio, env.cell.rates):
        overhead_slots = round(OVERHEAD_OF_802_11AD * source.timing.pairing_slots)
        arguments["switch_slots"] = max(overhead_slots, source.timing.switch_slots)
    if not source.flow_list.kind and not source.flow_list.has_weights:
        arguments["flows"] = _weighed_alike(source)
    return arguments


def _weighed_alike(source: FlowSource) -> list[Flow]:
    """With these weights, the cost is the mean of the flows' own costs."""
    pair_rates = np.array([packets_a_slot(flow) * len(flow.ends[1]) for flow in source.flows])
    weights = np.ones(len(pair_rates))
    if (has_traffic := pair_rates > 0).any():
        weights[has_traffic] = pair_rates[has_traffic].mean() / pair_rates[has_traffic]
    weights = weights.round(9).clip(LEAST_WEIGHT, MOST_WEIGHT)  # so that equal flows have exactly 1
    as_given = source.flow_list.as_given
    return [dataclasses.replace(flow, weight=weight) for flow, weight in zip(as_given, weights.tolist(), strict=True)]


class _Study(NamedTuple):
    """Many episodes of one policy in the room."""

    growth: Capacities
    course: Course  # at the given load


_studies: "weakref.WeakKeyDictionary[Any, _Study]" = weakref.WeakKeyDictionary()  # by environment


def _study_of(episode: Episode) -> _Study:
    """The text, the file and the picture share one."""
    if episode.env not in _studies:
        spec = episode.env.spec
        named = find_env(spec.id)
        cells = CellsByRate(named, None, spec.kwargs, evaluation_seeds(0, cell_count(episode.repeats, named.task)))
        gauge = Gauge(episode.label, cells, judges_each_flow=True)
        growth = blank_capacities(cells, 0, spec.kwargs)
        growth["policies"][episode.label] = gauge.measure()
        _studies[episode.env] = _Study(growth, gauge.course)
    return _studies[episode.env]


def _limits_of(view: FlowView) -> MostLoad | None:
    """In the room with nobody in the way. None where the linear program is too large."""
    cell = view.scene.cell
    clear = cell if cell.blockers is None else cell.replace(blockers=None)
    timing = view.source.timing
    try:
        return most_load(usable_rates(clear, timing.pairing_slots, timing.switch_slots), view.flows)
    except TimeoutError:
        return None


def _falls_behind(course: Course) -> Any:
    """For each flow and node: whether the flow's backlog keeps growing, and this node has its part in that."""
    flows = course.flows
    steady = SteadyState.of(flows)
    keeps_growing = steady.growth > MOST_MISSED_SHARE * steady.judged
    arrived = flows["arrived"] // flows["audience_size"]  # for each node of the audience
    waiting = arrived[:, None] - course.members["delivered"] - course.members["missed"]
    return keeps_growing[:, None] & (waiting >= (steady.growth / flows["audience_size"] / 2)[:, None])


def _service_rows(view: FlowView, course: Course, cut_off: Collection[tuple[int, int]]) -> list[Figures]:
    names = view.scene.cell.names
    is_served = is_satisfied(course.flows, course.members) & ~_falls_behind(course)
    rows = []
    for number, node in np.argwhere(course.members["in_audience"]).tolist():
        flow = view.flows[number]
        delivered, missed = (int(course.members[name][number, node]) for name in ("delivered", "missed"))
        verdict = "served" if is_served[number, node] else "misses"
        if (number, node) in cut_off:
            verdict = "no route"
        elif not course.flows["arrived"][number]:
            verdict = "no traffic"
        rows.append({"flow": flow.label(names), "to": names[node], "mbps": flow.mbps, "delivered": delivered})
        rows[-1] |= {"missed": missed, "missed_share": share(missed, delivered + missed), "verdict": verdict}
    return rows


def _answer(episode: Episode) -> dict[str, Any]:
    view = episode.env.view
    names = view.scene.cell.names
    limits = _limits_of(view)
    growth, course = _study_of(episode)
    (found,) = growth["policies"].values()
    return {
        "policy": episode.label,
        "episodes": course.episodes,
        "seconds": course.slots * SLOT_S,
        "switch_slots": view.source.timing.switch_slots,
        "weights": [flow.weight for flow in view.flows],
        **course.figures(),
        "growth": found["capacity"] / growth["load"],
        "growth_interval": found["interval"] and [end / growth["load"] for end in found["interval"]],
        "growth_bound": None if limits is None else limits.factor,
        "bottlenecks": [names[node] for node in limits.bottlenecks] if limits else [],
        "service": _service_rows(view, course, limits.cut_off if limits else ()),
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
        spoilt = f"over {MOST_SPOILT_SHARE:.0%} of its bursts or frames lose a packet"
        remarks.insert(0, f"A node misses if {spoilt}, or if its backlog keeps growing.")
    return "\n".join([printable(heading), table, *map(printable, remarks)])


def _as_texts(row: Figures) -> list[str]:
    figures = [f"{row['mbps']:,g}", f"{row['delivered']:,}", f"{row['missed']:,}", f"{row['missed_share']:.2%}"]
    return [row["flow"], row["to"], *figures, row["verdict"]]


def _about_growth(answer: Figures) -> str:
    limit = f"{MOST_MISSED_SHARE:.0%}"
    if not answer["growth"]:
        return f"With this policy, a flow misses over {limit} at any load."
    factor = f"{rounded(answer['growth'])} times this"
    if answer["growth_interval"]:
        factor += " ({} to {})".format(*map(rounded, answer["growth_interval"]))
    if answer["growth"] >= 1:
        return f"The load could grow to {factor} before any flow misses {limit}."
    return f"The load must fall to {factor} for no flow to miss over {limit}."


def _about_limits(answer: Figures) -> list[str]:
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
    growths = [_study_of(episode).growth for episode in episodes.values()]
    together = Capacities(growths[0], policies={})
    for growth in growths:
        together["policies"] |= growth["policies"]
    together.plot(path)
