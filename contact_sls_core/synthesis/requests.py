"""Checks on what callers ask of the solver."""

from numbers import Integral

from ..exceptions import InputError, UnknownNameError
from ..scene.limits import check_scenario
from ..scene.scenario import Scenario
from .scales import object_size


def check_count(value: object, what: str, least: int) -> None:
    """Raise `InputError` unless ``value`` is a whole number of at least ``least``."""
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{what} must be a whole number of at least {least}, got {value!r}")


def check_request(scenario: Scenario, method: str, methods: tuple[str, ...], seed: int) -> None:
    """Raise `InputError` unless the scenario can be solved by that method."""
    if not isinstance(scenario, Scenario):
        raise InputError(
            f"expected a Scenario, as load_scenario gives, got {type(scenario).__name__}"
        )
    if method not in methods:
        raise UnknownNameError("method", method, methods)
    check_count(seed, "seed", 0)
    check_count(scenario.horizon, "the horizon", 2)
    check_scenario(scenario)
    for what, values in (("starts", scenario.x0), ("is first commanded", scenario.u0)):
        for joint, value in zip(scenario.scene.joints, values, strict=False):
            if not joint.lower <= value <= joint.upper:
                limits = f"{joint.lower:.6g} to {joint.upper:.6g}"
                raise InputError(
                    f"joint {joint.name} {what} at {value:.6g}, outside its limits {limits}"
                )


def check_start(scenario: Scenario) -> None:
    """Raise `InputError` if the object starts far inside a shape; noise makes a small overlap."""
    scene = scenario.scene
    distances = scenario.system.distances(scenario.x0, scene.contacts)
    if distances.min(initial=0.0) < -0.15 * object_size(scene):
        shape = scene.shapes[scene.contacts[distances.argmin()][0]]
        raise InputError(f"the object starts {-1e3 * distances.min():.0f} mm inside {shape.name}")
