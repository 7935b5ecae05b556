"""Starts at which nothing holds the object up. The first command is given, so no plan mends one."""

from contextlib import suppress

from ..base.arrays import Array
from ..contact.fits import fixed_sides
from ..contact.step import SURFACE
from ..exceptions import SolveError
from ..models import model_of
from ..models.physical import LEAST_SURFACE_ERROR
from ..policy.caveats import ABRUPT
from ..scene.extents import object_radius
from ..scene.scenario import Scenario
from .sampling import parameter_ranges

_ON = 0.02  # radii of the object; it is on a fixed shape that is this near
_BENEATH = 0.3  # and whose normal has at least this upward part
_REMEDY = (
    "start it at rest on a fixed shape or a link, or in a grip whose links touch it and whose "
    "first_command squeezes it, as with object.held"
)


def why_it_falls(scenario: Scenario) -> str:
    """Return that the object falls or topples at the start, or nothing if it may stay.

    An overlap with links counts as a grip only if it is deeper than the object's place is unsure.
    """
    if not can_fall(scenario):
        return ""
    deepest = max(_overlaps(scenario).values(), default=0.0)
    try:
        drop = _drop(scenario, scenario.x0, scenario.u0)
    except SolveError:  # with an overlap, it may be jammed instead
        return "" if deepest else f"the object falls at the start, and never lands; {_REMEDY}"
    if drop:
        return f"the object falls at the start, by {1e3 * drop:.0f} mm; {_REMEDY}"
    return why_it_is_not_gripped(scenario) if deepest <= _unsure(scenario) else ""


def why_it_is_not_gripped(scenario: Scenario) -> str:
    """Return that only an overlap with links holds the object at the start, or else nothing.

    The model pushes such links out, which loads their springs. So the object is tried with the
    links at its surface, and with no more load than the start states.
    """
    if not can_fall(scenario) or not (overlaps := _overlaps(scenario)):
        return ""
    m = scenario.space.n_joints
    try:
        apart = scenario.system.step(scenario.x0, scenario.u0)
    except SolveError:
        return ""
    with suppress(SolveError):  # it never lands
        if not _drop(scenario, apart, apart[:m] + scenario.u0 - scenario.x0[:m]):
            return ""
    return (
        "the object falls at the start unless an overlap holds it: it starts "
        f"{1e3 * max(overlaps.values()):.1f} mm inside {' and '.join(overlaps)}, and its surface "
        f"is only known to {1e3 * _unsure(scenario):.1f} mm; {_REMEDY}"
    )


def rests_at(scenario: Scenario, pose: Array) -> bool:
    """Return whether a spatial object at ``pose`` is on a fixed shape, under gravity."""
    if not can_fall(scenario):
        return False
    scene, (gaps, normals) = scenario.scene, fixed_sides(scenario, pose)
    return bool((gaps[normals @ scene.down < -_BENEATH] < _ON * object_radius(scene)).any())


def _unsure(scenario: Scenario) -> float:
    """Return how far the object's surface may be from where the policy takes it to start, in m."""
    declared, surface = scenario.uncertainty, parameter_ranges(scenario)[1, SURFACE]
    return (
        declared.start_position + declared.position_noise + declared.position_bias + float(surface)
    )


def can_fall(scenario: Scenario) -> bool:
    """Return whether the object is spatial and under gravity, on a model that lets it rest."""
    is_free = not scenario.space.object_motion.rests_on_table
    return is_free and model_of(scenario).has_dry_friction and bool(scenario.scene.gravity.any())


def _overlaps(scenario: Scenario) -> dict[str, float]:
    """Return how far the object starts inside each link or fixed shape that it does, in m."""
    scene, depths = scenario.scene, dict[str, float]()
    distances = scenario.system.distances(scenario.x0, scene.contacts)
    for (shape, _), distance in zip(scene.contacts, distances, strict=True):
        if distance < -LEAST_SURFACE_ERROR:
            name = scene.shapes[shape].owner
            depths[name] = max(depths.get(name, 0.0), -float(distance))
    return depths


def _drop(scenario: Scenario, x: Array, u: Array) -> float:
    """Return how far the object sinks in one step, in m, or 0 if it only settles.

    It settles by as much as its start is uncertain, and with links that sag under it.

    Raises:
        SolveError: The object comes to no rest.
    """
    scene, after = scenario.scene, scenario.system.step(x, u)
    down, position = scene.down, scenario.space.position
    drop = float((after - x)[position] @ down)
    moves = (scene.shape_placements(after) - scene.shape_placements(x))[:, :3, 3] @ down
    sag = max([0.0, *(moves[shape] for shape, _ in scene.contacts)])
    return drop if drop > ABRUPT * object_radius(scene) + _unsure(scenario) + sag else 0.0
