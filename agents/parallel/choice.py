"""From a command's `workers` and `ray` to the pool that they mean."""

import contextlib

from mmwave_gym.basics.validation import whole

from .cluster import RayPool
from .local import LocalPool
from .pool import Pool
from .worker import leave_if_a_worker_is_importing


def pool_if_any(workers: int, ray: str | None) -> contextlib.AbstractContextManager[Pool | None]:
    """With one worker there is no pool, and this process does the work."""
    if whole("workers", workers, 1) > 1 and ray is not None:
        raise ValueError("give workers or ray, not both")
    if ray is not None:
        return RayPool(ray)
    if workers == 1:
        return contextlib.nullcontext()
    leave_if_a_worker_is_importing()
    return LocalPool(workers)
