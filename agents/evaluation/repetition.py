"""How a result that was played again compares with the stored one."""

from typing import NamedTuple

import numpy as np

from ..display.evaluation_format import Evaluation, Row
from ..display.figures import policy_rows, usual_ranking
from ..display.table_styles import Section, render
from .results import Results

TOLERANCE = 1e-9  # relative; another processor may round the last digits otherwise
NOT_COMPARED = ("seconds", "runs")  # a group's means show any change in its runs


class Finding(NamedTuple):
    row: str  # the policy's label, after the name of any set
    episodes: int
    faults: list[str]


class Repetition:
    """What `repeat` found. Printing it shows a line for each policy, and the verdict.

    Args:
        stored: The result that was read.
        again: The same, played again.

    Attributes:
        agrees: Whether the episodes, the weights and every figure but the times are as stored.
        results: The new result.

    Example:
        >>> evaluate(["sbts"], episodes=2).save("result.json")
        >>> print(str(repeat("result.json")).splitlines()[-1])
        The result repeats.
    """

    def __init__(self, stored: Results, again: Results) -> None:
        self.results = again
        self._stored = stored
        self._findings = [
            Finding(
                f"{name}: {label}" if name else label,
                part["settings"]["episodes"],
                _faults_of(label, stored.sets[name], part),
            )
            for name, part in again.sets.items()
            for label in part["policies"]
        ]
        self.agrees = not any(finding.faults for finding in self._findings)

    def __str__(self) -> str:
        lines = [[found.row, f"{found.episodes:,}", "no" if found.faults else "yes"] for found in self._findings]
        faults = [f"{found.row}: {fault}." for found in self._findings for fault in found.faults]
        verdict = "The result repeats." if self.agrees else "The result does not repeat."
        title = f"It was made by: {self._stored['command']}" if "command" in self._stored else "The stored result"
        notes = [*faults, *self._changed_versions(), *dict.fromkeys(self._unchecked()), verdict]
        return render([Section(title, ["policy", "episodes", "agrees"], lines, notes)], "text")

    def _changed_versions(self) -> list[str]:
        then, now = (
            {"mmwave-gym": each["version"], **each.get("libraries", {})} for each in (self._stored, self.results)
        )
        return [
            f"{name} was {then[name]}, and is {now[name]}." for name in then if now.get(name, then[name]) != then[name]
        ]

    def _unchecked(self) -> list[str]:
        notes = []
        for name, part in self.results.sets.items():
            stored = self._stored.sets[name]
            if "entrants" not in stored:
                notes.append("It keeps no hashes of weights, so only its figures were compared.")
            if part["settings"]["episodes"] < stored["settings"]["episodes"]:
                notes.append("Its later episodes were not played.")
            for label in stored.get("stored_rows", ()):
                notes.append(f"{label} was not played, since it came from another result.")
            for metric in stored["settings"].get("metrics", ()):
                if metric not in part["settings"].get("metrics", ()):
                    notes.append(f"The metric {metric} was not compared; name its function with --metric.")
        if left_out := [name for name in self._stored.sets if name not in self.results.sets]:
            notes.append(f"These sets were not played: {', '.join(left_out)}.")
        return notes


def _faults_of(label: str, stored: Evaluation, again: Evaluation) -> list[str]:
    faults = []
    met = again["fingerprints"]
    if stored.get("fingerprints", met)[: len(met)] != met:
        faults.append("it met other episodes, so a file or an argument has changed")
    if label in stored.get("entrants", {}) and _weights_of(label, stored) != _weights_of(label, again):
        faults.append("its weights have changed")
    if difference := _first_difference(
        policy_rows(stored)[label], again["policies"][label], usual_ranking(stored).name
    ):
        faults.append(difference)
    return faults


def _weights_of(label: str, results: Evaluation) -> list[str | None]:
    return [entrant["weights"] for entrant in results["entrants"][label]]


def _first_difference(stored: Row, again: Row, ranked_by: str) -> str | None:
    """In the figure that ranks, or else in any other that both have."""
    shared = [name for name in stored if name in again and name not in NOT_COMPARED]
    for name in sorted(shared, key=lambda name: name != ranked_by):
        now = np.array(again[name], float)
        then = np.array(stored[name][: len(now)], float)
        if differing := np.count_nonzero(~np.isclose(now, then, rtol=TOLERANCE, atol=0)):
            means = f"its mean was {then.mean():.6g}, and is {now.mean():.6g}"
            return f"{name} differs in {differing:,} of {len(now):,} episodes; {means}"
    return None
