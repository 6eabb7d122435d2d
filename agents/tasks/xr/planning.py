"""A planner's questions about one room: how many headsets it serves, who is not satisfied, and what an AP would add."""

import contextlib
import weakref
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mmwave_gym.basics.kinds import Arguments, Figures
from mmwave_gym.basics.validation import printable
from mmwave_gym.core.queues.rules import ue_place
from mmwave_gym.core.timing import SLOT_S
from mmwave_gym.files.writing import PathLike, json_text, write_whole
from mmwave_gym.flows.reports import MOST_SPOILT_SHARE, by_ue, is_satisfied, share

from ...display.table_styles import csv_table
from ...display.terminal import text_table
from ...environments import find_env, recorded_traces
from ...errors import CannotPlayError
from ...evaluation.comparison import evaluation_seeds
from ...evaluation.episodes import Episode
from ...policy_making import make_policy
from ..flows.capacities import UES, Capacities, rounded
from ..flows.course import Course
from ..flows.load_search import MOST_UNSATISFIED_SHARE
from ..flows.loaded_cells import loaded_cells
from ..flows.measuring_capacity import Gauge, blank_capacities, cell_count

PLAN_FORMAT = 1


class _Study(NamedTuple):
    """Many episodes of one policy in one room."""

    capacities: Capacities
    course: Course  # with the room's own UEs

    @property
    def found(self) -> Figures:
        (found,) = self.capacities["policies"].values()
        return found


_studies: "weakref.WeakKeyDictionary[Any, list[_Study]]" = weakref.WeakKeyDictionary()  # by environment


def _study(episode: Episode, changes: Arguments) -> _Study:
    """Flows in a list name their UEs, so there it is their rates that grow."""
    spec = episode.env.spec
    named = find_env(spec.id)
    arguments = spec.kwargs | changes
    seeds = evaluation_seeds(0, cell_count(episode.repeats, named.task))
    cells = loaded_cells("ues" if episode.env.source.flow_list.kind else "mbps", named, None, arguments, seeds)
    make_policy(episode.label, cells.first_env)
    gauge = Gauge(episode.label, cells, judges_each_flow=False)
    capacities = blank_capacities(cells, 0, {})
    capacities["policies"][episode.label] = gauge.measure()
    return _Study(capacities, gauge.course)


def _studies_of(episode: Episode) -> list[_Study]:
    """Of the room as it is, and with one more AP if the policy can play that. Text, file and picture share them."""
    if episode.env not in _studies:
        _studies[episode.env] = studies = [_study(episode, {})]
        with contextlib.suppress(CannotPlayError):
            studies.append(_study(episode, episode.env.source.arguments_with_another_ap()))
    return _studies[episode.env]


def _headset_rows(episode: Episode, course: Course) -> list[Figures]:
    """A headset is satisfied if each of its flows is, over all the episodes together."""
    flows, members = course.flows, course.members
    falls_short = members["in_audience"] & (flows["arrived"][:, None] > 0) & ~is_satisfied(flows, members)
    numbers, nodes = np.nonzero(falls_short)
    unsatisfied = set(ue_place(flows["source"][numbers].astype(int), nodes).tolist())
    accounts = zip(*(by_ue(flows, members, name).astype(int).tolist() for name in ("delivered", "missed")), strict=True)
    rows = []
    for ue, (delivered, missed) in enumerate(accounts):
        verdict = "not satisfied" if ue in unsatisfied else "satisfied" if delivered else "no traffic"
        figures = {"delivered": delivered, "missed": missed, "missed_share": share(missed, delivered + missed)}
        rows.append({"headset": episode.env.source.names[ue + 1], **figures, "verdict": verdict})
    return rows


def _findings(episode: Episode, study: _Study) -> Figures:
    found = study.found
    capacity = {"capacity": found["capacity"], "interval": found["interval"], "at_least": found.get("at_least", False)}
    return {**study.course.figures(), **capacity, "headsets": _headset_rows(episode, study.course)}


def _answer(episode: Episode) -> Figures:
    as_it_is, *with_another_ap = _studies_of(episode)
    answer = {
        "policy": episode.label,
        "episodes": as_it_is.course.episodes,
        "seconds": as_it_is.course.slots * SLOT_S,
        "count": episode.env.count,
        "unit": as_it_is.capacities["unit"],
        **_findings(episode, as_it_is),
        "with_another_ap": None,
        **recorded_traces(episode.env),
    }
    for study in with_another_ap:
        place = episode.env.source.rooms[0].layout.with_another_ap().poses[-1, :3]
        answer["with_another_ap"] = {"place": place.tolist(), **_findings(episode, study)}
    return answer


def _satisfied_of(findings: Figures) -> str:
    verdicts = [row["verdict"] for row in findings["headsets"] if row["verdict"] != "no traffic"]
    return f"{verdicts.count('satisfied')} of {len(verdicts)}"


def _served(findings: Figures, unit: str) -> str:
    text = "at least " * findings["at_least"] + rounded(findings["capacity"])
    text += " headsets" if unit == UES else " times this load"
    return text + (" ({} to {})".format(*map(rounded, findings["interval"])) if findings["interval"] else "")


def describe_plan(episode: Episode) -> str:
    answer = _answer(episode)
    rows = answer["headsets"]
    heading = (
        f"{episode.label}: {_satisfied_of(answer)} headsets are satisfied over {answer['seconds']:g} s, "
        f"at a cost of {answer['cost']:.3f}; {answer['missed_share']:.1%} of the {answer['count']} are late"
    )
    texts = [
        [row["headset"], f"{row['delivered']:,}", f"{row['missed']:,}", f"{row['missed_share']:.2%}", row["verdict"]]
        for row in rows
    ]
    remarks = []
    if unsatisfied := [row["headset"] for row in rows if row["verdict"] == "not satisfied"]:
        remarks.append(
            f"Not satisfied, with over {MOST_SPOILT_SHARE:.0%} of their frames late: {', '.join(unsatisfied)}."
        )
    enough = f"{1 - MOST_UNSATISFIED_SHARE:.0%}"
    if answer["capacity"]:
        remarks.append(
            f"This room serves {_served(answer, answer['unit'])}, so that {enough} are satisfied in an episode."
        )
    else:
        remarks.append(f"At no load are {enough} of the headsets satisfied in an episode.")
    if (more := answer["with_another_ap"]) is not None:
        remarks.append(
            "With one more AP, at ({:g}, {:g}), ".format(*more["place"])
            + f"it would serve {_served(more, answer['unit'])}, and satisfy {_satisfied_of(more)} of these."
        )
    table = text_table(["headset", "delivered", "late", "share", ""], texts, text_columns=(0, 4))
    return "\n".join([printable(heading), table, *map(printable, remarks)])


def save_plan(path: PathLike, episode: Episode, as_csv: bool) -> None:
    answer = _answer(episode)
    write_whole(
        path, csv_table(answer["headsets"], PLAN_FORMAT) if as_csv else json_text({"format": PLAN_FORMAT} | answer)
    )


def draw_plan(path: PathLike, episodes: Mapping[str, Episode]) -> None:
    """A GIF shows the first of the episodes that the answer rests on, and any other picture the report."""
    if Path(path).suffix.lower() == ".gif":
        from .animation import animate

        animate(path, episodes.values(), evaluation_seeds(0, 1)[0])
        return
    together = Capacities(_studies_of(next(iter(episodes.values())))[0].capacities, policies={})
    for label, episode in episodes.items():
        for study, remark in zip(_studies_of(episode), ("", ", with one more AP"), strict=False):
            together["policies"][label + remark] = study.found
    together.plot(path)
