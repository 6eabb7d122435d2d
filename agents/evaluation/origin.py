"""What a result keeps of how it was made, so that it can be made again."""

import functools
import hashlib
import os
import platform
import sys
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

from ..display.evaluation_format import Entrant, Evaluation
from ..display.figures import policy_rows
from ..learning.run_files import WEIGHTS
from ..policies.base import Policy

LIBRARIES = ("gymnasium", "highspy", "numba", "numpy", "scipy", "sb3-contrib", "stable-baselines3", "torch")


def library_versions() -> dict[str, str]:
    """Of those that could change a figure, and are installed."""
    installed = {name: version for name in LIBRARIES if (version := _version_of(name))}
    return {"python": platform.python_version(), **installed}


@functools.cache
def _version_of(name: str) -> str | None:
    return next((found.version for found in metadata.distributions(name=name)), None)


def played_rows(results: Evaluation) -> list[str]:
    """Those that did not come from an earlier result."""
    return [label for label in policy_rows(results) if label not in results.get("stored_rows", ())]


def require_whole_origin(results: Evaluation) -> None:
    """Raises what a look-up of any missing part would."""
    if "entrants" not in results:
        return
    if not all(str(seed).isdecimal() for seed in results["settings"]["episode_seeds"]):
        raise TypeError("each of episode_seeds must be a whole number")
    for label in played_rows(results):
        if not all(entrant.keys() >= {"policy", "weights"} for entrant in results["entrants"][label]):
            raise KeyError(f"the policy or the weights of {label}")


def entrant_of(given: object, policy: Policy, files_read: Mapping[Path, str]) -> Entrant:
    """`files_read` has the SHA-256 of each file that was read to make the policy."""
    text = os.fspath(given) if isinstance(given, str | os.PathLike) else None
    of_a_run = [digest for path, digest in files_read.items() if path.name == WEIGHTS]
    return Entrant(policy=text, weights=of_a_run[0] if of_a_run else _hash_of_a_module(given, policy))


def _hash_of_a_module(given: object, policy: Policy) -> str | None:
    """Of the torch module that plays, if there is one. Stable-Baselines3 keeps it as a model's `policy`."""
    module_class: Any = getattr(sys.modules.get("torch.nn"), "Module", ())
    model = getattr(policy, "model", None)
    candidates = (
        given,
        model,
        getattr(model, "policy", None),
        getattr(getattr(policy, "player", None), "module", None),
    )
    module = next((each for each in candidates if isinstance(each, module_class)), None)
    if module is None:
        return None
    torch = sys.modules["torch"]
    digest = hashlib.sha256()
    for name, tensor in module.state_dict().items():
        if torch.is_tensor(tensor) and not torch.nn.parameter.is_lazy(tensor) and tensor.numel():
            as_bytes = tensor.cpu().to_dense().flatten().contiguous().view(torch.uint8)
            digest.update(name.encode() + as_bytes.numpy().tobytes())
    return digest.hexdigest()
