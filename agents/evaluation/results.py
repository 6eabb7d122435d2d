"""The outcome of an evaluation: the JSON of `eval.py`, and the figures that follow from it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mmwave_gym.files.text import naming, read_json_object
from mmwave_gym.files.writing import PathLike, json_text, write_whole
from mmwave_gym.validation import format_version

from . import tables
from .intervals import margin

RESULTS_FORMAT = 1
METRICS = {"cell": "slots_per_packet", "traffic": "mean_delay"}
_MEANS = ("throughput", "d2d_ratio")
_COUNTS = ("invalid_actions", "unproven", "rescued", "unreachable", "late", "lost")


class Results(dict[str, Any]):
    """A dict with the keys of the JSON file. A suite has `sets`, each of which is like a single evaluation."""

    def save(self, path: PathLike) -> None:
        write_whole(path, json_text(self | {"summary": self.summary()}))

    @classmethod
    def load(cls, path: PathLike) -> "Results":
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
        return (
            tables.csv_table(self.summary(), RESULTS_FORMAT)
            if style == "csv"
            else tables.render(self.sections(), style)
        )

    def plot(self, path: PathLike) -> None:
        from .plots import plot_comparison

        plot_comparison(path, {name: summarise(part) for name, part in self.sets.items()})

    def __str__(self) -> str:
        return self.table()


def summarise(results: Mapping[str, Any]) -> list[dict[str, Any]]:
    rows = {**results["policies"], **results["added_policies"]}
    metric, baseline = METRICS[results["settings"]["env"]], results["settings"]["baseline"]

    def run_means(label: str) -> list[float]:
        return [np.mean(run[metric]) for run in rows[label].get("runs", [])]

    summary = []
    for label, row in rows.items():
        values = np.array(row[metric])
        figures = {"policy": label, "metric": metric, "mean": values.mean(), "margin": margin(values, run_means(label))}
        if label != baseline:
            differences = values - rows[baseline][metric]
            ties = np.isclose(values, rows[baseline][metric], rtol=1e-12, atol=0)
            figures |= {"baseline": baseline, "difference": differences.mean()}
            figures["difference_margin"] = margin(differences, run_means(label), run_means(baseline))
            figures |= {
                "wins": (differences[~ties] < 0).sum(),
                "ties": ties.sum(),
                "losses": (differences[~ties] > 0).sum(),
            }
        if "cells" in results:
            figures |= _gap(results, rows, values.mean())
        figures |= {name: np.mean(row[name]) for name in _MEANS if name in row}
        figures |= {name: sum(sum(run[name]) for run in row.get("runs", [row])) for name in _COUNTS if name in row}
        figures["ms_per_schedule"] = 1000 * np.median(row["seconds"])  # the first episode may include compiling
        summary.append(
            {name: value.item() if isinstance(value, np.generic) else value for name, value in figures.items()}
        )
    return summary


def _gap(results: Mapping[str, Any], rows: Mapping[str, Any], mean: float) -> dict[str, Any]:
    cells, optimum = results["cells"], results["optimum"]
    least = np.mean(np.divide(rows[optimum]["total_slots"] if optimum else cells["lower_bound"], cells["demand"]))
    return {"gap": mean / least - 1 if least else 0.0, "gap_to": "optimum" if optimum else "bound"}
