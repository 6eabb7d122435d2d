"""Traces a Sionna RT scene."""

import contextlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...extras import require_extra
from ...site import Site
from ...validation import Floats, brief, float_array
from .qd import direction


@contextlib.contextmanager
def _borrowed(scene: Any, positions: Floats, frequency_ghz: float) -> Iterator[None]:
    """The scene with a transmitter and a receiver of one isotropic element at each node, and no other."""
    from sionna import rt

    devices = [*scene.transmitters.values(), *scene.receivers.values()]
    frequency = scene.frequency
    arrays = {name: getattr(scene, name) for name in ("_tx_array", "_rx_array")}
    try:
        for device in devices:
            scene.remove(device.name)
        scene.frequency = frequency_ghz * 1e9
        scene.tx_array = scene.rx_array = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="V")
        for node, place in enumerate(positions.tolist()):
            scene.add([rt.Transmitter(f"mmwave-gym-tx-{node}", place), rt.Receiver(f"mmwave-gym-rx-{node}", place)])
        yield
    finally:
        for name in [*scene.transmitters, *scene.receivers]:
            scene.remove(name)
        scene.frequency = frequency
        for name, array in arrays.items():  # the public setters refuse None, which a new scene has
            setattr(scene, name, array)
        for device in devices:
            scene.add(device)


def trace_scene(
    scene: Any, positions: ArrayLike, frequency_ghz: float, options: Mapping[str, Any]
) -> tuple[Floats, Floats]:
    """Each ordered pair's strongest path: its gain in dB, and its direction of departure."""
    require_extra("sionna", "Cell.from_sionna")
    from sionna import rt

    if not isinstance(scene, rt.Scene):
        raise ValueError(f"scene must be what sionna.rt.load_scene gives, got {brief(scene)}")
    places = float_array("positions", positions)
    if places.shape != (size := Site(positions=places).size, 3):
        raise ValueError(f"positions must be n × 3, with heights, to stand in a scene; got shape {places.shape}")
    with _borrowed(scene, places, frequency_ghz):
        paths = rt.PathSolver()(scene, **{"max_depth": 2, **options, "synthetic_array": True})
        # Sionna puts the receiver first.
        real, imaginary, azimuth, zenith = (
            np.array(part, float).reshape(size, size, -1).swapaxes(0, 1) if np.size(part) else np.zeros((size, size, 1))
            for part in map(np.asarray, (*paths.a, paths.phi_t, paths.theta_t))
        )
    power = np.nan_to_num(real**2 + imaginary**2, nan=0, posinf=0) * ~np.eye(size, dtype=bool)[..., None]
    strongest = power.argmax(axis=-1, keepdims=True)
    power, azimuth, zenith = (np.take_along_axis(part, strongest, -1)[..., 0] for part in (power, azimuth, zenith))
    with np.errstate(divide="ignore"):
        return 10 * np.log10(power), np.where(power[..., None] > 0, direction(azimuth, zenith), 0)
