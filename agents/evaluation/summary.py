"""From the figures of each episode, to one row for each policy."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mmwave_gym.basics.kinds import Figures
from mmwave_gym.files.writing import plain

from ..display.evaluation_format import Evaluation, Row
from ..display.figures import (
    chosen_means,
    higher_is_better,
    policy_rows,
    ranking_figure,
    shows_air_time,
    stored_figures,
)
from .idle_episodes import busy_episodes, only_episodes
from .intervals import margin


def summarise(results: Evaluation, references: bool = False) -> list[Figures]:
    counted = counted_episodes(results)
    rows = counted_rows(results, counted)
    summary = [_summary_of(label, rows, results) for label in rows]
    if references:
        baseline = rows[results["settings"]["baseline"]]
        for label, row in results.get("reference_rows", {}).items():
            summary.append(_of_a_reference(label, only_episodes(row, counted), baseline, results))
    return plain(summary)


def counted_rows(results: Evaluation, counted: list[int] | None) -> dict[str, Row]:
    return {label: only_episodes(row, counted) for label, row in policy_rows(results).items()}


def counted_episodes(results: Evaluation) -> list[int] | None:
    """The places of those that had traffic. None is all, also for a stored result that had no traffic at all."""
    busy = busy_episodes(policy_rows(results).values(), stored_figures(results).traffic)
    return None if busy is None else busy.tolist() or None


def _of_a_reference(label: str, row: Row, baseline: Row, results: Evaluation) -> Figures:
    """It has only some of a policy's figures, and maybe not the one that ranks."""
    task = stored_figures(results)
    ranked_by = ranking_figure(results)
    summary: Figures = {"policy": label, "metric": ranked_by.name, "reference": True}
    if ranked_by.name in row:
        summary |= _ranked(row, baseline, results)
    others = [figure.name for figure in (task.metric, *task.columns, *chosen_means(results)) if figure != ranked_by]
    summary |= {name: np.mean(row[name]) for name in (*others, *results["settings"].get("metrics", ())) if name in row}
    return summary | {name: sum(row[name]) for name in task.totals if name in row}


def _ranked(row: Row, baseline: Row, results: Evaluation) -> Figures:
    """The figure that ranks, and how it compares with the baseline's."""
    ranked_by = ranking_figure(results)
    figures = _paired(row, baseline, ranked_by.name, stored_figures(results).skewness)
    if "difference" in figures:
        figures["baseline"] = results["settings"]["baseline"]
        figures |= _wins_ties_and_losses(row[ranked_by.name], baseline[ranked_by.name], higher_is_better(results))
    return figures


def _summary_of(label: str, rows: Mapping[str, Row], results: Evaluation) -> Figures:
    settings = results["settings"]
    task = stored_figures(results)
    ranked_by = ranking_figure(results)
    row = rows[label]
    baseline = rows[settings["baseline"]]

    summary: Figures = {"policy": label, "metric": ranked_by.name} | _ranked(row, baseline, results)
    if "cells" in results and ranked_by == task.metric:
        summary |= _gap(results, rows, summary["mean"])
    if label in results.get("references", ()):
        summary["reference"] = True
    for figure in (task.metric, *task.columns):
        if figure != ranked_by and figure.name in row:  # a stored row lacks the columns that its task gained since
            summary[figure.name] = np.mean(row[figure.name])
    chosen = [figure.name for figure in chosen_means(results) if figure.name in row]
    for name in (*settings.get("metrics", ()), *chosen):
        paired = _paired(row, baseline, name, task.skewness)
        summary[name] = paired.pop("mean")
        summary |= {f"{name}_{key}": value for key, value in paired.items()}
    for name in ("invalid_actions", *task.totals, "cut_short"):
        if name in row:
            summary[name] = sum(sum(run[name]) for run in row.get("runs", [row]))
    summary["ms_per_schedule"] = 1000 * np.median(row["seconds"])
    if "air_seconds" in row and shows_air_time(results):
        summary["air_ms"] = 1000 * np.median(row["air_seconds"])
    if label in results.get("labels", {}):
        summary.setdefault("shown_as", results["labels"][label])
    return summary


def means_of_runs(row: Row, name: str) -> list[float]:
    return [np.mean(run[name]) for run in row.get("runs", [])]


def serve_alike(row: Row, baseline: Row) -> bool:
    """Whether both leave out as many UEs in every episode. If not, the one that serves fewer would look better."""
    return "unreachable" not in row or np.array_equal(row["unreachable"], baseline.get("unreachable", ()))


def _paired(row: Row, baseline: Row, name: str, skewness: float) -> Figures:
    """The mean of one figure and, where that is fair, its difference from the baseline's, each with its margin."""
    own_runs = means_of_runs(row, name)
    figures = {"mean": np.mean(row[name]), "margin": margin(row[name], own_runs, skewness=skewness)}
    if row is not baseline and name in baseline and serve_alike(row, baseline):
        differences = np.subtract(row[name], baseline[name])
        figures["difference"] = differences.mean()
        figures["difference_margin"] = margin(differences, own_runs, means_of_runs(baseline, name), skewness=skewness)
    return figures


def _wins_ties_and_losses(ours: Sequence[float], theirs: Sequence[float], higher_wins: bool) -> Figures:
    ties = np.isclose(ours, theirs, rtol=1e-12, atol=0)
    wins = (np.greater(ours, theirs) == higher_wins) & ~ties
    return {"wins": wins.sum(), "ties": ties.sum(), "losses": (~wins & ~ties).sum()}


def _gap(results: Evaluation, rows: Mapping[str, Row], mean: float) -> Figures:
    optimum = results["optimum"]
    cells = only_episodes(results["cells"], counted_episodes(results))
    least = np.mean(rows[optimum][stored_figures(results).metric.name] if optimum else bounds_in(cells))
    return {"gap": (mean - least) / abs(least) if least else 0.0, "gap_to": "optimum" if optimum else "bound"}


def bounds_in(cells: Mapping[str, Sequence[float]]) -> Any:
    """Results from before tasks could be registered have the bound in slots, beside the demand."""
    return cells["bound"] if "bound" in cells else np.divide(cells["lower_bound"], cells["demand"])
