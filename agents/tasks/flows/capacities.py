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
    """A dict with the keys of the JSON file. `policies` has each one's `capacity`, and what was measured on the way."""

    def summary(self) -> list[dict[str, Any]]:
        """For each policy: its `capacity`, from `low` to `high`, and `cost` and `missed_share` at the given load."""
        rows = []
        for label, found in self["policies"].items():
            low, high = found["interval"] or (None, None)
            rows.append(
                {"policy": label, "capacity": found["capacity"], "low": low, "high": high, "unit": self["unit"]}
            )
            rows[-1] |= {name: found[name] for name in ("cost", "missed_share")}
        return rows

    def table(self, style: str = "text") -> str:
        """As "text", "markdown", "latex" or "csv"."""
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
            rows.append([row["policy"], shown, interval, f"{row['cost']:.3f}", f"{row['missed_share']:.1%}"])
        notes = [f"Capacity is the highest load at which at most {MOST_MISSED_SHARE:.0%} is missed."]
        if not all(found["capacity"] for found in self["policies"].values()):
            notes.append("A policy has none if it misses more at every load, as when it cannot reach a UE.")
        cells = f"{settings['episodes']:,} cell{'s' * (settings['episodes'] > 1)}"
        return Section(f"{cells} of {settings['num_ues']} UEs", header, rows, notes)

    def plot(self, path: PathLike) -> None:
        """Draw the queues over time, the distribution of delay, and the missed share against load."""
        from ...display.flow_report import plot_flow_report

        plot_flow_report(path, self, MOST_MISSED_SHARE)

    def save(self, path: PathLike) -> None:
        """Write it as JSON."""
        write_whole(path, json_text(self))

    @classmethod
    def load(cls, path: PathLike) -> "Capacities":
        """Read what `save` or `mmwave-gym capacity --json` wrote."""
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
