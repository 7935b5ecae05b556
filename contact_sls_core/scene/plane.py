"""Whether a measured pose lies where a line or planar object can be."""

from ..base.arrays import Array
from .scenario import Scenario

HEIGHT_TOLERANCE = 0.02
"""An object may be seen this far off its height or line, beyond the declared errors, in m."""

TILT_TOLERANCE = 0.15
"""A planar object may be seen to tilt by this much, beyond the declared errors, in rad."""


def plane_faults(
    scenario: Scenario,
    position: Array,
    tilt: float,
    height_tolerance: float = HEIGHT_TOLERANCE,
    tilt_tolerance: float = TILT_TOLERANCE,
) -> str:
    """Return how a line or planar object is seen where it cannot be, or an empty string.

    ``position`` is its x, y and z in the world, and ``tilt`` the angle of its z axis from the
    vertical. A value that is NaN was not measured, and is no fault.
    """
    body, motion, noise = scenario.scene.object, scenario.scene.object_motion, scenario.uncertainty
    if not motion.rests_on_table:
        return ""
    rise, allowed = (
        position[2] - body.height,
        height_tolerance + noise.position_noise + noise.position_bias,
    )
    faults = []
    if abs(rise) > allowed:
        faults.append(
            f"the object's height is {position[2]:.3f} m, which is {abs(rise):.3f} m "
            f"{'above' if rise > 0.0 else 'below'} the scenario's"
        )
    if motion.translations < 2 and abs(position[1]) > allowed:
        faults.append(f"the object is {abs(position[1]):.3f} m beside its line")
    if motion.turns and tilt > tilt_tolerance + noise.angle_noise + noise.angle_bias:
        faults.append(f"the object's tilt is {tilt:.2f} rad")
    return ", and ".join(faults)
