"""The outcome of an evaluation: the JSON of `eval.py`, and the figures that follow from it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mmwave_gym.catalog import KINDS, kind_of
from mmwave_gym.files.text import naming, read_json_object
from mmwave_gym.files.writing import PathLike, json_text, write_whole
from mmwave_gym.validation import format_version

from . import tables
from .intervals import margin

RESULTS_FORMAT = 1
_COUNTS = ("invalid_actions", *tables.COUNTS_SHOWN_IF_ANY)
RESERVED_NAMES = {
    *("policy", "metric", "mean", "margin", "baseline", "difference", "difference_margin", "wins", "ties", "losses"),
    *("gap", "gap_to", "ms_per_schedule", "seconds", "runs", "set", "format", "reference", "return", "total_slots"),
    *("queued", "arrived", *_COUNTS),
    *(name for kind in KINDS.values() for name in (kind.metric, *kind.columns)),
}


class Results(dict[str, Any]):
    """A dict with the keys of the JSON file. A suite has `sets`, each of which is like a single evaluation."""

    def save(self, path: PathLike) -> None:
        """Write it as JSON, episode by episode."""
        write_whole(path, json_text(self | {"summary": self.summary()}))

    @classmethod
    def load(cls, path: PathLike) -> "Results":
        """Read what `save` or `eval.py --json` wrote."""
        with naming(path):
            results = cls(read_json_object(path))
            format_version("this result", results, RESULTS_FORMAT)
            results.pop("summary", None)
            try:
                json_text(results)  # refuses NaN and infinity, which no evaluation writes
                results.table()
            except (LookupError, TypeError, AttributeError) as error:
                raise ValueError(f"not a whole result of eval.py ({type(error).__name__}: {error})") from None
        return results

    @property
    def sets(self) -> dict[str, Mapping[str, Any]]:
        return self.get("sets", {"": self})

    def summary(self) -> list[dict[str, Any]]:
        """One row of figures for each policy, in each set."""
        return [({"set": name} if name else {}) | row for name, part in self.sets.items() for row in summarise(part)]

    def sections(self) -> list[tables.Section]:
        return [tables.section(name, part, summarise(part)) for name, part in self.sets.items()]

    def table(self, style: str = "text") -> str:
        """As "text", "markdown", "latex" or "csv"."""
        if style == "csv":
            return tables.csv_table(self.summary(), RESULTS_FORMAT)
        return tables.render(self.sections(), style)

    def overview(self, style: str = "text") -> str:
        """A suite in one table, with a row for each policy and a column for each set."""
        return tables.render([tables.overview(self.sets, self.summary())], style, legend=False)

    def plot(self, path: PathLike) -> None:
        """Draw quality against time, as PNG, SVG or PDF."""
        from .plots import plot_comparison, plot_suite

        if "sets" in self:
            plot_suite(path, {name: summarise(part) for name, part in self.sets.items()})
        else:
            plot_comparison(path, summarise(self))

    def __str__(self) -> str:
        return self.table()


def _paired(row: Mapping[str, Any], baseline: Mapping[str, Any], name: str) -> dict[str, Any]:
    """The mean of one figure and, unless this is the baseline's row, its difference from that, each with its margin."""
    ours, theirs = ([np.mean(run[name]) for run in each.get("runs", [])] for each in (row, baseline))
    figures = {"mean": np.mean(row[name]), "margin": margin(row[name], ours)}
    if row is not baseline:
        differences = np.subtract(row[name], baseline[name])
        figures |= {"difference": differences.mean(), "difference_margin": margin(differences, ours, theirs)}
    return figures


def summarise(results: Mapping[str, Any]) -> list[dict[str, Any]]:
    rows = {**results["policies"], **results["added_policies"]}
    settings = results["settings"]
    kind = kind_of(settings["env"])
    baseline = rows[settings["baseline"]]
    metric, sign = ("return", -1) if "wrapper" in settings else (kind.metric, 1)
    summary = []
    for label, row in rows.items():
        figures = {"policy": label, "metric": metric} | _paired(row, baseline, metric)
        if row is not baseline:
            ties = np.isclose(row[metric], baseline[metric], rtol=1e-12, atol=0)
            worse = sign * np.subtract(row[metric], baseline[metric])[~ties] > 0
            figures |= {
                "baseline": settings["baseline"],
                "wins": (~worse).sum(),
                "ties": ties.sum(),
                "losses": worse.sum(),
            }
        if "cells" in results:
            figures |= _gap(results, rows, figures["mean"])
        if label in results.get("references", ()):
            figures["reference"] = True
        figures |= {name: np.mean(row[name]) for name in (*[kind.metric] * (metric != kind.metric), *kind.columns)}
        for name in settings.get("metrics", ()):
            figures |= {
                name if key == "mean" else f"{name}_{key}": value for key, value in _paired(row, baseline, name).items()
            }
        figures |= {name: sum(sum(run[name]) for run in row.get("runs", [row])) for name in _COUNTS if name in row}
        figures["ms_per_schedule"] = 1000 * np.median(row["seconds"])  # the first episode may include compiling
        summary.append(
            {name: value.item() if isinstance(value, np.generic) else value for name, value in figures.items()}
        )
    return summary


def _gap(results: Mapping[str, Any], rows: Mapping[str, Any], mean: float) -> dict[str, Any]:
    cells = results["cells"]
    optimum = results["optimum"]
    least = np.mean(np.divide(rows[optimum]["total_slots"] if optimum else cells["lower_bound"], cells["demand"]))
    return {"gap": mean / least - 1 if least else 0.0, "gap_to": "optimum" if optimum else "bound"}
