"""Reads a run folder without torch: run.json describes a network, and weights.safetensors holds its numbers."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import safetensors
import safetensors.numpy

from mmwave_gym.basics.kinds import Document, Figures
from mmwave_gym.basics.validation import brief, format_version
from mmwave_gym.files import inputs
from mmwave_gym.files.text import naming, read_bytes, read_json_object

from .layers import note_training
from .migration import lacking_in_format_1
from .numpy_network import NumpyNetwork
from .stock import STOCK

Tensors = dict[str, Any]  # NumPy's or torch's, by name

RUN_FORMAT = 2
CURVE_FORMAT = 1
DESCRIPTION = "run.json"
WEIGHTS = "weights.safetensors"
CHECKPOINT = "checkpoint.safetensors"
CURVE = "curve.json"
CURVE_PLOT = "learning-curve.png"
TENSORBOARD = "tensorboard"
MAX_TENSOR_BYTES = 2**32


def read_description(folder: Path) -> Document:
    for name in (CHECKPOINT, CURVE, CURVE_PLOT):
        inputs.protect(folder / name)
    with naming(folder / DESCRIPTION):
        document = read_json_object(folder / DESCRIPTION)
        format_version("this run", document, RUN_FORMAT)
        for key, kind in (("settings", dict), ("arguments", dict), ("network", str)):
            if not isinstance(document.get(key), kind):
                raise ValueError(
                    f"{key} must be {'an object' if kind is dict else 'text'}, got {brief(document.get(key))}"
                )
    return document


def read_tensors(path: Path, load: Callable[[bytes], Tensors] = safetensors.numpy.load) -> Tensors:
    with naming(path):
        try:
            return load(read_bytes(path, MAX_TENSOR_BYTES))
        except (safetensors.SafetensorError, KeyError, TypeError) as error:
            raise ValueError(f"not a whole safetensors file ({error})") from None


def require_fit(expected: Mapping[str, object], found: Figures, finite: bool) -> None:
    """Both give each parameter's shape and type."""
    if unfit := sorted(name for name in {*expected, *found} if expected.get(name) != found.get(name)):
        raise ValueError(f"the weights do not fit the network that {DESCRIPTION} describes, at {brief(unfit[0])}")
    if not finite:
        raise ValueError("the weights hold NaN or infinity")


def unknown_class(description: Document, instead_of: str = "a stock network") -> ValueError:
    """A file never chooses the code to run, so the caller names the class."""
    return ValueError(
        f"this run trained a {brief(description['network'])}, not {instead_of}; pass that class as network="
    )


def load_numpy_network(folder: Path) -> NumpyNetwork:
    description = read_description(folder)
    weights = read_tensors(folder / WEIGHTS)
    with naming(folder):
        if description["network"] not in STOCK:
            raise unknown_class(description)
        network = STOCK[description["network"]].on_numpy(
            *(description["settings"].get(name) for name in ("width", "layers"))
        )
        shapes = {full_name: owner.shapes[name] for full_name, owner, name in network.parameters()}
        weights |= {name: np.zeros(shapes[name], np.float32) for name in lacking_in_format_1(shapes, weights)}
        require_fit(
            {name: (shape, np.float32) for name, shape in shapes.items()},
            {name: (array.shape, array.dtype) for name, array in weights.items()},
            all(np.isfinite(array).all() for array in weights.values()),
        )
    network.set_weights(weights)
    note_training(network, description["settings"].get("algo"))
    return network
