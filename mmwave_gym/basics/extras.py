"""Says which extra to install when a feature needs one."""

import importlib.util

_MODULES = {
    "train": ("torch", "stable_baselines3", "sb3_contrib", "tensorboard"),
    "cluster": ("ray",),
    "multiagent": ("pettingzoo",),
    "sionna": ("sionna",),
}


class MissingExtraError(ImportError):
    pass


def require_extra(extra: str, feature: str) -> None:
    if missing := [name for name in _MODULES[extra] if importlib.util.find_spec(name) is None]:
        raise MissingExtraError(
            f"{feature} needs {missing[0]}: install mmwave-gym[{extra}], as in pip install '.[{extra}]' in its clone"
        )
