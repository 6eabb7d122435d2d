"""Says which extra to install when a feature needs one."""

import importlib.util

_MODULES = {
    "train": ("torch", "safetensors", "stable_baselines3", "sb3_contrib", "tensorboard"),
    "cluster": ("ray",),
}


class MissingExtraError(ImportError):
    pass


def require_extra(extra: str, feature: str) -> None:
    if missing := [name for name in _MODULES[extra] if importlib.util.find_spec(name) is None]:
        raise MissingExtraError(f"{feature} needs {missing[0]}: pip install 'mmwave-gym[{extra}]'")
