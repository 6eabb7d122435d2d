"""One score for a suite: each set's mean over the baseline's, and the mean of those ratios."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mmwave_gym.basics.kinds import Array, Figures
from mmwave_gym.files.writing import plain

from ..display.evaluation_format import Evaluation, Row
from ..display.figures import RETURN, ranking_figure, stored_figures
from .intervals import margin, margin_of_runs
from .summary import counted_episodes, counted_rows, means_of_runs, serve_alike


class Ratio(NamedTuple):
    """One policy's mean over the baseline's, in one set."""

    value: float
    margin: float | None  # over the episodes alone
    by_run: Array  # for each of the policy's training seeds; empty if it is no group
    by_run_of_the_baseline: Array


def scores_of(sets: Mapping[str, Evaluation]) -> list[Figures]:
    """For each policy that has a ratio in every set."""
    ratios = {name: _ratios_in(part) for name, part in sets.items()}
    scores = []
    for label in next(iter(ratios.values()), {}):
        if all(label in of_a_set for of_a_set in ratios.values()):
            own = {name: of_a_set[label] for name, of_a_set in ratios.items()}
            values = {name: ratio.value for name, ratio in own.items()}
            score = {"score": np.mean(list(values.values())), "margin": _margin_of(list(own.values()))}
            scores.append({"policy": label, **score, "ratios": values})
    return plain(scores)


def _ratios_in(results: Evaluation) -> dict[str, Ratio]:
    """A ratio says nothing where the baseline's mean is not above 0, or of returns, whose 0 is arbitrary."""
    figure = ranking_figure(results)
    rows = counted_rows(results, counted_episodes(results))
    baseline = rows[results["settings"]["baseline"]]
    if figure is RETURN or np.mean(baseline[figure.name]) <= 0:
        return {}
    skewness = stored_figures(results).skewness
    comparable = {label: row for label, row in rows.items() if serve_alike(row, baseline)}
    return {label: _ratio_of(row, baseline, figure.name, skewness) for label, row in comparable.items()}


def _ratio_of(row: Row, baseline: Row, name: str, skewness: float) -> Ratio:
    if row is baseline:
        return Ratio(1.0, 0.0, np.zeros(0), np.zeros(0))
    ours = np.array(row[name], float)
    theirs = np.array(baseline[name], float)
    value = ours.mean() / theirs.mean()
    residuals = (ours - value * theirs) / theirs.mean()  # to first order, the ratio varies as their mean does
    by_run = np.array(means_of_runs(row, name)) / theirs.mean()
    by_run_of_the_baseline = value * np.array(means_of_runs(baseline, name)) / theirs.mean()
    return Ratio(value, margin(residuals, skewness=skewness), by_run, by_run_of_the_baseline)


def _margin_of(ratios: Sequence[Ratio]) -> float | None:
    """The sets' episodes are independent. A training seed plays all sets, so the runs vary by their whole scores."""
    of_sets = [ratio.margin for ratio in ratios if ratio.margin is not None]
    if len(of_sets) < len(ratios):
        return None
    of_episodes = math.hypot(*of_sets) / len(ratios)
    by_run = _mean_over_sets([ratio.by_run for ratio in ratios])
    by_run_of_the_baseline = _mean_over_sets([ratio.by_run_of_the_baseline for ratio in ratios])
    return math.hypot(of_episodes, margin_of_runs(by_run, by_run_of_the_baseline))


def _mean_over_sets(by_set: Sequence[Array]) -> Array:
    return np.sum([by_run for by_run in by_set if len(by_run)], axis=0) / len(by_set)
