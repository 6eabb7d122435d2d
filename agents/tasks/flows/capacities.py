"""What `capacity` found: its file, its table and its picture."""

from mmwave_gym.basics.kinds import Figures
from mmwave_gym.files.writing import PathLike

from ...display.table_styles import Section, csv_table, render
from ...evaluation.stored import Stored
from .load_search import MOST_MISSED_SHARE

MBPS = "Mbit/s"
FACTOR = "× the given rates"


class Capacities(Stored):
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

    FORMAT = 1
    MADE_BY = "mmwave-gym capacity"

    def summary(self) -> list[Figures]:
        """The figures of the table.

        Returns:
            A dict for each policy, with its `capacity`, the interval from `low` to `high`, the `cost` and
            `missed_share` at the given load, and its `invalid_actions` at all loads.
        """
        rows = []
        for label, found in self["policies"].items():
            low, high = found["interval"] or (None, None)
            rows.append(
                {"policy": label, "capacity": found["capacity"], "low": low, "high": high, "unit": self["unit"]}
            )
            rows[-1] |= {name: found.get(name) for name in ("cost", "missed_share", "invalid_actions")}
        return rows

    def table(self, style: str = "text") -> str:
        """The table of capacities.

        Args:
            style: "text", "markdown", "latex" or "csv".

        Returns:
            The text.
        """
        if style == "csv":
            return csv_table(self.summary(), self.FORMAT)
        return render([self._section()], style, other_styles=["csv"])

    def _section(self) -> Section:
        settings = self["settings"]
        given = f"{self['load']:,g} {MBPS}" if self["unit"] == MBPS else "the given rates"
        header = ["policy", f"capacity, {self['unit']}", "95% interval", f"cost at {given}", "missed", "replaced"]
        rows = [self._as_texts(row) for row in self.summary()]
        cells = f"{settings['episodes']:,} cell{'s' * (settings['episodes'] > 1)}"
        found = [row["capacity"] for row in self.summary()]
        best = [(place, 1) for place, capacity in enumerate(found) if 0 < capacity == max(found) and len(found) > 1]
        return Section(f"{cells} of {settings['num_ues']} UEs", header, rows, self._notes(), best)

    def _shown_name(self, label: str) -> str:
        return self.get("labels", {}).get(label, label)

    def _as_texts(self, row: Figures) -> list[str]:
        capacity = rounded(row["capacity"]) if row["capacity"] else "none"
        interval = "" if row["low"] is None else f"{rounded(row['low'])} to {rounded(row['high'])}"
        forms = {"cost": ".3f", "missed_share": ".1%", "invalid_actions": ","}
        others = ["" if row[name] is None else format(row[name], form) for name, form in forms.items()]
        return [self._shown_name(row["policy"]), capacity, interval, *others]

    def _notes(self) -> list[str]:
        notes = [f"Capacity is the highest load at which at most {MOST_MISSED_SHARE:.0%} is missed."]
        if not all(found["capacity"] for found in self["policies"].values()):
            notes.append("A policy has none if it misses more at every load, as when it cannot reach a UE.")
        if any(found.get("invalid_actions") for found in self["policies"].values()):
            notes.append("replaced counts masked actions, at all loads. The environment chose a link in their place.")
        for label, found in self.get("unfinished", {}).items():
            points = zip(found["loads"], found["missed_shares"], strict=True)
            measured = ", ".join(f"{share:.1%} at {rounded(load)}" for load, share in points)
            notes.append(f"{self._shown_name(label)} was not finished." + f" It misses {measured}." * bool(measured))
        return notes

    def plot(self, path: PathLike) -> None:
        """Draw the queues over time, the distribution of delay, and the missed share against load.

        Args:
            path: A file whose name ends in .png, .svg or .pdf.
        """
        from ...display.flow_report import plot_flow_report

        if not self["policies"]:
            raise ValueError("no policy was finished, so there is nothing to draw")
        as_shown = {self._shown_name(typed): found for typed, found in self["policies"].items()}
        plot_flow_report(path, self | {"policies": as_shown}, MOST_MISSED_SHARE)


def rounded(load: float) -> str:
    """To about the search's precision."""
    return f"{load:,.0f}" if 100 <= load < 1e9 else f"{load:.3g}"
