"""`mmwave-gym reproduce`: every simulation figure of Niu et al., and their percentages beside ours."""

from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mmwave_gym.basics.kinds import Figures
from mmwave_gym.basics.validation import whole
from mmwave_gym.files.writing import PathLike, require_writable, write_whole

from ..display.charts import Curve, plot_curves
from ..display.table_styles import csv_table
from ..display.terminal import progress_bar, text_table
from ..evaluation.intervals import margin
from ..locks import locked
from ..parallel.local import LocalPool
from ..parallel.worker import leave_if_a_worker_is_importing
from ..seeds import checked_seed
from .paper_runs import ARRIVALS, STUDIES, CellTask, simulate_cell

FIGURES_FORMAT = 1
CELLS = 100
QUICK_CELLS = 4
CELLS_PER_TIMED_CELL = 10
HEAVY_LOADS = (3.0, 3.5, 4.0, 4.5, 5.0)
CLIMBING_DELAY_SLOTS = 1000
FIT_NOTE = "The 2.5 m and 5 m rate steps were picked to bring these curves near the paper's: agreement is partly a fit."

LABELS = {
    "mean_delay": "mean delay, slots",
    "throughput": "throughput, deliveries",
    "d2d_ratio": "D2D ratio",
    "time": "time a schedule, ms",
}
# By name: the study, the schedulers and the metrics.
FIGURES = {
    "milp": ("small", ("PCDS", "MILP", "tree-greedy"), ("mean_delay", "throughput", "time")),
    "schemes": ("large", ("PCDS", "FDMAC-H", "SBTS", "tree-greedy"), ("mean_delay", "throughput")),
    "hops": (
        "large",
        ("PCDS", "PCDS, 3 hops", "PCDS, 2 hops", "tree-greedy"),
        ("mean_delay", "throughput", "d2d_ratio"),
    ),
}


class Claim(NamedTuple):
    """How far PCDS is above another scheduler, as Niu et al. report it."""

    against: str
    metric: str
    poisson: float | None
    ipp: float | None
    study: str = "large"
    loads: tuple[float, ...] = HEAVY_LOADS


CLAIMS = (
    Claim("FDMAC-H", "throughput", 1.072, 0.985),
    Claim("SBTS", "throughput", 2.825, 2.751),
    Claim("FDMAC-H", "mean_delay", -0.692, -0.686),
    Claim("SBTS", "mean_delay", -0.755, -0.755),
    Claim("PCDS, 3 hops", "mean_delay", -0.621, None),
    Claim("PCDS, 2 hops", "mean_delay", -0.71, None),
    Claim("PCDS, 3 hops", "throughput", None, 0.555),
    Claim("PCDS, 2 hops", "throughput", None, 0.579),
    Claim("MILP", "mean_delay", 0.172, None, "small", (3.33,)),
    Claim("MILP", "throughput", -0.028, None, "small", (3.33,)),
)
# The loads past which the paper's delay climbs, and its throughput falls.
KNEES = {"SBTS": (1.5, 2.0), "FDMAC-H": (2.0, 2.5), "PCDS": (3.0, 4.0)}

# One value a cell, by study, scheduler, arrivals, metric and load.
Samples = dict[tuple[str, str, str, str, float], list[float]]


def reproduce(
    out: PathLike, cells: int = CELLS, seed: int = 0, workers: int | None = None, overwrite: bool = False
) -> str:
    """Write the plots and their numbers, and give the comparison with the paper as text."""
    leave_if_a_worker_is_importing()
    folder = Path(out)
    require_writable(folder / "percentages.csv")
    cells = whole("cells", cells, 2, 10**5)
    seed = checked_seed(seed)
    with locked(folder):
        if not overwrite and any((folder / f"{name}-throughput.csv").exists() for name in FIGURES):
            raise ValueError(f"{folder} holds a reproduction: use --overwrite or another --out")
        return _write_all(folder, _simulate(cells, seed, workers))


def _write_all(folder: Path, samples: Samples) -> str:
    for name, (study, schedulers, metrics) in FIGURES.items():
        for metric in metrics:
            _write_figure(folder / f"{name}-{metric.removeprefix('mean_')}", samples, study, schedulers, metric)
    percentages = _percentages(samples)
    knees = _knees(samples)
    write_whole(folder / "percentages.csv", csv_table(percentages, FIGURES_FORMAT))
    write_whole(folder / "knees.csv", csv_table(knees, FIGURES_FORMAT))
    return "\n\n".join([_as_text(percentages, "+.1%"), _as_text(knees, "g"), FIT_NOTE])


