"""The outcome of an evaluation: the JSON of `eval.py`, and the figures that follow from it."""

from collections.abc import Mapping
from typing import Any

from mmwave_gym.files.text import naming, read_json_object
from mmwave_gym.files.writing import PathLike, json_text, write_whole
from mmwave_gym.validation import format_version

from ..display.figures import ranking_figure, stored_figures
from ..display.result_tables import legend_of, overview, section
from ..display.table_styles import Section, csv_table, render
from .summary import summarise

RESULTS_FORMAT = 1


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
            require_whole(results, "eval.py")
        return results

    @property
    def sets(self) -> dict[str, Mapping[str, Any]]:
        return self.get("sets", {"": self})

    def summary(self) -> list[dict[str, Any]]:
        """One row of figures for each policy, in each set."""
        return [({"set": name} if name else {}) | row for name, part in self.sets.items() for row in summarise(part)]

    def sections(self) -> list[Section]:
        return [section(name, part, summarise(part)) for name, part in self.sets.items()]

    def table(self, style: str = "text") -> str:
        """As "text", "markdown", "latex" or "csv"."""
        if style == "csv":
            return csv_table(self.summary(), RESULTS_FORMAT)
        return render(self.sections(), style, legend_of(self.sets.values()), other_styles=["csv"])

    def overview(self, style: str = "text") -> str:
        """A suite in one table, with a row for each policy and a column for each set."""
        return render([overview(self.sets, self.summary())], style)

    def plot(self, path: PathLike) -> None:
        """Draw quality against time, as PNG, SVG or PDF."""
        from ..display.result_plots import plot_comparison, plot_suite

        if "sets" in self:
            plot_suite(path, {name: _plotted(part) for name, part in self.sets.items()})
        else:
            plot_comparison(path, _plotted(self))

    def __str__(self) -> str:
        return self.table()


def _plotted(results: Mapping[str, Any]) -> list[dict[str, Any]]:
    labels = {"metric_label": ranking_figure(results).label, "timed_unit": stored_figures(results).timed_unit}
    return [row | labels for row in summarise(results)]


def require_whole(results: Any, made_by: str) -> None:
    """A result is whole if its table can be made."""
    try:
        json_text(results)  # refuses NaN and infinity, which no evaluation writes
        results.table()
    except (LookupError, TypeError, AttributeError) as error:
        raise ValueError(f"not a whole result of {made_by} ({type(error).__name__}: {error})") from None
