"""One task of a sweep: a policy at one point of the grid, with one seed."""

import contextlib
import dataclasses
import hashlib
import importlib.util
import json
import os
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

from mmwave_gym.files.writing import plain

from ..environments import make_env
from ..evaluation.episodes import play_episode
from ..extras import require_extra
from ..policies.names import import_object, is_import_path, parse_policy
from ..policies.registry import make_policy
from ..streams import Stream
from ..training.settings import ALGOS, Training

TRAINING_SETTINGS = tuple(
    field.name for field in dataclasses.fields(Training) if field.name not in ("algo", "env", "seed")
)


class Task(NamedTuple):
    env: str
    arguments: dict[str, Any]
    policy: str  # the name of an algorithm is trained first
    training: dict[str, Any]
    seed: int
    episodes: int
    folder: str  # that relative paths start from

    def key(self) -> str:
        """The same for the same work, and another once a file that it reads has changed."""
        target = parse_policy(self.policy)[0]
        stamps = [_stamp(source) for source in (self.arguments.get("scenario"), _file_behind(target))]
        work = [*plain(self._replace(folder="")), stamps]
        return hashlib.sha256(json.dumps(work, sort_keys=True).encode()).hexdigest()[:16]


def _file_behind(target: str) -> str | None:
    if os.path.isdir(target):
        return os.path.join(target, "weights.safetensors")
    if not is_import_path(target):
        return None
    import_object(target)
    module = importlib.util.find_spec(target.partition(":")[0].removesuffix(".py"))
    return module.origin if module else None


def _stamp(source: Any) -> list[str]:
    if not isinstance(source, str | os.PathLike):
        return []
    files = sorted(Path(source).rglob("*.json")) if os.path.isdir(source) else [Path(source)]
    digests = []
    for path in filter(Path.is_file, files):
        with path.open("rb") as file:
            digests.append(hashlib.file_digest(file, "sha256").hexdigest())
    return digests


class Product(NamedTuple):
    metrics: dict[str, list[float]]  # one value an episode
    run_files: dict[str, bytes]  # they travel with the result, since a cluster may share no disk


def run_task(task: Task) -> Product:
    with contextlib.chdir(task.folder if os.path.isdir(task.folder) else "."):
        env = make_env(task.env, **task.arguments)
        trains = parse_policy(task.policy)[0] in ALGOS
        actor, run_files = _train(task) if trains else (task.policy, {})
        policy = make_policy(actor, env)
        outcomes = [
            play_episode(env, policy, Stream.EVALUATION.seed(task.seed, index)) for index in range(task.episodes)
        ]
    return Product({name: [each[name] for each in outcomes] for name in outcomes[0] if name != "seconds"}, run_files)


def _train(task: Task) -> tuple[Any, dict[str, bytes]]:
    require_extra("train", "training")
    from ..policies.learned import NetworkPolicy
    from ..training.loop import train

    algo, options = parse_policy(task.policy)
    with tempfile.TemporaryDirectory() as folder:
        network = train(folder, algo=algo, env=task.env, seed=task.seed, **(task.training | options), **task.arguments)
        files = filter(Path.is_file, Path(folder).rglob("*"))
        return NetworkPolicy(network, frozen=True), {str(path.relative_to(folder)): path.read_bytes() for path in files}
