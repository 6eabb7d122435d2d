"""A network in a run folder: run.json describes it, and weights.safetensors holds its numbers."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import safetensors
import safetensors.torch
import torch

from mmwave_gym.files.text import naming, read_json_object, require_file
from mmwave_gym.files.writing import PathLike, write_whole
from mmwave_gym.validation import brief, format_version

from .network import LinkScorer

RUN_FORMAT = 1
DESCRIPTION, WEIGHTS = "run.json", "weights.safetensors"
PRETRAINED = Path(__file__).with_name("pretrained")
MAX_TENSOR_BYTES = 2**32

Tensors = Mapping[str, torch.Tensor]


def write_tensors(path: Path, tensors: Tensors, **notes: str) -> None:
    on_cpu = {name: tensor.detach().cpu().contiguous() for name, tensor in tensors.items()}
    write_whole(path, safetensors.torch.save(on_cpu, notes or None))


def read_tensors(path: Path) -> tuple[dict[str, torch.Tensor], dict[str, str]]:
    with naming(path):
        try:
            with safetensors.safe_open(require_file(path, MAX_TENSOR_BYTES), "pt") as file:
                names = file.keys()
                return {name: file.get_tensor(name).clone() for name in names}, file.metadata() or {}
        except safetensors.SafetensorError as error:
            raise ValueError(f"not a whole safetensors file ({error})") from None


def read_description(folder: Path) -> dict[str, Any]:
    with naming(folder / DESCRIPTION):
        document = read_json_object(folder / DESCRIPTION)
        format_version("this run", document, RUN_FORMAT)
        for key in ("settings", "arguments"):
            if not isinstance(document.get(key), dict):
                raise ValueError(f"{key} must be an object, got {brief(document.get(key))}")
    return document


def require_class(description: Mapping[str, Any], network: type[LinkScorer]) -> None:
    """A file never chooses the code to run, so the caller names the class."""
    if (trained := description.get("network")) != network.__name__:
        raise ValueError(f"this run trained a {brief(trained)}, not a {network.__name__}; pass that class as network=")


def set_weights(network: LinkScorer, weights: Tensors) -> None:
    expected = {name: (tensor.shape, tensor.dtype) for name, tensor in network.state_dict().items()}
    found = {name: (tensor.shape, tensor.dtype) for name, tensor in weights.items()}
    if unfit := sorted(name for name in expected | found if expected.get(name) != found.get(name)):
        raise ValueError(f"the weights do not fit the network that {DESCRIPTION} describes, at {brief(unfit[0])}")
    if not all(tensor.isfinite().all() for tensor in weights.values()):
        raise ValueError("the weights hold NaN or infinity")
    network.load_state_dict(weights)


def load_network(folder: PathLike = PRETRAINED, network: type[LinkScorer] = LinkScorer) -> LinkScorer:
    """The network of a run folder; by default, the one that comes with the package."""
    description = read_description(Path(folder))
    weights, _ = read_tensors(Path(folder) / WEIGHTS)
    with naming(folder), torch.random.fork_rng(devices=[]):  # leave the caller's random numbers alone
        require_class(description, network)
        loaded = network(description["settings"].get("width"), description["settings"].get("layers"))
        set_weights(loaded, weights)
    return loaded.eval()
