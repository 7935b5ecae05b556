"""The largest inputs that are accepted. All limits lie well above what real use needs."""

from ..exceptions import InputError
from .scenario import Scenario

SCENARIO_BYTES = 1 << 20
"""The largest size of a scenario file, in bytes."""

URDF_BYTES = 16 << 20
"""The largest size of a URDF or xacro file, in bytes."""

XACRO_SECONDS = 20
"""The time within which a xacro file must expand, in s."""

MESH_BYTES = 128 << 20
"""The largest size of a collision mesh file, in bytes."""

MESH_SECONDS = 60
"""The time within which a mesh must be read, in s."""

MESH_MEMORY = 1536 << 20
"""The memory within which a mesh must be read, in bytes."""

MESH_PARTS = 128
"""The largest number of convex parts of one mesh."""

DECOMPOSITION_SECONDS = 120
"""The time for each try at cutting a mesh into convex parts, in s. Otherwise it stays its hull."""

LOG_BYTES = 256 << 20
"""The largest size of a CSV file of recorded runs, in bytes."""

VALUES = 100_000
"""The largest number of keys and values in a scenario file, with every alias expanded."""

DEPTH = 32
"""The deepest nesting of lists and mappings in a scenario file."""

VIA_POSES = 32
"""The largest number of poses before the goal, in a scenario file."""

HORIZON = 2000
"""The largest number of steps in a plan."""

JOINTS = 64
"""The largest number of moving joints of all robots together, and also that of mimic joints."""

LINKS = 1000
"""The largest number of links in one URDF."""

SHAPES = 512
"""The largest number of collision shapes of the robots, object and surroundings together."""

VISUALS = 2048
"""The largest number of visual geometries. Further ones are not drawn."""

VERTICES = 256
"""The largest number of vertices of one polytope."""

CONTACTS = 256
"""The largest number of pairs of shapes that may exchange force."""

CLEARANCES = 4096
"""The largest number of pairs of shapes that must keep apart."""

REGION_FACES = 256
"""The largest number of faces of the region in which the object must stay."""


def check(count: int, limit: int, what: str) -> None:
    """Refuse a ``count`` above ``limit``. ``what`` is a plural for the message, like ``"joints"``.

    Raises:
        InputError: The count exceeds the limit.
    """
    if count > limit:
        raise InputError(f"too many {what}: {count}, and the limit is {limit}")


def check_scenario(scenario: Scenario) -> None:
    """Refuse a scenario that exceeds any of the limits, wherever it came from.

    Raises:
        InputError: A limit is exceeded. The message says which one.
    """
    scene = scenario.scene
    check(scenario.horizon, HORIZON, "steps in the horizon")
    check(len(scene.joints), JOINTS, "joints")
    check(len(scene.mimics), JOINTS, "mimic joints")
    check(len(scene.visuals), VISUALS, "visuals")
    check(len(scene.shapes), SHAPES, "shapes")
    check(len(scene.unlisted_shapes), SHAPES, "unlisted shapes")
    check(len(scene.contacts), CONTACTS, "contact pairs")
    check(len(scene.clearances), CLEARANCES, "clearance pairs")
    check(len(scenario.region), REGION_FACES, "faces of the region")
    for shape in scene.shapes + scene.unlisted_shapes:
        check(len(shape.vertices), VERTICES, f"vertices in {shape.name!r}")
