# The public names. lazy_loader reads this file too, and imports each on first use.
from .cells.cell import Cell as Cell
from .cells.cell import paper_cell as paper_cell
from .cells.content import Content as Content
from .cells.room import Room as Room
from .drawing.pictures import plot_schedules as plot_schedules
from .envs.cell_env import CellEnv as CellEnv
from .envs.delivery_env import DeliveryEnv as DeliveryEnv
from .envs.flows_env import FlowsEnv as FlowsEnv
from .envs.multiagent import parallel_env as parallel_env
from .envs.traffic_env import TrafficEnv as TrafficEnv
from .envs.traffic_env import simulate_traffic as simulate_traffic
from .envs.xr_env import XREnv as XREnv
from .radio import Radio as Radio
from .radio.codebook import Codebook as Codebook
from .schedules.checker import check as check
from .schedules.paths import select_paths as select_paths
from .schedules.schedule import Pairing as Pairing
from .schedules.schedule import Schedule as Schedule
from .tasks import register_task as register_task
from .traffic.flow import Flow as Flow
from .traffic.trace import Trace as Trace
from .wrappers import UniformInfo as UniformInfo

__version__: str
