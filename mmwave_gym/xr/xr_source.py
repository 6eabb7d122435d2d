"""The arguments of MmWaveXR-v0, checked, and the scene of each episode."""

import dataclasses
import functools
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ..basics.kinds import Arguments
from ..basics.validation import Floats, as_changes, float_array, known_keys, number, overridden, whole
from ..cells.cell import Cell
from ..cells.room import Floor, Room
from ..cells.site import Site
from ..core.many_paths.state import Z
from ..core.walking import STEP_SLOTS
from ..engine.arguments import XR_ARGUMENTS
from ..engine.cell_source import DRAWN_PLACES, CellSource, refuse_placing
from ..engine.idle_settings import Idle, changed_among
from ..flows.flow_source import FlowSource, Scene
from ..radio.antennas import ANTENNAS
from ..radio.codebook import Codebook, steerable
from ..radio.propagation import draw_shadowing
from ..radio.settings import Radio
from ..traffic.flow import MAX_SLOTS
from .layout import AP_PLACES, Layout, drawn_layout
from .motion import checked_poses, episode_poses
from .scenarios import OwnRoom, layout_of, own_room
from .track_files import read_tracks

DEFAULT_UES = 12
DEFAULT_APS = 4
DEFAULT_AREA_M = 10.0
XR_ROOM = Room(ap_height_m=2.5, ue_height_m=1.6, ue_speed_mps=0.5, ue_turn_dps=60.0)
MAX_NODES = 128
MAX_POSES = 5_000_000  # steps × nodes and people


@functools.cache
def xr_radio() -> Radio:
    antenna = Codebook.sectors()
    return Radio(rate_model="802.11ad", path_loss="indoor-los", tx_power_dbm=10.0, margin_db=3.0, antenna=antenna)


@dataclass(frozen=True, eq=False)
class XRScene(Scene):
    """Its cell has the first positions and the shadowing."""

    layout: Layout
    poses: Floats  # (steps, bodies, 4): of the nodes, and then of the people


