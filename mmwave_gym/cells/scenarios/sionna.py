"""Traces a Sionna RT scene."""

import contextlib
import inspect
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...basics.extras import require_extra
from ...basics.kinds import Arguments
from ...basics.validation import Floats, brief, float_array, known_keys, numbers
from ..site import Site
from .qd import direction

StandIn = str | tuple[float, float]  # an ITU material, or a relative permittivity and a conductivity in S/m
LIKELY_STAND_IN = "concrete"  # defined from 1 to 100 GHz


def _hertz(frequency_ghz: float) -> object:
    """In 32 bits, as a scene holds it. That is just over 60 GHz, where marble's properties end."""
    import mitsuba

    return mitsuba.Float(frequency_ghz * 1e9)


def _properties_of(name: str, stand_in: StandIn, frequency_ghz: float) -> tuple[object, ...]:
    from sionna.rt.radio_materials.itu import itu_material

    if not isinstance(stand_in, str):
        return numbers(f"the permittivity and conductivity for {name}", stand_in, range(2, 3), 0, 1e12)
    try:
        return tuple(itu_material(stand_in.removeprefix("itu_"), _hertz(frequency_ghz)))
    except ValueError:
        raise ValueError(
            f"the stand-in for {name} must be an ITU material that is defined at {frequency_ghz:g} GHz, "
            f"such as {LIKELY_STAND_IN}; got {brief(stand_in)}"
        ) from None


def _is_defined(material: object, frequency_ghz: float) -> bool:
    properties_at = getattr(material, "frequency_update_callback", None)
    try:
        return properties_at is None or properties_at(_hertz(frequency_ghz)) is not None
    except ValueError:
        return False


@contextlib.contextmanager
def _with_stand_ins(scene: Any, stand_ins: Mapping[str, StandIn], frequency_ghz: float) -> Iterator[None]:
    """The scene with these materials' electrical properties replaced. Their thickness and scattering stay."""
    materials = scene.radio_materials
    known_keys("material", stand_ins, materials)
    properties = {name: _properties_of(name, stand_in, frequency_ghz) for name, stand_in in stand_ins.items()}
    if undefined := [
        name for name in sorted(materials.keys() - stand_ins.keys()) if not _is_defined(materials[name], frequency_ghz)
    ]:
        advice = {**stand_ins, **dict.fromkeys(undefined, LIKELY_STAND_IN)}
        raise ValueError(
            f"Sionna has no properties at {frequency_ghz:g} GHz for the scene's {', '.join(undefined)}; "
            f"give a stand-in for each, as in materials={advice!r}"
        )
    with contextlib.ExitStack() as undo:
        for name, values in properties.items():
            for attribute in ("relative_permittivity", "conductivity", "frequency_update_callback"):
                undo.callback(setattr, materials[name], attribute, getattr(materials[name], attribute))
            materials[name].frequency_update_callback = lambda _, values=values: values
        yield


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
    scene: object, positions: ArrayLike, frequency_ghz: float, stand_ins: Mapping[str, StandIn], options: Arguments
) -> tuple[Floats, Floats]:
    """Each ordered pair's strongest path: its gain in dB, and its direction of departure."""
    require_extra("sionna", "Cell.from_sionna")
    from sionna import rt

    if not isinstance(scene, rt.Scene):
        raise ValueError(f"scene must be what sionna.rt.load_scene gives, got {brief(scene)}")
    places = float_array("positions", positions)
    if places.shape != (size := Site(positions=places).size, 3):
        raise ValueError(f"positions must be n × 3, with heights, to stand in a scene; got shape {places.shape}")
    of_the_solver = inspect.signature(rt.PathSolver).parameters.keys()
    of_a_call = inspect.signature(rt.PathSolver.__call__).parameters.keys() - {"self", "scene"}
    known_keys("solver option", options, sorted(of_the_solver | of_a_call))
    solver = rt.PathSolver(**{name: options[name] for name in options.keys() & of_the_solver})
    call_options = {name: options[name] for name in options.keys() & of_a_call}
    with _with_stand_ins(scene, stand_ins, frequency_ghz), _borrowed(scene, places, frequency_ghz):
        paths = solver(scene, **{"max_depth": 2, **call_options, "synthetic_array": True})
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
