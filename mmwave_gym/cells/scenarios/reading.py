"""What a user may settle about a scenario file, and what its reader made of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ...basics.validation import brief, flag
from ...radio import Radio
from ..site import Site


class Scenario(NamedTuple):
    """All that a file says of a cell."""

    site: Site
    radio: Radio
    interference: bool = True
    demand: int | None = None


@dataclass(frozen=True)
class ReadOptions:
    """The options of `Cell.load`."""

    ap: str | int | None = None
    unit: str | None = None
    columns: Mapping[str, str | int] | Sequence[str] | None = None
    symmetric: bool | None = None
    comments: str | None = None

    def __post_init__(self) -> None:
        kinds = {"ap": str | int, "unit": str, "columns": Mapping | list | tuple | str, "comments": str}
        for name, kind in kinds.items():
            value = getattr(self, name)
            is_of_its_kind = isinstance(value, kind) and not isinstance(value, bool)
            if value is not None and (not is_of_its_kind or value == ""):
                raise ValueError(f"the option {name} cannot be {brief(value)}")
        if self.symmetric is not None:
            flag("symmetric", self.symmetric)

    def refuse(self, kind: str, *names: str) -> None:
        for name in names:
            if getattr(self, name) is not None:
                raise ValueError(f"the option {name} does not apply to {kind}")


@dataclass
class Reading:
    """A reader's account of a file."""

    options: ReadOptions
    path: str
    for_headsets: bool = False  # there may be several APs, and nodes have headings
    num_aps: int = 1  # all but the first come after the UEs
    headings: list[float] | None = None  # degrees, in the cell's order; NaN where the file has none
    kind: str = ""
    unit: str = ""
    ap_place: str = ""
    passed_over: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)  # on a right reading, which the user may want to hear

    def summary(self, names: Sequence[str]) -> str:
        passed_over = f"passed over {'; '.join(self.passed_over)}" if self.passed_over else "nothing passed over"
        aps = f"the AP is {names[0]!r} ({self.ap_place})"
        if self.num_aps > 1:
            aps = f"the APs are {', '.join(map(repr, (names[0], *names[1 - self.num_aps :])))}"
        return f"{self.kind}, {len(names)} nodes, {aps}, in {self.unit}; {passed_over}"
