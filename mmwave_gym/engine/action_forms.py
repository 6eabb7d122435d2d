"""The two forms of an action: one link, or a score for each link, which makes a whole pairing."""

import operator

import numpy as np
from gymnasium import spaces

from ..basics.kinds import Action, Array, Space
from ..basics.validation import brief, choice

ACTION_FORMS = ("links", "scores")


def takes_scores(form: object) -> bool:
    return choice("actions", form, ACTION_FORMS) == "scores"


def action_space(action_count: int, by_scores: bool) -> Space:
    return spaces.Box(-1, 1, (action_count,), np.float32) if by_scores else spaces.Discrete(action_count)


def checked_action(action: Action, action_count: int) -> int:
    try:
        number = operator.index(action)
    except TypeError:
        number = -1
    if not 0 <= number < action_count:
        raise ValueError(f"action must be a whole number from 0 to {action_count - 1}, got {brief(action)}")
    return number


def checked_actions(actions: object, count: int, action_count: int) -> Array:
    array = np.asarray(actions)
    if array.shape != (count,) or array.dtype.kind not in "iu":
        raise ValueError(f"actions must be {count} whole numbers, got shape {array.shape} of {array.dtype}")
    checked = array.astype(np.int64, order="C")
    if checked.view(np.uint64).max() >= action_count:  # a negative number reads as a huge one
        outside = array[(checked < 0) | (checked >= action_count)][0]
        raise ValueError(f"action must be a whole number from 0 to {action_count - 1}, got {outside}")
    return checked


def checked_scores(scores: object, shape: tuple[int, ...]) -> Array:
    """A copy, as compiled code takes it."""
    array = np.asarray(scores)
    if array.shape != shape or array.dtype.kind not in "fiub":
        raise ValueError(
            f'with actions="scores", a step takes a number for each action, in shape {shape}; '
            f"got shape {array.shape} of {array.dtype}"
        )
    checked = array.astype(np.float64, order="C")
    if np.isnan(checked.min()):
        *cell, action = np.argwhere(np.isnan(checked))[0].tolist()
        where = f" of sub-environment {cell[0]}" if cell else ""
        raise ValueError(f"the score of action {action}{where} is NaN; give -inf to an action that must not be taken")
    return checked
