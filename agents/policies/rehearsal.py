"""How a policy that picks one link at a time plays `actions="scores"`: it tries its pairing out, and takes it back."""

from collections.abc import Callable, Sequence

import numpy as np

from mmwave_gym.basics.kinds import Array, Obs
from mmwave_gym.core.actions import CLOSE
from mmwave_gym.engine.view import View


def scores_in_order(actions: Sequence[int] | Array, action_count: int) -> Array:
    """Scores that take these links in this order, as far as they fit, and then close. All lie within the space."""
    scores = np.full(action_count, -1, np.float32)
    scores[actions] = np.arange(len(actions), 0, -1) / max(len(actions), 1)
    scores[CLOSE] = 0
    return scores


def _step(view: View, action: int) -> bool:
    """Add a link unless that closes the pairing, so that nothing is seen of what follows. Says whether it did."""
    batch = view.batch
    if action == CLOSE or not batch.current["action_mask"][view.index, action]:
        return False
    before = batch.saved(view.index)
    batch.step_one(view.index, action)
    if batch.open_links[view.index]:
        return True
    batch.put_back(view.index, before)
    return False


def rehearse(views: Sequence[View], first_actions: Array, ask: Callable[[Obs], Array]) -> Array:
    """Scores for each view's pairing. `ask` gives the policy's actions for a batch of raw observations."""
    before = [view.batch.saved(view.index) for view in views]
    plans = [[int(action)] for action in first_actions]
    try:
        going_on = [place for place, view in enumerate(views) if _step(view, plans[place][-1])]
        while going_on:
            actions = ask(_observations_of(views))
            for place in going_on:
                plans[place].append(int(actions[place]))
            going_on = [place for place in going_on if _step(views[place], plans[place][-1])]
    finally:
        for view, saved in zip(views, before, strict=True):
            view.batch.put_back(view.index, saved)
    links = [[action for action in plan if action != CLOSE] for plan in plans]
    return np.array([scores_in_order(own, views[0].batch.action_count) for own in links])


def _observations_of(views: Sequence[View]) -> Obs:
    keys = views[0].batch.current
    return {key: np.array([view.batch.current[key][view.index] for view in views]) for key in keys}
