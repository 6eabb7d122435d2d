"""What `capacity` found: its file, its table and its picture."""

from typing import Any

from mmwave_gym.files.text import naming, read_json_object
from mmwave_gym.files.writing import PathLike, json_text, write_whole
from mmwave_gym.validation import format_version

from ...display.table_styles import Section, csv_table, render
from ...evaluation.results import require_whole
from .load_search import MOST_MISSED_SHARE

CAPACITY_FORMAT = 1
MBPS = "Mbit/s"
FACTOR = "× the given rates"


class Capacities(dict[str, Any]):
    """What `capacity` found: a dict with the keys of the JSON file. Printing it shows its table.

    `policies` has each one's `capacity`, and what was measured on the way.

    Example:
        >>> found = capacity(["direct"], episodes=2, scenario=Cell.from_rates([[0, 1], [1, 0]]))
        >>> found.save("capacity.json")
        >>> again = Capacities.load("capacity.json")
        >>> again.summary()[0]["unit"]
        'Mbit/s'
        >>> latex = again.table("latex")
        >>> again.plot("capacity.pdf")
    """

    def summary(self) -> list[dict[str, Any]]:
        """The figures of the table.

        Returns:
            A dict for each policy, with its `capacity`, the interval from `low` to `high`, and the `cost` and
            `missed_share` at the given load.
        """
        rows = []
        for label, found in self["policies"].items():
            low, high = found["interval"] or (None, None)
            rows.append(
                {"policy": label, "capacity": found["capacity"], "low": low, "high": high, "unit": self["unit"]}
            )
            rows[-1] |= {name: found[name] for name in ("cost", "missed_share")}
        return rows

    def table(self, style: str = "text") -> str:
        """The table of capacities.

        Args:
            style: "text", "markdown", "latex" or "csv".

        Returns:
            The text.
        """
        if style == "csv":
            return csv_table(self.summary(), CAPACITY_FORMAT)
        return render([self._section()], style, other_styles=["csv"])

    def _section(self) -> Section:
        settings = self["settings"]
        given = f"{self['load']:,g} {MBPS}" if self["unit"] == MBPS else "the given rates"
        header = ["policy", f"capacity, {self['unit']}", "95% interval", f"cost at {given}", "missed"]
        rows = []
        for row in self.summary():
            interval = "" if row["low"] is None else f"{rounded(row['low'])} to {rounded(row['high'])}"
            shown = rounded(row["capacity"]) if row["capacity"] else "none"
            rows.append(
                [
                    self.get("labels", {}).get(row["policy"], row["policy"]),
                    shown,
                    interval,
                    f"{row['cost']:.3f}",
                    f"{row['missed_share']:.1%}",
                ]
            )
        notes = [f"Capacity is the highest load at which at most {MOST_MISSED_SHARE:.0%} is missed."]
        if not all(found["capacity"] for found in self["policies"].values()):
            notes.append("A policy has none if it misses more at every load, as when it cannot reach a UE.")
        cells = f"{settings['episodes']:,} cell{'s' * (settings['episodes'] > 1)}"
        found = [row["capacity"] for row in self.summary()]
        best = [(place, 1) for place, capacity in enumerate(found) if 0 < capacity == max(found) and len(found) > 1]
        return Section(f"{cells} of {settings['num_ues']} UEs", header, rows, notes, best)

    def plot(self, path: PathLike) -> None:
        """Draw the queues over time, the distribution of delay, and the missed share against load.

        Args:
            path: A file whose name ends in .png, .svg or .pdf.
        """
        from ...display.flow_report import plot_flow_report

        labels = self.get("labels", {})
        as_shown = {labels.get(typed, typed): found for typed, found in self["policies"].items()}
        plot_flow_report(path, self | {"policies": as_shown}, MOST_MISSED_SHARE)

    def save(self, path: PathLike) -> None:
        """Write it as JSON.

        Args:
            path: The file.
        """
        write_whole(path, json_text(self))

    @classmethod
    def load(cls, path: PathLike) -> "Capacities":
        """Read what `save` or `mmwave-gym capacity --json` wrote.

        Args:
            path: The file.

        Returns:
            The capacities.
        """
        with naming(path):
            loaded = cls(read_json_object(path))
            format_version("this result", loaded, CAPACITY_FORMAT)
            require_whole(loaded, "mmwave-gym capacity")
        return loaded

    def __str__(self) -> str:
        return self.table()


def rounded(load: float) -> str:
    """To about the search's precision."""
    return f"{load:,.0f}" if load >= 100 else f"{load:.3g}"
