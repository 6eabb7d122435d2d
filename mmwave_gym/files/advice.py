"""Spells the option that a file needs, with blanks that only the user can fill. It ends its message."""

from . import inputs


def scenario_option(name: str, *keys: str) -> str:
    """An option of `Cell.load`, as in `--unit ?` or `--columns x=? y=?`."""
    blanks = " ".join(f"{key}=?" for key in keys) or "?"
    return _for_this_user(f"{name}={_in_python(keys)}", f"--{name} {blanks}")


def arrival_option(name: str, *keys: str) -> str:
    """An option of a trace, as in `--arrival-options columns=time=?,size=?`."""
    return reading_option("arrival_options", name, *keys)


def reading_option(argument: str, name: str, *keys: str) -> str:
    """One of the options that an argument of an environment holds, as in `--track-options up=?`."""
    blanks = ",".join(f"{key}=?" for key in keys) or "?"
    flag = argument.replace("_", "-")
    return _for_this_user(f"{argument}={{{name!r}: {_in_python(keys)}}}", f"--{flag} {name}={blanks}")


def _in_python(keys: tuple[str, ...]) -> str:
    return "{" + ", ".join(f"{key!r}: ?" for key in keys) + "}" if keys else "?"


def _for_this_user(in_python: str, flag: str) -> str:
    return flag if inputs.is_on_the_command_line() else f"{in_python}, or on the command line {flag}"
