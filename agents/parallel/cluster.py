"""Workers on a Ray cluster."""

import copy
import importlib.util
import logging
import re
import socket
from collections.abc import Iterator, Sequence
from typing import Any

from mmwave_gym.basics.extras import MissingExtraError, require_extra

from .pool import Outcome, Parcel, Pool, Work, attempt, packed

CONNECT_TIMEOUT_S = 5.0
FROM_OUTSIDE = "From a machine outside the cluster, give ray://HOST:10001, the port of Ray's client."


class RayPool(Pool):
    """It joins the cluster with its first task. Ray runs a task again if its worker or its node dies."""

    def __init__(self, address: str) -> None:
        _require_cluster(address)
        self._address = address
        self._has_joined = False
        self._places: dict[Any, int] = {}  # of the tasks under way, by Ray's references to them

    def close(self) -> None:
        import ray

        self._cancel_the_unwanted()
        if self._has_joined:
            ray.shutdown()

    def as_they_come(self, work: Work, tasks: Sequence[object]) -> Iterator[tuple[int, Outcome]]:
        import ray

        if not tasks:
            return
        parcel = Parcel(packed(work))
        self._join()
        self._cancel_the_unwanted()
        stored: Any = ray.put(parcel)
        remote = ray.remote(attempt).options(num_cpus=1, scheduling_strategy="SPREAD")
        self._places = {remote.remote(stored, task): place for place, task in enumerate(tasks)}
        while self._places:
            for reference in ray.wait(list(self._places), timeout=1)[0]:
                try:
                    outcome = copy.deepcopy(ray.get(reference))  # Ray's own arrays are read-only
                except ray.exceptions.RayError as error:
                    outcome = Outcome(None, f"{type(error).__name__}: {str(error).strip().splitlines()[-1]}")
                yield self._places.pop(reference), outcome

    def _join(self) -> None:
        import ray

        if ray.is_initialized():
            return
        try:
            ray.init(address=self._address, logging_level=logging.ERROR, log_to_driver=False)
        except (ConnectionError, RuntimeError, TimeoutError) as error:
            cause = str(error).strip().splitlines()[0]
            raise ValueError(f"cannot join the Ray cluster at {self._address}: {cause} {FROM_OUTSIDE}") from None
        self._has_joined = True

    def _cancel_the_unwanted(self) -> None:
        import ray

        while self._places:
            ray.cancel(self._places.popitem()[0])


def _require_cluster(address: str) -> None:
    """Ray itself would keep trying a wrong address for minutes."""
    require_extra("cluster", "work on Ray")
    if address == "auto":
        return
    if not (parts := re.fullmatch(r"(?:ray://)?\[?(.+?)\]?:(\d{1,5})", address)) or int(parts[2]) >= 2**16:
        raise ValueError(f"a Ray address is HOST:PORT, ray://HOST:PORT or auto; got {address!r}")
    if address.startswith("ray://") and importlib.util.find_spec("grpc") is None:
        raise MissingExtraError("a ray:// address needs Ray's client: pip install 'ray[client]'")
    try:
        socket.create_connection((parts[1], int(parts[2])), CONNECT_TIMEOUT_S).close()
    except OSError as error:
        raise ValueError(f"no Ray cluster answers at {address}: {error.strerror or error}") from None
