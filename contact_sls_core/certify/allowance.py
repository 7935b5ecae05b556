"""Room in a tube for what the model leaves out."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.ndimage import maximum_filter1d

from ..base.arrays import Array
from ..contact.slipping import slips
from ..models import model_of
from ..models.physical import LEAST_SURFACE_ERROR
from ..models.unmodelled import object_motions
from ..policy.tube import Tube
from ..problem.problem import Problem
from ..scene.extents import object_radius
from ..scene.scenario import Scenario
from ..scene.settings import typical_lever
from .options import Taper, TubeOptions, filled
from .room import cramped_commands, cramped_states

_LARGEST_ALLOWANCE = 0.05  # radii; a small object's allowance in position is cut to this
_CONTACT_ALLOWANCE = 2.0 * LEAST_SURFACE_ERROR  # m; contacts yield unequally, which turns an object


def constant_allowance(scenario: Scenario, options: TubeOptions) -> Array:
    """Return how far a real object that has been moved may be from the model, per coordinate."""
    radius = object_radius(scenario.scene)
    position = min(options.position_allowance, _LARGEST_ALLOWANCE * radius)
    angle = np.hypot(options.angle_allowance, _CONTACT_ALLOWANCE / radius)
    return scenario.space.of_object.tangent(0.0, position, angle)


def object_allowance(
    scenario: Scenario, states: Array, options: TubeOptions, commands: Array | None = None
) -> Array:
    """Return how far a real object may stray from the model at each state, per coordinate."""
    least = constant_allowance(scenario, options)
    return model_of(scenario).object_allowance(scenario, states, commands, least)


def with_link_allowance(problem: Problem, tube: Tube, allowances: tuple[float, ...]) -> Tube:
    """Widen the tube by the largest of ``allowances``, in m at the links, that each step fits.

    All kinematic chains widen together and then each alone, so a cramped one holds no other back.
    The commands get as much as their joints, or less where the setpoints have less room.
    A wider tube holds every rollout that the narrower one did, so a proof stays valid.
    """
    scene = problem.scenario.scene
    choices = np.unique([0.0, *allowances]) / typical_lever(scene)
    roots = np.array([scene.limb(joint) for joint in range(len(scene.joints))])
    chains = [roots == root for root in np.unique(roots)]
    levels = np.zeros((len(tube.reference), len(roots)), int)

    def widened(of_joints: Array, of_commands: Array) -> Tube:
        return _widened(problem, tube, choices[of_joints], choices[of_commands])

    def joints_cramped(tried: Array) -> Array:
        return cramped_states(problem, tube, widened(tried, tried))[:, : len(roots)]

    def commands_cramped(tried: Array) -> Array:
        return cramped_commands(problem.scenario, tube, widened(levels, tried))

    for joints in [np.ones(len(roots), bool), *(chains if len(chains) > 1 else [])]:
        wanted = np.where(joints, len(choices) - 1, levels)
        levels = _highest_fitting(joints_cramped, levels, wanted)
    of_commands = _highest_fitting(commands_cramped, 0 * levels, levels)
    return widened(levels, of_commands) if levels.any() else tube


def with_room(problem: Problem, tube: Tube, commands: Array, options: TubeOptions) -> Tube:
    """Return the tube with the allowances that are added after a proof."""
    options = options.for_model(problem.scenario.model)
    tube = with_link_allowance(problem, tube, filled(options.link_allowances))
    share, taper = filled(options.slip_share), filled(options.taper)
    return with_slip_allowance(problem, tube, commands, share, taper)


def with_slip_allowance(
    problem: Problem, tube: Tube, commands: Array, share: float, taper: Taper
) -> Tube:
    """Widen a spatial object's tube by ``share`` of a step's motion about each step with a slip.

    A step at which a constraint needs that room stays as it is.
    """
    scenario = problem.scenario
    if not share or tube.space.object_motion.rests_on_table:
        return tube
    travel = np.linalg.norm(object_motions(scenario, tube.reference), axis=1)
    room = maximum_filter1d(travel * slips(scenario, tube.reference, commands), 3)
    room = share * tapered(room, taper)[:, None]
    extra = room * tube.space.tangent(0.0, 1.0, 1.0 / object_radius(scenario.scene))

    def widened(taken: Array) -> Tube:
        return replace(tube, lower=tube.lower - taken * extra, upper=tube.upper + taken * extra)

    def cramped(taken: Array) -> Array:
        return np.max(cramped_states(problem, tube, widened(taken)), axis=1, keepdims=True)

    wanted = (room > 0.0).astype(int)
    taken = _highest_fitting(cramped, 0 * wanted, wanted)
    return widened(taken) if taken.any() else tube


def tapered(half: Array, taper: Taper) -> Array:
    """Return half-widths (steps, ...) of which none is much narrower than those beside it."""
    half = half.copy()
    for _ in range(taper.steps):
        half[1:] = np.maximum(half[1:], taper.share * half[:-1])
        half[:-1] = np.maximum(half[:-1], taper.share * half[1:])
    return half


def _highest_fitting(cramped: Callable[[Array], Array], least: Array, wanted: Array) -> Array:
    """Lower the ``wanted`` levels (steps, ...) towards ``least`` until none is ``cramped``."""
    tried = np.vstack([least[0], wanted[1:]])  # the start is declared
    while (raised := tried > least).any():
        if not (lacking := cramped(tried)).any():
            return tried
        if not (lacking & raised).any():
            break
        tried -= lacking & raised
    return least


def _widened(problem: Problem, tube: Tube, of_joints: Array, of_commands: Array) -> Tube:
    """Return the tube with this much more, (N + 1, m), on each side of the joints and commands."""
    scene, m = problem.scenario.scene, tube.space.n_joints
    limits = scene.joint_values("lower"), scene.joint_values("upper")
    lower, upper = tube.lower.copy(), tube.upper.copy()
    lower[:, :m] = np.clip(lower[:, :m] - of_joints, *limits)
    upper[:, :m] = np.clip(upper[:, :m] + of_joints, *limits)
    return replace(
        tube,
        lower=lower,
        upper=upper,
        command_lower=np.clip(tube.command_lower - of_commands[1:], *limits),
        command_upper=np.clip(tube.command_upper + of_commands[1:], *limits),
    )
