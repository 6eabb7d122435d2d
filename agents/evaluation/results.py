"""The outcome of an evaluation: the JSON of `eval.py`, and the figures that follow from it."""

from collections.abc import Mapping, Sequence
from typing import Self

import mmwave_gym
from mmwave_gym.basics.kinds import Document, Figures
from mmwave_gym.files.writing import PathLike

from ..display.chosen_figures import with_choice
from ..display.evaluation_format import Evaluation, Shown
from ..display.figures import chosen_means, higher_is_better, policy_rows, ranking_figure, stored_figures
from ..display.result_tables import chosen_part_of, legend_of, overview, section, serves_fewer
from ..display.table_styles import Section, csv_table, render
from .origin import library_versions, require_whole_origin
from .scores import scores_of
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
        >>> again.showing(columns=["difference"], rank="total_slots").summary()[0]["difference"]
        17.0
        >>> [round(row["score"], 3) for row in Results.of_a_suite("mine", {"paper": again}).scores()]
        [3.125, 1.0]
    """

    FORMAT = 1
    MADE_BY = "eval.py"

    @classmethod
    def of_a_suite(cls, suite: str, sets: Mapping[str, Evaluation]) -> Self:
        """Join sets that were played apart, as they are where each has a network of its own.

        Args:
            suite: The suite's name.
            sets: By name, each from the `sets` of a result.

        Returns:
            One result.
        """
        versions = {"version": mmwave_gym.__version__, "libraries": library_versions()}
        return cls(format=cls.FORMAT, **versions, suite=suite, sets=dict(sets))

    def _require_whole(self) -> None:
        super()._require_whole()
        if not isinstance(self.get("libraries", {}), dict):
            raise TypeError("libraries must be an object")
        for part in self.sets.values():
            require_whole_origin(part)

    def _derived(self) -> Document:
        return {"summary": self.summary()} | ({"scores": self.scores()} if "sets" in self else {})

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

    def scores(self) -> list[Figures]:
        """One figure for a whole suite: each set's mean over the baseline's, and the mean of those ratios.

        Returns:
            A dict for each policy that played every set, with its `score`, its `ratios` by set, and the `margin` of a
            95% interval over episodes and training seeds.
        """
        return scores_of(self.sets)

    def showing(self, columns: Sequence[str] | None = None, rank: str | None = None) -> Self:
        """Choose what the tables, the scores and the picture show, as `--columns` and `--rank` do.

        Args:
            columns: Those beside the figure that ranks: any figure of an episode, by its name or its heading; and
                "difference", "wins", "gap", "ms", "air_ms" or "replaced". None is the usual ones.
            rank: The figure that ranks. Put ":max" after it if higher is better, which the built-in figures know
                by themselves. None is the task's metric.

        Returns:
            The same episodes, shown in that way.
        """
        chosen = with_choice(self.sets, columns, rank)
        parts = {name: _showing(part, chosen[name]) for name, part in self.sets.items()}
        return type(self)(self | {"sets": parts} if "sets" in self else parts[""])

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
            rows = [chosen_part_of(row, self.sets[row.get("set", "")]) for row in self.summary()]
            return csv_table(rows, self.FORMAT)
        sections = self.sections()
        if style != "text" and len(self.sets) > 1:
            sections.append(self._all_sets(style))
        return render(sections, style, legend_of(self.sets.values()), other_styles=["csv"])

    def overview(self, style: str = "text") -> str:
        """A suite in one table, with a row for each policy, a column for each set, and one for the score.

        Args:
            style: "text", "markdown" or "latex". The last two have the intervals too.

        Returns:
            The text.
        """
        return render([self._all_sets(style)], style)

    def _all_sets(self, style: str) -> Section:
        scores = self.scores() if len(self.sets) > 1 else []
        return overview(self.sets, self.summary(references=True), scores, with_margins=style != "text")

    def plot(self, path: PathLike) -> None:
        """Draw every policy's quality against its time, with 95% intervals.

        Where `showing` has chosen further figures, it draws a panel for each figure instead.

        Args:
            path: A file whose name ends in .png, .svg or .pdf.
        """
        from ..display.result_plots import plot_comparison, plot_figures, plot_suite

        if any(map(chosen_means, self.sets.values())):
            plot_figures(path, {name: _plotted_figures(part) for name, part in self.sets.items()})
        elif "sets" in self:
            plot_suite(path, {name: _plotted(part) for name, part in self.sets.items()})
        else:
            plot_comparison(path, _plotted(self.sets[""]))


def _showing(results: Evaluation, shown: Shown) -> Evaluation:
    changed = results.copy()
    changed.pop("shown", None)
    if shown:
        changed["shown"] = shown
    return changed


def _section_of(name: str, results: Evaluation) -> Section:
    counted = counted_episodes(results)
    idle_episodes = 0 if counted is None else results["settings"]["episodes"] - len(counted)
    return section(name, results, summarise(results, references=True), idle_episodes)


def _plotted_figures(results: Evaluation) -> list[list[Figures]]:
    """For the figure that ranks, and then for each further one that all policies have."""
    rows = policy_rows(results).values()
    further = [figure.name for figure in chosen_means(results) if all(figure.name in row for row in rows)]
    return [_plotted(results), *(_plotted(_showing(results, Shown(rank=name))) for name in further)]


def _plotted(results: Evaluation) -> list[Figures]:
    labels: Figures = {"figure": ranking_figure(results), "timed_unit": stored_figures(results).timed_unit}
    labels["higher_is_better"] = higher_is_better(results)
    rows = [row | labels for row in summarise(results, references=True) if "mean" in row]
    for row in rows:
        if row["policy"] in results.get("stored_rows", ()):
            del row["ms_per_schedule"]  # it may be another machine's
    return [row for row in rows if not serves_fewer(row, rows)]
