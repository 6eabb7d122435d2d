"""A run on disk. Each file is replaced whole, and the checkpoint alone is enough to resume."""

import dataclasses
import json
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import mmwave_gym
from mmwave_gym.files.text import naming, parse_json
from mmwave_gym.files.writing import json_text, require_writable, write_whole
from mmwave_gym.validation import overridden

from ..learning import storage
from .settings import Training
from .trainer import Trainer

CHECKPOINT, CURVE, CURVE_PLOT, TENSORBOARD = "checkpoint.safetensors", "curve.json", "learning-curve.png", "tensorboard"


@dataclasses.dataclass
class Progress:
    steps: int = 0
    seconds: float = 0.0
    curve: list[dict[str, float]] = dataclasses.field(default_factory=list)  # steps, seconds, value
    trainer: dict[str, float] = dataclasses.field(default_factory=dict)


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        require_writable(path / storage.DESCRIPTION)

    def require_vacant(self, overwrite: bool) -> None:
        if (self.path / storage.DESCRIPTION).exists():
            if not overwrite:
                raise ValueError(f"{self.path} holds a run: use --resume, --overwrite or another --out")
        elif self.path.exists() and any(not entry.name.startswith(".") for entry in self.path.iterdir()):
            raise ValueError(f"{self.path} is not empty, and holds no run: use another --out")

    def clear(self) -> None:
        """Remove what a run wrote, and nothing else."""
        for name in (CHECKPOINT, storage.WEIGHTS, CURVE, CURVE_PLOT):
            (self.path / name).unlink(missing_ok=True)
        shutil.rmtree(self.path / TENSORBOARD, ignore_errors=True)

    def describe(self, settings: Training, arguments: Mapping[str, Any], network: type) -> None:
        document = {"format": storage.RUN_FORMAT, "version": mmwave_gym.__version__, "network": network.__name__}
        write_whole(
            self.path / storage.DESCRIPTION, json_text(document | {"settings": settings, "arguments": arguments})
        )

    def save(self, trainer: Trainer, progress: Progress) -> None:
        weights = trainer.network.state_dict()
        if not all(tensor.isfinite().all() for tensor in weights.values()):
            raise ValueError(f"training diverged by step {progress.steps:,}; lower learning_rate")
        progress.trainer = trainer.extra_state()
        parts = {"network": weights, "optimizer": trainer.optimizer.tensors()}
        tensors = {f"{part}/{name}": tensor for part, group in parts.items() for name, tensor in group.items()}
        storage.write_tensors(self.path / CHECKPOINT, tensors, progress=json.dumps(dataclasses.asdict(progress)))
        storage.write_tensors(self.path / storage.WEIGHTS, weights)

    def save_curve(self, progress: Progress, metric: str, pcds: float) -> None:
        document = {"format": storage.RUN_FORMAT, "metric": metric, "pcds": pcds, "points": progress.curve}
        write_whole(self.path / CURVE, json_text(document))

    def restore(self, trainer: Trainer) -> Progress:
        if not (self.path / CHECKPOINT).exists() and not (self.path / storage.WEIGHTS).exists():
            return Progress()  # stopped before its first checkpoint
        tensors, notes = storage.read_tensors(self.path / CHECKPOINT)
        weights, optimizer = (
            {name.removeprefix(part): tensor for name, tensor in tensors.items() if name.startswith(part)}
            for part in ("network/", "optimizer/")
        )
        with naming(self.path / CHECKPOINT):
            progress = overridden(Progress(), parse_json(notes.get("progress", "")))
            storage.set_weights(trainer.network, weights)
        trainer.optimizer.restore(optimizer)
        trainer.restore(progress.trainer)
        return progress