class XRSource(FlowSource):
    """`settings["radio"]` may have a codebook. `radio` has a typical beam in its place, which a `Cell` can take."""

    traffic_defaults = {"mbps": 500.0, "arrivals": XR_ARGUMENTS["arrivals"].default}  # noqa: RUF012
    default_frame_rate = XR_ARGUMENTS["frame_rate"].default

    def __init__(self, settings: Arguments) -> None:
        self.self_blockage_db = number("self_blockage_db", settings["self_blockage_db"], 0, 200)
        wall_db = settings["reflection_loss_db"]
        self.reflection_loss_db = None if wall_db is None else number("reflection_loss_db", wall_db, 0, 200)
        self.sweep_slots = whole("sweep_slots", settings["sweep_slots"], 1, MAX_SLOTS)
        self.fingerprints: dict[str, str] = {}  # of the files of tracks and of beams
        self.tracks = None
        if (tracks := settings["tracks"]) is not None:
            self.tracks = read_tracks(tracks, settings["track_options"])
            self.fingerprints[str(tracks) if isinstance(tracks, str | os.PathLike) else "tracks"] = (
                self.tracks.fingerprint
            )
        elif settings["track_options"]:
            raise ValueError("track_options say how to read tracks, and there are none; leave them out")
        if settings["horizon_slots"] is None:
            settings = {**settings, "horizon_slots": XR_ARGUMENTS["horizon_slots"].default}
        super().__init__(settings)
        self.steps = self.timing.pairings * self.timing.pairing_slots // STEP_SLOTS + 1
        self._require_few_poses(self.room.blockers)

    def _set_up_cells(self, settings: Arguments) -> None:
        self.room = overridden(XR_ROOM, as_changes(settings["room"]))
        self._walls = None if settings["area_m"] is None else Floor.of_area(settings["area_m"])
        scenario = settings["scenario"]
        self._draw_cell = scenario if callable(scenario) else None
        self.rooms = self._read_rooms(scenario, settings["scenario_options"], settings["num_aps"])
        first = self.rooms[0]
        layout = first.layout
        for name, count in (("num_ues", layout.num_ues), ("num_aps", layout.num_aps)):
            if count and settings[name] is not None and whole(name, settings[name], 1) != count:
                raise ValueError(f"{name} is {settings[name]}, but the scenario has {count}; leave {name} out")
        num_ues = layout.num_ues or (DEFAULT_UES if settings["num_ues"] is None else settings["num_ues"])
        whole(f"num_ues, with {layout.num_aps} APs,", num_ues, 1, MAX_NODES - layout.num_aps)

        radio = self._radio_of(first.radio, as_changes(settings["radio"]), settings["antenna_options"])
        self.codebook = radio.antenna if isinstance(radio.antenna, Codebook) else steerable(radio.pattern)
        for_cells = {"radio": _with_a_typical_beam(radio), "room": self.room, "num_ues": num_ues}
        no_scenario = {"scenario": None, "scenario_options": None, "area_m": DEFAULT_AREA_M}
        CellSource.__init__(self, {**settings, **for_cells, **no_scenario})
        self.interference &= first.interference
        self.floor = layout.walls
        self.settings = {**settings, **for_cells, "radio": radio, "num_aps": layout.num_aps}
        if scenario is None and self._walls is None:
            self.settings["area_m"] = DEFAULT_AREA_M
        self.rooms = [room._replace(layout=self._fitted(room)) for room in self.rooms]
        self.names = self.rooms[0].layout.names

    def _read_rooms(self, scenario: object, options: Arguments | None, num_aps: object) -> list[OwnRoom]:
        if options and not isinstance(scenario, str | os.PathLike):
            raise ValueError(f"the option {next(iter(options))} needs a scenario that is a file")
        if scenario is None:
            count = whole("num_aps", DEFAULT_APS if num_aps is None else num_aps, 1, len(AP_PLACES))
            return [OwnRoom(drawn_layout(self._walls or Floor.of_area(DEFAULT_AREA_M), count, self.room), {})]
        given = scenario(np.random.default_rng(0)) if callable(scenario) else scenario
        listed = (
            list(given) if isinstance(given, list | tuple) and not isinstance(given, OwnRoom) and given else [given]
        )
        if not isinstance(listed[0], OwnRoom):
            refuse_placing(self.room, DRAWN_PLACES)
        return [own_room(each, options, self._walls, self.room) for each in listed]

    def _radio_of(self, of_the_room: Arguments, given: object, antenna_options: object) -> Radio:
        fields = [field.name for field in dataclasses.fields(Radio)]
        changes = {**of_the_room, **known_keys("radio field", {} if given is None else given, fields)}
        antenna = changes.get("antenna")
        if isinstance(antenna, str | os.PathLike) and antenna not in ANTENNAS and os.path.exists(antenna):
            options = known_keys("antenna option", antenna_options or {}, ("peak_dbi", "columns"))
            changes["antenna"] = Codebook.load(antenna, **options)
            self.fingerprints[os.fspath(antenna)] = changes["antenna"].fingerprint
        elif antenna_options:
            raise ValueError("antenna_options say how to read a codebook, and the radio's antenna is no file or folder")
        radio = overridden(xr_radio(), changes)
        if radio.rate_model != "802.11ad":
            raise ValueError('a rate must follow the SINR here, so the rate_model can only be "802.11ad"')
        return radio

    def _fitted(self, room: OwnRoom) -> Layout:
        """With this environment's UEs, if it has none of its own."""
        layout = room.layout
        if not layout.num_ues:
            layout = layout.with_ues(self.num_ues, self.room.ue_height_m)
        if (layout.num_ues, layout.num_aps) != (self.num_ues, self.settings["num_aps"]):
            raise ValueError(
                f"the cell has {layout.num_ues} UEs and {layout.num_aps} APs, "
                f"but this environment has {self.num_ues} and {self.settings['num_aps']}"
            )
        if room.radio and room.radio != self.rooms[0].radio:
            raise ValueError("all episodes have one radio here; give it to the environment, and none to this cell")
        return layout

    @property
    def files_as_read(self) -> dict[str, Arguments]:
        files: dict[str, Arguments] = {"tracks": {"tracks": self.tracks, "track_options": None}}
        if self.settings["scenario"] is not None and self._draw_cell is None:
            files["scenario"] = {"scenario": self.rooms, "scenario_options": None}
        return files

    @property
    def most_ues(self) -> int:
        return max(self.num_ues, min(room.layout.most_ues for room in self.rooms))

    def arguments_with_ues(self, count: int) -> Arguments:
        """A scenario keeps its walls, its APs and its first UEs."""
        if self._draw_cell is not None:
            raise ValueError('a scenario function gives its own UEs, so their number cannot vary; give of="mbps"')
        return self._arguments_for(room.layout.with_ues(count, self.room.ue_height_m) for room in self.rooms)

    def arguments_with_another_ap(self) -> Arguments:
        return self._arguments_for(room.layout.with_another_ap() for room in self.rooms)

    def _arguments_for(self, layouts: Iterable[Layout]) -> Arguments:
        rooms = [room._replace(layout=layout) for room, layout in zip(self.rooms, layouts, strict=True)]
        return {"scenario": rooms, "scenario_options": None, "num_ues": None, "num_aps": None}

    def _require_few_poses(self, people: int) -> None:
        if (poses := self.steps * (self.size + people)) > MAX_POSES:
            raise ValueError(
                f"the nodes and people × the steps of {STEP_SLOTS:,} slots would be {poses:,}, "
                f"and the limit is {MAX_POSES:,}; lower horizon_slots"
            )

    def idle_settings(self) -> Iterator[Idle]:
        radio = self.settings["radio"]
        reasons = {"blockage_loss_db": "here, where each person is a screen", "shannon_efficiency": "with 802.11ad"}
        if isinstance(radio.antenna, Codebook):
            reasons["beamwidth_deg"] = "with a codebook; use Codebook.sectors(beamwidth_deg=…)"
        yield from changed_among(reasons, radio, xr_radio())
        if self.tracks is not None:
            recorded = ["ue_speed_mps", *["ue_turn_dps"] * self.tracks.has_headings]
            yield from changed_among(dict.fromkeys(recorded, "with these tracks"), self.room, XR_ROOM)
        heights_m = self.rooms[0].layout.poses[:, Z]
        unused = [name for name in ("ap_height_m", "ue_height_m") if getattr(self.room, name) not in heights_m]
        yield from changed_among(dict.fromkeys(unused, "with a scenario that has heights"), self.room, XR_ROOM)
        has_people = any(room.layout.blockers is not None for room in self.rooms) or self._draw_cell is not None
        in_use = {"ue_turn_dps", "frequency_ghz", *["blocker_speed_mps"] * has_people}
        yield from (idle for idle in super().idle_settings() if idle[0] not in in_use)

    def _layout_for(self, options: Arguments, rng: np.random.Generator) -> Layout:
        cell = options.get("cell")
        if (positions := options.get("positions")) is not None:
            if cell is not None:
                raise ValueError("give the option cell or positions, but not both")
            site = Site(positions=float_array("positions", positions))
            if site.size != self.size:
                raise ValueError(f"positions has {site.size} rows; give {self.size}: an AP, the UEs, and any other APs")
            named = dataclasses.replace(site, names=self.names)
            return layout_of(named, self.num_aps, None, self._walls_for_a_reset, self.room)
        if cell is None and self._draw_cell is None:
            return self.rooms[rng.integers(len(self.rooms))].layout
        cell = self._draw_cell(rng) if cell is None and self._draw_cell else cell
        if not isinstance(cell, Cell):
            raise ValueError(f"the option cell, or what a scenario function returns, must be a Cell; got {type(cell)}")
        return self._fitted(own_room(cell, None, self._walls_for_a_reset, self.room))

    @property
    def _walls_for_a_reset(self) -> Floor | None:
        """A drawn room keeps its own."""
        return self.floor if self.settings["scenario"] is None else self._walls

    def draw_scene(self, options: Arguments, rng: np.random.Generator) -> XRScene:
        counts, people = self._replays(options)
        layout = self._layout_for(options, rng)
        ue_motion = self.tracks if options.get("poses") is None else checked_poses(options["poses"], layout)
        for given in (layout.blockers, None if people is None else people[0]):
            self._require_few_poses(0 if given is None else len(given))
        shadowing = draw_shadowing(self.size, rng) if layout.shadowing is None else layout.shadowing
        poses = episode_poses(layout, self.room, self.steps, ue_motion, people, rng)
        site = Site(positions=poses[0, : self.size, : Z + 1], names=layout.names, shadowing=shadowing)
        cell = Cell(site, self.radio, self.interference)
        return XRScene(cell, self.flow_list.numbered(layout.names), counts, people, layout, poses)


def _with_a_typical_beam(radio: Radio) -> Radio:
    if not isinstance(codebook := radio.antenna, Codebook):
        return radio
    beamwidth_deg = float(np.clip(codebook.typical_beamwidth_deg, 0.1, 180))
    return dataclasses.replace(radio, antenna=codebook.typical_pattern, beamwidth_deg=beamwidth_deg)
