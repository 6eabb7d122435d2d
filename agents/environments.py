"""From what `env=` says to a task and its environment, and from an environment back to its tasks."""

import contextlib
import dataclasses
import inspect
import sys
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import gymnasium
from gymnasium.envs.registration import EnvSpec, load_env_creator

from mmwave_gym.basics.kinds import Arguments, Env
from mmwave_gym.basics.names import ids_of
from mmwave_gym.basics.validation import as_changes, brief, suggestion
from mmwave_gym.engine.settings import UnknownArgumentError, refuse_unknown
from mmwave_gym.tasks import TASKS, Flag, Task
from mmwave_gym.wrappers import ObeyMask

from .imports import import_module, resolved

WrapperLike = Callable[[Env], Env] | str | None  # a text is module:object

DEFAULT_ENV = "cell"


class NamedEnv(NamedTuple):
    """What `env=` names: an id, and the task that it is judged and trained as."""

    task: Task
    id: str
    module: str = ""  # to import first

    @property
    def is_the_tasks_own(self) -> bool:
        """If not, it may differ from the task's environment in any way, and the task's shortcuts do not apply."""
        return self.id == self.task.id

    @property
    def label(self) -> str:
        """What a run or a result stores. It names no module, so that loading imports none."""
        return self.task.name if self.is_the_tasks_own else self.id

    @property
    def address(self) -> str:
        """What another process finds it by."""
        return f"{self.module}:{self.label}" if self.module else self.label

    @property
    def identity(self) -> dict[str, str]:
        return {"name": self.task.name, "id": self.id}

    @property
    def spec(self) -> EnvSpec:
        return gymnasium.spec(self.id)

    def spelt_out(self, arguments: Arguments) -> dict[str, Any]:
        """In a form that means the same once it has been stored, where a `Room` or a `Radio` becomes all its fields."""
        return {
            name: as_changes(value) if name in self.task.own_defaults else value for name, value in arguments.items()
        }

    @property
    def flags(self) -> dict[str, Flag]:
        """The environment's arguments: the task's flags, and whatever else its constructor names."""
        entry_point = self.spec.entry_point
        if isinstance(entry_point, str) and entry_point.startswith("mmwave_gym."):
            return dict(self.task.flags)  # they are complete, and loading the class would make --help slow
        parameters = inspect.signature(_creator_of(self.spec)).parameters.values()
        named = [each.name for each in parameters if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)]
        takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters)
        flags = dict(self.task.flags) if takes_any else {}
        return flags | {name: self.task.flags.get(name, Flag(None, "value", "")) for name in named}


def find_env(env: str) -> NamedEnv:
    """From a task's name or an id, with "module:" before it if a module must be imported first."""
    if not isinstance(env, str):
        raise ValueError(f"env must be a task's name or an id, got {brief(env)}")
    module, _, name = env.rpartition(":")
    if module == "mmwave_gym":
        module = ""
    if module:
        import_module(module, f"the environment {env}")
    for task in TASKS.values():
        if name in (task.name, task.id):
            return NamedEnv(task, task.id, module)
    if name not in gymnasium.registry:
        raise ValueError(
            f"unknown env {brief(name)}{suggestion(name, TASKS)}; allowed: {', '.join(TASKS)}, or a registered id. "
            "Put module: before one that a module of yours registers"
        )
    tasks = _tasks_of_class(_class_of(gymnasium.spec(name)))
    if not tasks:
        raise ValueError(f"{name} is no subclass or wrapper of a task's environment; call register_task for it")
    return NamedEnv(tasks[0], name, module)


def _creator_of(spec: EnvSpec) -> Any:
    return load_env_creator(spec.entry_point) if isinstance(spec.entry_point, str) else spec.entry_point


def _class_of(spec: EnvSpec) -> type:
    """Of the environment inside any wrappers."""
    try:
        creator = _creator_of(spec)
        if inspect.isclass(creator) and not issubclass(creator, gymnasium.Wrapper):
            return creator
        with contextlib.closing(creator(**spec.kwargs)) as made:
            return type(made.unwrapped)
    except (TypeError, ImportError, gymnasium.error.Error) as error:
        raise ValueError(f"cannot make {spec.id} to see what task it is: {error}") from None


def _loaded_creator(task: Task) -> object:
    """None if its module is not loaded, in which case nothing can be a subclass of it."""
    entry_point = gymnasium.spec(task.id).entry_point
    if not isinstance(entry_point, str):
        return entry_point
    module, _, name = entry_point.partition(":")
    return getattr(sys.modules.get(module), name, None)


