"""Gymnasium environments for link scheduling in directional 60 GHz cells."""

import gymnasium
import lazy_loader

from . import tasks  # noqa: F401

__version__ = "0.4.0"
# So that a command's --help does not wait for numba.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def _register(name: str, module: str, has_vector_form: bool) -> None:
    # The environments guard their own order of calls, and the tests run the checker, so neither wrapper is needed.
    gymnasium.register(
        f"MmWave{name}-v0",
        entry_point=f"{__name__}.envs.{module}:{name}Env",
        vector_entry_point=f"{__name__}.envs.{module}:{name}VectorEnv" if has_vector_form else None,
        order_enforce=False,
        disable_env_checker=True,
    )


_register("Cell", "cell_env", has_vector_form=True)
_register("Traffic", "traffic_env", has_vector_form=False)
_register("Delivery", "delivery_env", has_vector_form=True)
_register("Flows", "flows_env", has_vector_form=True)
_register("XR", "xr_env", has_vector_form=True)
