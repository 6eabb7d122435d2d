"""The paper's problem: one frame, in which the whole content reaches every UE."""

from mmwave_gym import register_task
from mmwave_gym.engine.arguments import CELL_ARGUMENTS, ROUTING_ARGUMENTS
from mmwave_gym.tasks import CellSet

from . import frames

_WIDE = {"beamwidth_deg": 90.0, "tx_power_dbm": 17.45955086394681}  # the power gives the default antenna's SNR
_INDOOR = {"rate_model": "802.11ad", "path_loss": "indoor-los"}
_STANDARD_SUITE = {
    "10-ues": CellSet(0, 300, {"num_ues": 10}),
    "20-ues": CellSet(1, 200, {"num_ues": 20}),
    "50-ues": CellSet(2, 100, {"num_ues": 50}),
    "100-ues": CellSet(3, 50, {"num_ues": 100}),
    "wide-beams": CellSet(4, 200, {"num_ues": 20, "radio": _WIDE}),
    "blockage": CellSet(5, 200, {"num_ues": 20, "area_m": 40.0, "radio": _INDOOR, "room": {"blockers": 20}}),
}

register_task(
    "cell",
    id="MmWaveCell-v0",
    **frames.ONE_FRAME,
    totals={**frames.PLANNER_TOTALS, "unreachable": frames.UNREACHABLE_NOTE},
    baseline="pcds",
    policies=("sbts", "fdmac-h", "pcds", "tree-greedy"),
    episodes=200,
    flags=CELL_ARGUMENTS,
    suites={"standard": _STANDARD_SUITE},
    network="LinkScorer",
    learning=frames.IN_BATCHES._replace(draw_mixture=f"{frames.HERE}.mixture:draw_whole_frames"),
    planning=frames.PLANNING._replace(flags={**frames.PLANNING.flags, **ROUTING_ARGUMENTS}),
)