def _simulate(cells: int, seed: int, workers: int | None) -> Samples:
    timed = max(cells // CELLS_PER_TIMED_CELL, 2)
    tasks = [
        CellTask(study, seed, cell, study == "small" and cell < timed) for cell in range(cells) for study in STUDIES
    ]
    rows = []
    with LocalPool(workers) as pool, progress_bar("cells", len(tasks), show=True) as bar:
        for of_a_cell in bar.counting(pool.in_order(simulate_cell, tasks)):
            rows += of_a_cell
    samples: Samples = defaultdict(list)
    for row in rows:
        for metric in {*LABELS, "queued"} & row.keys():
            samples[row["study"], row["scheduler"], row["arrivals"], metric, row["load"]].append(row[metric])
    return samples


def _write_figure(stem: Path, samples: Samples, study: str, schedulers: tuple[str, ...], metric: str) -> None:
    loads = STUDIES[study].loads
    rows = []
    panels: dict[str, list[Curve]] = defaultdict(list)
    for arrivals, title in ARRIVALS.items():
        for name in schedulers:
            values = [samples[study, name, arrivals, metric, load] for load in loads]
            means = [float(np.mean(each)) for each in values]
            margins = [margin(each) for each in values]
            panels[f"{title} arrivals, {STUDIES[study].num_ues} UEs"].append(Curve(name, loads, means, margins))
            for load, mean, half_width in zip(loads, means, margins, strict=True):
                point = {"arrivals": arrivals, "scheduler": name, "load": load, "metric": metric}
                rows.append(point | {"mean": mean, "margin": half_width, "cells": len(values[0])})
                if metric == "mean_delay":  # it leaves out what still waits
                    rows[-1]["queued"] = float(np.mean(samples[study, name, arrivals, "queued", load]))
    write_whole(stem.with_suffix(".csv"), csv_table(rows, FIGURES_FORMAT))
    plot_curves(stem.with_suffix(".png"), panels, "load", LABELS[metric], log_y=metric == "time")


def _percentages(samples: Samples) -> list[Figures]:
    """The ratio of the means over cells, averaged over the loads; and the spread of the same in single cells."""
    rows = []
    for claim in CLAIMS:
        for arrivals in ARRIVALS:
            ours, theirs = (
                np.array([samples[claim.study, name, arrivals, claim.metric, load] for load in claim.loads])
                for name in ("PCDS", claim.against)
            )
            low, high = np.percentile((ours / theirs).mean(axis=0) - 1, (5, 95)).tolist()
            row = {"PCDS against": claim.against, "metric": claim.metric, "arrivals": arrivals}
            change = float((ours.mean(axis=1) / theirs.mean(axis=1)).mean() - 1)
            rows.append(
                row | {"paper": getattr(claim, arrivals), "ours": change, "5% of cells": low, "95% of cells": high}
            )
    return rows


def _knees(samples: Samples) -> list[Figures]:
    rows = []
    loads = STUDIES["large"].loads
    for name, (delay_knee, throughput_knee) in KNEES.items():
        for arrivals in ARRIVALS:
            delay, throughput = (
                np.mean([samples["large", name, arrivals, metric, load] for load in loads], axis=1)
                for metric in ("mean_delay", "throughput")
            )
            last_low = max(np.compress(delay < CLIMBING_DELAY_SLOTS, loads).tolist(), default=0.0)
            row = {"scheduler": name, "arrivals": arrivals}
            rows.append(row | {"past this load": "delay climbs", "paper": delay_knee, "ours": last_low})
            rows.append(
                row
                | {"past this load": "throughput falls", "paper": throughput_knee, "ours": loads[throughput.argmax()]}
            )
    return rows


def _as_text(rows: list[Figures], form: str) -> str:
    cells = [[f"{value:{form}}" if isinstance(value, float) else value or "" for value in row.values()] for row in rows]
    return text_table(list(rows[0]), cells, text_columns=(0, 1, 2))
