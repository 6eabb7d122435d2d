"""Runs the same tasks on a Ray cluster."""

import importlib.util
import logging
import re
import socket
from collections.abc import Callable, Generator, Sequence
from typing import Any

from mmwave_gym.basics.extras import MissingExtraError, require_extra

from .workers import Finished, attempt

CONNECT_TIMEOUT_S = 5.0
FROM_OUTSIDE = "From a machine outside the cluster, give ray://HOST:10001, the port of Ray's client."


def require_cluster(address: str) -> None:
    """Ray itself would keep trying a wrong address for minutes."""
    require_extra("cluster", "a sweep on Ray")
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


def run_on_ray(
    function: Callable[[Any], Any], tasks: Sequence[object], address: str
) -> Generator[Finished, None, None]:
    """The outcomes, as they come. Ray runs a task again if its worker or its node dies."""
    import ray

    ours = not ray.is_initialized()
    if ours:
        try:
            ray.init(address=address, logging_level=logging.ERROR, log_to_driver=False)
        except (ConnectionError, RuntimeError, TimeoutError) as error:
            raise ValueError(
                f"cannot join the Ray cluster at {address}: {str(error).strip().splitlines()[0]} {FROM_OUTSIDE}"
            ) from None
    try:
        remote = ray.remote(attempt).options(num_cpus=1, scheduling_strategy="SPREAD")
        places = {remote.remote(function, place, task): place for place, task in enumerate(tasks)}
        while places:
            for reference in ray.wait(list(places), timeout=1)[0]:
                place = places.pop(reference)
                try:
                    finished = ray.get(reference)
                except ray.exceptions.RayError as error:
                    finished = Finished(place, None, f"{type(error).__name__}: {str(error).strip().splitlines()[-1]}")
                yield finished
    finally:
        if ours:
            ray.shutdown()
