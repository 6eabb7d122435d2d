"""Who acts in mmwave-gym: baselines, solvers, the learned policy, training and evaluation."""

import lazy_loader

from mmwave_gym.basics.extras import require_extra

from . import tasks as _built_in_tasks  # noqa: F401
from .policies import built_in as _built_in_policies  # noqa: F401

# So that a command's --help needs no numba, and the baselines need no torch.
_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    try:
        return _load(name)
    except ModuleNotFoundError:
        require_extra("train", name)
        raise
