"""Users' objects, named as "module:object"."""

import hashlib
import importlib
import importlib.util
import os
import re
import sys
from pathlib import Path
from typing import Any

from mmwave_gym.basics.validation import brief
from mmwave_gym.files import inputs

_digests: dict[str, tuple[Path, str]] = {}  # of each module's file, as this process imported it


def is_import_path(target: str) -> bool:
    return re.fullmatch(r"\w+(\.\w+)*:\w+(\.\w+)*", target) is not None


def import_module(name: str, wanted_for: str) -> Any:
    """The module may lie in the working directory."""
    name = name.removesuffix(".py")
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    try:
        if (name not in sys.modules or name not in _digests) and (path := file_of(name)):
            _digests[name] = path, hashlib.sha256(path.read_bytes()).hexdigest()
        module = importlib.import_module(name)
    except (ImportError, SyntaxError) as error:
        raise ValueError(f"cannot import {name!r} for {wanted_for}: {error}") from None
    if name in _digests:
        inputs.note(*_digests[name])
    return module


def import_object(target: str, role: str = "policy") -> Any:
    module_name, _, attributes = target.partition(":")
    found = import_module(module_name, f"the {role} {target}")
    for attribute in attributes.split("."):
        if not hasattr(found, attribute):
            raise ValueError(f"the module {module_name.removesuffix('.py')!r} has no {attributes!r}")
        found = getattr(found, attribute)
    return found


def file_of(target: str) -> Path | None:
    name = target.partition(":")[0].removesuffix(".py")
    if name in sys.modules:
        origin = getattr(sys.modules[name], "__file__", None)
    else:
        importlib.invalidate_caches()
        origin = getattr(importlib.util.find_spec(name), "origin", None)
    return Path(origin) if origin and os.path.isfile(origin) else None


def resolved(role: str, given: object) -> Any:
    """Something callable, given as itself or as "module:object"."""
    found = import_object(given, role) if isinstance(given, str) and is_import_path(given) else given
    if not callable(found):
        raise ValueError(f"{role} must be a function or a class, or module:object; got {brief(given)}")
    return found


def name_of(given: object) -> str:
    """What a run or a result records. It is the same however the object was given."""
    found = getattr(given, "func", given)  # of a partial
    return str(getattr(found, "__name__", type(found).__name__))
