"""The outcome of an evaluation: the JSON of `eval.py`, and the figures that follow from it."""

from mmwave_gym.basics.kinds import Document, Figures
from mmwave_gym.files.writing import PathLike

from ..display.evaluation_format import Evaluation
from ..display.figures import ranking_figure, stored_figures
from ..display.result_tables import legend_of, overview, section, serves_fewer
from ..display.table_styles import Section, csv_table, render
from .stored import Stored
from .summary import counted_episodes, summarise


class Results(Stored):
    """What `evaluate` found: a dict with the keys of the JSON file. Printing it shows its table.

    A suite has `sets`, each of which is like a single evaluation.

    Example:
        >>> results = evaluate(["sbts", "pcds"], episodes=2, scenario="paper")
        >>> results["policies"]["pcds"]["total_slots"]
        [8, 8]
        >>> [(row["policy"], round(row["mean"], 2)) for row in results.summary()]
        [('sbts', 4.17), ('pcds', 1.33)]
        >>> results.save("result.json")
        >>> again = Results.load("result.json")
        >>> latex = again.table("latex")
        >>> text = again.overview()
        >>> again.plot("result.pdf")
    """

    FORMAT = 1
    MADE_BY = "eval.py"

    def _derived(self) -> Document:
        return {"summary": self.summary()}

    @property
    def sets(self) -> dict[str, Evaluation]:
        """A suite's evaluations by name. A single one has the name ""."""
        return self.get("sets", {"": self})

    def summary(self, references: bool = False) -> list[Figures]:
        """The figures of the table.

        Args:
            references: Also give the rows that only the tables have, such as `multicast`.

        Returns:
            A dict for each policy in each set, with its `mean` and `margin`, and its `difference` from the baseline.
        """
        return [
            ({"set": name} if name else {}) | row
            for name, part in self.sets.items()
            for row in summarise(part, references)
        ]

    def sections(self) -> list[Section]:
        return [_section_of(name, part) for name, part in self.sets.items()]

    def table(self, style: str = "text") -> str:
        """A table for each set.

        Args:
            style: "text", "markdown", "latex" or "csv". Markdown and LaTeX have the best entry in bold, and for a
                suite they end with the table of all sets. CSV has the rows of `summary()`.

        Returns:
            The text.
        """
        if style == "csv":
            return csv_table(self.summary(), self.FORMAT)
        sections = self.sections()
        if style != "text" and len(self.sets) > 1:
            sections.append(self._all_sets(style))
        return render(sections, style, legend_of(self.sets.values()), other_styles=["csv"])

    def overview(self, style: str = "text") -> str:
        """A suite in one table, with a row for each policy and a column for each set.

        Args:
            style: "text", "markdown" or "latex". The last two have the intervals too.

        Returns:
            The text.
        """
        return render([self._all_sets(style)], style)

    def _all_sets(self, style: str) -> Section:
        return overview(self.sets, self.summary(references=True), with_margins=style != "text")

    def plot(self, path: PathLike) -> None:
        """Draw every policy's quality against its time, with 95% intervals.

        Args:
            path: A file whose name ends in .png, .svg or .pdf.
        """
        from ..display.result_plots import plot_comparison, plot_suite

        if "sets" in self:
            plot_suite(path, {name: _plotted(part) for name, part in self.sets.items()})
        else:
            plot_comparison(path, _plotted(self.sets[""]))


def _section_of(name: str, results: Evaluation) -> Section:
    counted = counted_episodes(results)
    idle_episodes = 0 if counted is None else results["settings"]["episodes"] - len(counted)
    return section(name, results, summarise(results, references=True), idle_episodes)


def _plotted(results: Evaluation) -> list[Figures]:
    labels = {"metric_label": ranking_figure(results).label, "timed_unit": stored_figures(results).timed_unit}
    rows = [row | labels for row in summarise(results, references=True) if "mean" in row]
    for row in rows:
        if row["policy"] in results.get("stored_rows", ()):
            del row["ms_per_schedule"]  # it may be another machine's
    return [row for row in rows if not serves_fewer(row, rows)]