def _tasks_of_class(env_class: type) -> list[Task]:
    """The nearest base first. Of several tasks with one class, the first that was registered counts."""
    by_class = {id(_loaded_creator(task)): task for task in reversed(TASKS.values())}
    return [by_class[id(base)] for base in env_class.__mro__ if id(base) in by_class]


def layers_of(env: object) -> Iterator[tuple[object, bool]]:
    """The environment and all that it wraps or holds, each with whether it is a wrapper."""
    attributes = getattr(env, "__dict__", {})
    inner = attributes.get("env") or attributes.get("venv")
    yield env, inner is not None
    if inner is not None:
        yield from layers_of(inner)
    else:
        for member in attributes.get("envs", ()):
            yield from layers_of(member)


def innermost_layers(env: object) -> list[Any]:
    """The single or native vector environments that do the work, as far as they are in this process."""
    layers = [getattr(layer, "native", layer) for layer, wraps in layers_of(env) if not wraps]
    return [layer for layer in layers if isinstance(layer, gymnasium.Env) or hasattr(layer, "env_class")]


def tasks_of(env: object) -> list[Task]:
    """The task of its id, and then those of the classes that it builds on. None are known of one in another process."""
    for layer in innermost_layers(env)[:1]:
        own = [task for task in TASKS.values() if layer.spec is not None and task.id == layer.spec.id]
        inherited = _tasks_of_class(getattr(layer, "env_class", type(layer)))
        return own + [task for task in inherited if task not in own]
    return []


def make_env(env: str, wrapper: WrapperLike = None, **arguments: object) -> Env:
    """The environment that `env` names, with a user's wrapper if there is one. Either way, it obeys its mask."""
    made = _as_registered(find_env(env), arguments)
    if wrapper is None:
        return made
    wrapped = resolved("wrapper", wrapper)(made)
    if not isinstance(wrapped, gymnasium.Env) or wrapped.unwrapped is not made.unwrapped:
        raise ValueError(f"a wrapper must take an environment and return it, wrapped; got {brief(wrapped)}")
    return ObeyMask(wrapped)


def _as_registered(named: NamedEnv, arguments: Arguments) -> Env:
    """As `gymnasium.make` makes it, but that would add every argument to an error's message."""
    spec = dataclasses.replace(named.spec, kwargs=named.spec.kwargs | dict(arguments))
    creator = _creator_of(spec)
    try:
        inspect.signature(creator).bind(**spec.kwargs)
    except TypeError as error:
        _refuse_unknown(named, spec.kwargs)
        raise ValueError(f"cannot make {named.id}: {error}") from None
    made = creator(**spec.kwargs)
    made.unwrapped.spec = dataclasses.replace(spec, max_episode_steps=None, additional_wrappers=())
    if spec.max_episode_steps is not None:
        made = gymnasium.wrappers.TimeLimit(made, spec.max_episode_steps)
    for wrapper in spec.additional_wrappers:
        made = load_env_creator(wrapper.entry_point)(env=made, **wrapper.kwargs or {})
    obeys_its_mask = type(made).__module__.startswith("mmwave_gym.envs.")
    return made if obeys_its_mask else ObeyMask(made)


def _refuse_unknown(named: NamedEnv, arguments: Arguments) -> None:
    try:
        refuse_unknown(named.id, arguments, list(named.flags))
    except UnknownArgumentError as error:
        others = [f"--env {name}" for name, task in TASKS.items() if task.flags.keys() >= arguments.keys()]
        hint = f". These arguments are those of {' or '.join(others)}" if others else ""
        raise UnknownArgumentError(f"{error}{hint}") from None


def recorded_traces(env: Env) -> dict[str, dict[str, str]]:
    """The key that a run or a result gains where its environment replays any: their fingerprints, by file."""
    traces = getattr(env.unwrapped, "traces", None)
    return {"traces": traces} if traces and isinstance(traces, dict) else {}


def picks_nodes_by_id(env: Env, arguments: Arguments) -> bool:
    """Whether these arguments have a number that means a file's id, where before 0.3 it meant a node's place."""
    texts = {each for value in arguments.values() for each in _listed(value) if isinstance(each, str)}
    for cell in getattr(env.unwrapped, "fixed_cells", []):
        if any(number in texts and number != str(place) for place, number in enumerate(ids_of(cell.names))):
            return True
    return False


def _listed(value: object) -> Iterable[object]:
    return value if isinstance(value, list | tuple) else [value]


def unwrapped(env: Env) -> Any:
    """The environment inside all wrappers, with whatever attributes its task gives it."""
    return env.unwrapped
