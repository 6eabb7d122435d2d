"""What `capacity` found: its file, its table and its picture."""

from mmwave_gym.basics.kinds import Figures
from mmwave_gym.files.writing import PathLike

from ...display.result_tables import with_margin
from ...display.table_styles import Section, csv_table, render
from ...evaluation.stored import Stored
from .load_search import MOST_MISSED_SHARE, MOST_UNSATISFIED_SHARE

MBPS = "Mbit/s"
FACTOR = "× the given rates"
UES = "UEs"
MISSED, UNSATISFIED = "missed", "unsatisfied"  # what a capacity limits
SUMMARY_KEYS = ("capacity", "low", "high", "unit")  # so no metric can have one of these names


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

    FORMAT = 2  # adds the `limit` and the unit of UEs, and is written only for a result that needs either
    MADE_BY = "mmwave-gym capacity"

    def summary(self) -> list[Figures]:
        """The figures of the table.

        Returns:
            A dict for each policy, with its `capacity`, the interval from `low` to `high`, the `cost` and
            `missed_share` at the given load, and its `invalid_actions` at all loads. It has the mean of each of
            your metrics at the given load too.
        """
        rows = []
        for label, found in self["policies"].items():
            low, high = found["interval"] or (None, None)
            rows.append(
                {"policy": label, "capacity": found["capacity"], "low": low, "high": high, "unit": self["unit"]}
            )
            rows[-1] |= {name: found.get(name) for name in ("cost", "missed_share", "invalid_actions")}
            for name, measured in found.get("metrics", {}).items():
                rows[-1] |= {name: measured["mean"], f"{name}_margin": measured["margin"]}
        return rows

    def table(self, style: str = "text") -> str:
        """The table of capacities.

        Args:
            style: "text", "markdown", "latex" or "csv".

        Returns:
            The text.
        """
        if style == "csv":
            return csv_table(self.summary(), self.get("format", 1))
        return render([self._section()], style, other_styles=["csv"])

    def _section(self) -> Section:
        settings = self["settings"]
        given = "the given rates" if self["unit"] == FACTOR else f"{self['load']:,g} {self['unit']}"
        header = ["policy", f"capacity, {self['unit']}", "95% interval", f"cost at {given}", "missed", "replaced"]
        header += [f"{name} at {given}" for name in settings.get("metrics", ())]
        rows = [self._as_texts(row) for row in self.summary()]
        cells = f"{settings['episodes']:,} cell{'s' * (settings['episodes'] > 1)}"
        found = [0 if entry.get("reference") else entry["capacity"] for entry in self["policies"].values()]
        best = [(place, 1) for place, capacity in enumerate(found) if 0 < capacity == max(found) and len(found) > 1]
        title = cells if self["unit"] == UES else f"{cells} of {settings['num_ues']} UEs"
        return Section(title, header, rows, self._notes(), best)

    @property
    def _limit(self) -> str:
        return self.get("limit", MISSED)

    def _shown_name(self, label: str) -> str:
        return self.get("labels", {}).get(label, label)

    def _as_texts(self, row: Figures) -> list[str]:
        capacity = rounded(row["capacity"]) if row["capacity"] else "none"
        if self["policies"][row["policy"]].get("at_least"):
            capacity = f"at least {capacity}"
        interval = "" if row["low"] is None else f"{rounded(row['low'])} to {rounded(row['high'])}"
        forms = {"cost": ".3f", "missed_share": ".1%", "invalid_actions": ","}
        others = ["" if row[name] is None else format(row[name], form) for name, form in forms.items()]
        for name in self["settings"].get("metrics", ()):
            others.append(with_margin(row[name], row[f"{name}_margin"], ".4g") if name in row else "")
        return [self._shown_name(row["policy"]), capacity, interval, *others]

    def _notes(self) -> list[str]:
        holds = f"at most {MOST_MISSED_SHARE:.0%} is missed"
        if self._limit == UNSATISFIED:
            holds = f"at least {1 - MOST_UNSATISFIED_SHARE:.0%} of the UEs are satisfied"
        notes = [f"Capacity is the highest load at which {holds}."]
        if not all(found["capacity"] for found in self["policies"].values()):
            notes.append("A policy has none if it misses more at every load, as when it cannot reach a UE.")
        if any(found.get("reference") for found in self["policies"].values()):
            notes.append("A policy with sees_truth was shown the true cell, and is no competitor.")
        if any(found.get("invalid_actions") for found in self["policies"].values()):
            notes.append("replaced counts masked actions, at all loads. The environment chose a link in their place.")
        for label, found in self.get("unfinished", {}).items():
            points = zip(found["loads"], found[f"{self._limit}_shares"], strict=True)
            measured = ", ".join(f"{share:.1%} at {rounded(load)}" for load, share in points)
            so_far = f" It misses {measured}." if self._limit == MISSED else f" It leaves unsatisfied {measured}."
            notes.append(f"{self._shown_name(label)} was not finished." + so_far * bool(measured))
        return notes

    def plot(self, path: PathLike) -> None:
        """Draw the queues over time, the distribution of delay, and the missed share against load.

        In XR, it draws each UE's late frames over time, and the satisfied share against load.

        Args:
            path: A file whose name ends in .png, .svg or .pdf.
        """
        from ...display.flow_report import plot_flow_report
        from ...display.headset_report import plot_headset_report

        if not self["policies"]:
            raise ValueError("no policy was finished, so there is nothing to draw")
        as_shown = {self._shown_name(typed): found for typed, found in self["policies"].items()}
        if self._limit == UNSATISFIED:
            plot_headset_report(path, self | {"policies": as_shown}, 1 - MOST_UNSATISFIED_SHARE)
        else:
            plot_flow_report(path, self | {"policies": as_shown}, MOST_MISSED_SHARE)


def rounded(load: float) -> str:
    """To about the search's precision."""
    return f"{load:,.0f}" if 100 <= load < 1e9 else f"{load:.3g}"
