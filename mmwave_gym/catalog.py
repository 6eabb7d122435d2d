"""Each environment, described once. Ids, defaults, flags, tables and trainers all come from here."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Any, NamedTuple

from .validation import choice


class Argument(NamedTuple):
    default: Any
    form: str  # how a command line gives it
    help: str


ARGUMENTS = {
    "num_ues": Argument(None, "count", "1 to 500 (10, or the scenario's)"),
    "area_m": Argument(10.0, "one or two", "the side of the square, or width and depth"),
    "demand": Argument(None, "one or two", "packets, or the least and the most (the scenario's, or 600)"),
    "interference": Argument(True, "on or off", "rule 3"),
    "routing": Argument("free", "text", "free, or pcds to allow only the hops of Algorithm 1"),
    "max_hops": Argument(4, "value", "for Algorithm 1; None is no limit"),
    "radio": Argument(None, "fields", "fields of Radio, as in beamwidth_deg=60 rate_model=802.11ad"),
    "room": Argument(None, "fields", "fields of Room, as in blockers=5 layout=clustered"),
    "scenario": Argument(None, "text", "paper, a file, or a folder of ray-traced channels"),
    "scenario_options": Argument(None, "fields", "options of Cell.load, as in ap=ceiling unit=cm"),
    "strict": Argument(False, "switch", "stop at a masked action"),
    "render_mode": Argument(None, "text", "human shows each step of an evaluation"),
    "load": Argument(3.0, "number", "how much traffic arrives"),
    "arrivals": Argument("poisson", "text", "poisson, or ipp for bursts"),
    "horizon_slots": Argument(100_000, "count", "the length of a run; train takes 2000 unless told"),
    "deadline_slots": Argument(25_000, "count", "a later delivery adds no throughput"),
    "pieces": Argument(10, "count", "1 to 64"),
    "switch_slots": Argument(0, "count", "slots that each pairing takes to turn its beams"),
    "holders": Argument((), "UEs", "UEs that hold everything at the start, by name or number"),
    "audience": Argument(None, "UEs", "UEs that want the content, by name or number (all)"),
    "hidden_blockers": Argument(0, "count", "people whom the scheduler cannot see"),
    "gain_error_db": Argument(0.0, "number", "σ of the error in each believed gain"),
}
DEFAULT = SimpleNamespace(**{name: argument.default for name, argument in ARGUMENTS.items()})

COMMON_ARGUMENTS = (
    *("num_ues", "area_m", "interference", "radio", "room"),
    *("scenario", "scenario_options", "strict", "render_mode"),
)


@dataclass(frozen=True)
class EnvKind:
    name: str  # for --env
    id: str
    entry_point: str
    vector_entry_point: str | None
    own_arguments: tuple[str, ...]

    # How it is evaluated.
    metric: str = "slots_per_packet"  # lower is better
    metric_label: str = "slots a packet"
    metric_format: str = ".3f"
    columns: Mapping[str, tuple[str, str]] = field(default_factory=dict)  # further means: their headings and formats
    episodes: int = 200
    episode_noun: str = "cell"
    many_frames: bool = False  # in one episode
    baseline: str = "pcds"
    policies: tuple[str, ...] = ("sbts", "fdmac-h", "pcds", "tree-greedy")

    # How it is trained.
    network: str = "LinkScorer"
    algos: tuple[str, ...] = ("maskable-ppo", "episodic-ppo")  # the default first
    gamma: float = 1.0
    training_arguments: Mapping[str, Any] = field(default_factory=dict)

    @property
    def arguments(self) -> tuple[str, ...]:
        return COMMON_ARGUMENTS + self.own_arguments


CELL = EnvKind(
    "cell",
    "MmWaveCell-v0",
    "mmwave_gym.envs.cell_env:CellEnv",
    "mmwave_gym.envs.vector_env:CellVectorEnv",
    ("demand", "routing", "max_hops"),
)
TRAFFIC = EnvKind(
    "traffic",
    "MmWaveTraffic-v0",
    "mmwave_gym.envs.traffic_env:TrafficEnv",
    None,
    ("routing", "max_hops", "load", "arrivals", "horizon_slots", "deadline_slots"),
    metric="mean_delay",
    metric_label="mean delay, slots",
    metric_format=",.1f",
    columns={"throughput": ("throughput", ",.0f"), "d2d_ratio": ("D2D ratio", ".3f")},
    episodes=10,
    episode_noun="run",
    many_frames=True,
    algos=("maskable-ppo",),
    gamma=0.95,
    training_arguments={"horizon_slots": 2000},  # short runs show the network many cells
)
DELIVERY = EnvKind(
    "delivery",
    "MmWaveDelivery-v0",
    "mmwave_gym.envs.delivery_env:DeliveryEnv",
    "mmwave_gym.envs.vector_env:DeliveryVectorEnv",
    ("demand", "pieces", "switch_slots", "holders", "audience", "hidden_blockers", "gain_error_db"),
    columns={"failed_links": ("failures", ".2f")},
    episodes=100,
    baseline="rarest-first",
    policies=("pcds", "max-weight", "rarest-first"),
    network="DeliveryScorer",
    algos=("pairing-ppo", "maskable-ppo", "episodic-ppo"),
)
KINDS = {kind.name: kind for kind in (CELL, TRAFFIC, DELIVERY)}


def kind_of(env: str) -> EnvKind:
    """From a short name or an id."""
    by_id = {kind.id: kind for kind in KINDS.values()}
    return by_id.get(str(env).removeprefix("mmwave_gym:")) or KINDS[choice("env", env, KINDS)]
