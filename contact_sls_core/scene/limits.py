"""The largest inputs that are accepted. All lie well above real use."""

from ..exceptions import InputError
from .scenario import Scenario

SCENARIO_BYTES = 1 << 20
"""Size of a scenario file."""

URDF_BYTES = 16 << 20
"""Size of a URDF or xacro file."""

XACRO_SECONDS = 20
"""Time in which a xacro file must expand."""

MESH_BYTES = 128 << 20
"""Size of a collision mesh file."""

VALUES = 100_000
"""Keys and values in a scenario file, with every alias expanded."""

DEPTH = 32
"""Nesting of lists and mappings in a scenario file."""

HORIZON = 2000
"""Steps of a plan."""

JOINTS = 64
"""Moving joints of all robots together."""

LINKS = 1000
"""Links of one URDF."""

SHAPES = 512
"""Collision shapes of robots, object and surroundings together."""

VERTICES = 256
"""Vertices of one polytope."""

CONTACTS = 256
"""Pairs of shapes that may exchange force."""

CLEARANCES = 4096
"""Pairs of shapes that must keep apart."""

REGION_FACES = 256
"""Faces of the region in which the object must stay."""


def check(count: int, limit: int, what: str) -> None:
    """Refuse ``count`` of ``what``, a plural such as ``"joints"``, past ``limit``.

    Raises:
        InputError: There are too many.
    """
    if count > limit:
        raise InputError(f"too many {what}: {count}, and the limit is {limit}")


def check_scenario(scenario: Scenario) -> None:
    """Refuse a scenario that is past any of the limits, wherever it came from.

    Raises:
        InputError: It is; the message says which.
    """
    scene = scenario.scene
    check(scenario.horizon, HORIZON, "steps in the horizon")
    check(len(scene.joints), JOINTS, "joints")
    check(len(scene.shapes), SHAPES, "shapes")
    check(len(scene.unlisted_shapes), SHAPES, "unlisted shapes")
    check(len(scene.contacts), CONTACTS, "contact pairs")
    check(len(scene.clearances), CLEARANCES, "clearance pairs")
    check(len(scenario.region), REGION_FACES, "faces of the region")
    for shape in scene.shapes + scene.unlisted_shapes:
        check(len(shape.vertices), VERTICES, f"vertices in {shape.name!r}")
