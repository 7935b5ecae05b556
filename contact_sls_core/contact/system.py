"""The quasistatic dynamics of a scene."""

import math
import threading
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np

from ..base.arrays import Array, as_vector
from ..exceptions import InputError, SolveError
from ..scene.description import OBJECT, Scene
from ..scene.laws import laws_of
from .distances import Distances
from .layout import Layout
from .linearization import Linearization
from .points import ContactPoints, ContactRows, contact_points, contact_rows
from .sensitivity import Sensitivity, differentiate
from .step import (
    OFFSET_X,
    PARAMETERS,
    SURFACE,
    Engine,
    Samples,
    Timing,
    Tracking,
    advance,
    roll_out,
)

NOMINAL = np.array([1.0, 1.0, 1.0, 1.0, 0.0, 1.0, 1.0, 0.0, 0.0, 0.0])
"""The values of the `PARAMETERS` that leave the model unchanged."""

_SHRUNK = NOMINAL - 10.0 * np.eye(len(NOMINAL))[SURFACE]  # nothing touches, so nothing can jam

UNTIMED = Timing(np.zeros(0), np.zeros((0, 0, 0, 0)))
"""This is the timing of rollouts without lag and latency."""

_DIFFERENCE_STEP = 1e-7  # m or rad
_JAMMED = (
    "the contacts cannot all be met: the object is jammed, far inside another shape, or falling"
)


def undisturbed(parameters: Array, horizon: int, size: int) -> Samples:
    """Return the samples of rollouts that differ only in their `PARAMETERS`."""
    none, delay = np.zeros((0, horizon, size)), np.zeros(len(parameters), np.int64)
    return Samples(parameters, delay, none, none, np.zeros(0), np.zeros(0), delay[:0])


def _for_kernel(array: Array) -> Array:
    """Return the array in the one layout for which the kernels are compiled."""
    return (
        np.ascontiguousarray(array, float)
        if array.flags.writeable
        else np.array(array, float, order="C")
    )


class System:
    """The dynamics ``x_next = f_kappa(x, u)`` of one scene. Threads may share an instance.

    Attributes:
        scene: The scene that is simulated.
        geometry_ratio: The geometry's smoothing per unit of kappa. At kappa 0, both the geometry
            and the dynamics are therefore exact.
        slots: The number of contact slots, which is the number of columns of ``E``. The
            physical model has two more columns.
        slot_shapes: The index of the shape that touches the object at each slot.
        link_slots: The indices of the slots at which a link touches the object.
        parameters: The names of the parameters that the scene's model has.
    """

    def __init__(self, scene: Scene, geometry_ratio: float = 0.0) -> None:
        self.scene, self.geometry_ratio = scene, float(geometry_ratio)
        self._layout = Layout(scene, scene.contacts, touching=True)
        of_object = [scene.shapes[index].body == OBJECT for index in self._layout.shapes.flat]
        self._others = self._layout.shapes.ravel()[~np.array(of_object, bool)]
        self.slot_shapes = np.repeat(self._others, self._layout.pairs["slots"])
        self.link_slots = np.flatnonzero([scene.shapes[i].body >= 0 for i in self.slot_shapes])
        self._local = threading.local()
        self.slots, self._has_dry_friction = self._layout.slots, laws_of(scene).has_dry_friction
        self.parameters = PARAMETERS if self._has_dry_friction else PARAMETERS[:5]
        self._center = np.append(np.zeros(OFFSET_X), scene.object.support_center)

    @property
    def P(self) -> Array:
        """The step's metric, which holds the stiffnesses and the object's inertia over ``dt^2``."""
        return self._engine.P.copy()

    def step(
        self,
        x: Any,
        u: Any,
        kappa: float = 0.0,
        *,
        friction: float = 1.0,
        mass: float = 1.0,
        inertia: float = 1.0,
        stiffness: float = 1.0,
        surface: float = 0.0,
        table_friction: float = 1.0,
        support: float = 1.0,
        friction_skew: float = 0.0,
        offset_x: float = 0.0,
        offset_y: float = 0.0,
    ) -> Array:
        """Return the state after one step from ``x`` with the joint setpoints ``u``.

        In the physical model and without smoothing, that is where the scene comes to rest.

        The keywords change the model. ``friction`` and ``stiffness`` are factors on those
        quantities, ``mass`` scales mass and inertia together, and ``inertia`` scales the inertia
        alone. ``surface`` moves the object's surface outwards, in m. In the physical model,
        ``table_friction`` scales the friction under a line or planar object, and ``support`` scales
        its friction radius. A planar object's weight rests at ``offset_x`` and ``offset_y`` in its
        own frame from where the scene says, in m. ``friction_skew`` adds that part to the friction
        of every other limb, and takes it from the rest.

        Raises:
            InputError: An argument has the wrong size or an impossible value.
            SolveError: No motion meets all contacts.
        """
        parameters = [friction, mass, inertia, stiffness, surface, table_friction, support]
        parameters += [friction_skew, offset_x, offset_y]
        least = min(mass, inertia, stiffness, table_friction, support)
        if not (
            least > 0 <= friction and abs(friction_skew) <= 1 and math.isfinite(sum(parameters))
        ):
            values = dict(zip(PARAMETERS, parameters, strict=True))
            raise InputError(f"the model's factors must be finite and positive, got {values}")
        return self._advance(*self._checked(x, u, kappa), np.array(parameters, float))[0]

    def contacts(self, x: Any, u: Any = None, kappa: float = 0.0) -> ContactPoints:
        """Return the contact points at ``x``. With ``u``, they carry the forces of that step."""
        joints = self.scene.space.checked(x)[: self.scene.space.n_joints]
        arguments = self._checked(x, joints if u is None else u, kappa)
        count = self._advance(*arguments, NOMINAL, to_rest=False)[1]
        return contact_points(self._engine, count, self._layout.shapes, loaded=u is not None)

    def contact_rows(self, x: Array) -> ContactRows:
        """Return the gaps and the Jacobians at ``x``, which is unchecked and may overlap."""
        joints = x[: self.scene.space.n_joints].copy()
        count = advance(self._engine, x, joints, 0.0, 0.0, _SHRUNK, False, False, np.empty_like(x))
        rows = contact_rows(self._engine, max(count, 0), self._others)
        return rows._replace(gap=rows.gap + _SHRUNK[SURFACE])

    def linearize(
        self, x: Any, u: Any, kappa: float, *, second_order: bool = False
    ) -> Linearization:
        """Return the smoothed step with its derivatives. ``second_order`` adds those of ``E``.

        Raises:
            InputError: An argument is wrong as for `step`, or kappa is 0, where the step has no
                derivative.
            SolveError: No motion meets all contacts.
        """
        x, u, kappa = self._checked(x, u, kappa)
        if kappa == 0.0:
            raise InputError("the exact step is not differentiable: linearize needs kappa > 0")
        return self.linearize_path(x, u, kappa, order=2 if second_order else 1)

    def linearize_path(
        self,
        states: Array,
        commands: Array,
        kappa: float,
        *,
        order: int = 0,
        rounded: bool = True,
        parameters: Array = NOMINAL,
    ) -> Linearization:
        """Linearise the step at each command and its state, without checking the arguments.

        ``order`` 0 gives ``A``, ``B`` and ``F``, order 1 adds ``E``, and order 2 adds the
        derivatives of ``E``. If ``rounded`` is false, the geometry is exact.
        """
        if order > 1 and self._has_dry_friction:
            return self._with_second_order(states, commands, kappa, rounded)
        single, commands = commands.ndim == 1, np.array(commands, ndmin=2, order="C")
        states = np.array(states, ndmin=2, order="C")[: len(commands)]
        (steps, m), n, slots = commands.shape, self.scene.space.size, self.slots * (order > 0)
        data = Sensitivity(
            rates=np.zeros((steps, n + m + len(self.parameters), n)),
            strains=np.zeros((steps, n + m, self.slots, 3)),
            s=np.zeros((steps, slots, 3)),
            z=np.zeros((steps, slots, 3)),
            J=np.zeros((steps, slots, n, 3)),
            J_rates=np.zeros((steps, n * (order > 1), slots, n, 3)),
            gap_rates=np.zeros((steps, n * (order > 1), slots)),
            drifts=np.zeros((steps, (slots + 2) * (order > 0 and self._has_dry_friction), n)),
        )
        after = self._differentiate(states, commands, kappa, rounded, parameters, data)
        return Linearization(self.scene.space, self.P, kappa, states, after, data, single)

    def smoothed_steps(
        self, states: Array, commands: Array, kappa: float, parameters: Array = NOMINAL
    ) -> tuple[Array, Array]:
        """Return the `x_next` and `cone_forces` of `linearize_path`, at a part of its cost."""
        states, commands = (np.array(a, order="C")[: len(commands)] for a in (states, commands))
        data = Sensitivity(*(np.zeros((0,) * axes) for axes in (3, 4, 3, 3, 4, 5, 3, 3)))
        data = data._replace(z=np.zeros((len(commands), self.slots, 3)))
        return self._differentiate(states, commands, kappa, True, parameters, data), data.z

    def step_each(self, states: Array, commands: Array, kappa: float) -> Array:
        """Return the result of `step` for each state and command, without checking them."""
        if kappa > 0.0:
            return self.smoothed_steps(states, commands, kappa)[0]
        return np.array(
            [self._advance(x, u, kappa, NOMINAL)[0] for x, u in zip(states, commands, strict=False)]
        )

    def roll_out(
        self,
        starts: Array,
        tracking: Tracking,
        samples: Samples | None = None,
        kappa: float = 0.0,
        timing: Timing = UNTIMED,
        forces: Array | None = None,
    ) -> tuple[Array, Array]:
        """Run the policy from each start, and return the states and the commands.

        Their shapes are (rollouts, N + 1, state size) and (rollouts, N, m). A rollout whose step
        fails is NaN from there on. ``forces``, (rollouts, N), gets the largest force between a link
        and the object at the end of each step.
        """
        (horizon, m), n, count = tracking.commands.shape, self.scene.space.size, len(starts)
        samples = samples or undisturbed(np.tile(NOMINAL, (count, 1)), horizon, n)
        varied = samples.varied + self._center if len(samples.varied) else samples.varied
        samples = samples._replace(parameters=samples.parameters + self._center, varied=varied)
        states, commands = (
            np.empty((count, horizon + 1, starts.shape[1])),
            np.empty((count, horizon, m)),
        )
        states[:, 0] = starts
        tracking = tracking._replace(gains=tracking.gains.swapaxes(1, 2).reshape(horizon, m, -1))
        tracking = Tracking(*map(_for_kernel, tracking))
        scratch = (
            np.empty(horizon * n),
            np.empty((3, starts.shape[1])),
            np.empty(m),
            np.empty(m),
            np.empty((2, 3 * m + 1)),
            np.empty((len(self._layout.tree.carries), 3)),
        )
        geometry = kappa * self.geometry_ratio
        results = states, commands, np.empty((count, horizon)) if forces is None else forces
        roll_out(self._engine, tracking, samples, timing, kappa, geometry, *results, scratch)
        return states, commands

    def distances(self, x: Any, pairs: Iterable[tuple[int, int]]) -> Array:
        """Return the exact signed distance at ``x`` of each pair of shape indices."""
        pairs = tuple((int(first), int(second)) for first, second in pairs)
        return distances_of(self.scene, pairs).at(self.scene.space.checked(x))

    @property
    def _engine(self) -> Engine:
        if not hasattr(self._local, "engine"):
            self._local.engine = self._layout.engine()
        return self._local.engine

    def _differentiate(
        self,
        states: Array,
        commands: Array,
        kappa: float,
        rounded: bool,
        parameters: Array,
        data: Sensitivity,
    ) -> Array:
        after, geometry = np.empty_like(states), kappa * self.geometry_ratio * rounded
        parameters = parameters + self._center
        failed = differentiate(
            self._engine, states, commands, kappa, geometry, parameters, after, tuple(data)
        )
        if failed >= 0:
            raise SolveError(_JAMMED if len(states) == 1 else f"at step {failed}, {_JAMMED}")
        return after

    def _with_second_order(
        self, states: Array, commands: Array, kappa: float, rounded: bool
    ) -> Linearization:
        """Linearise the physical step, with the second order by central differences."""
        space, states = self.scene.space, states if commands.ndim == 1 else states[: len(commands)]

        def at(change: Array) -> Linearization:
            moved = space.retract(states, change[: space.size]), commands + change[space.size :]
            return self.linearize_path(*moved, kappa, order=1, rounded=rounded)

        changes = _DIFFERENCE_STEP * np.eye(space.size + space.n_joints)
        model, pairs = at(0.0 * changes[0]), [(at(change), at(-change)) for change in changes]
        model.set_second_order(
            np.stack([ahead.E - behind.E for ahead, behind in pairs], -1) / (2 * _DIFFERENCE_STEP),
            np.stack([a.cone_forces - b.cone_forces for a, b in pairs], -1)
            / (2 * _DIFFERENCE_STEP),
        )
        return model

    def _checked(self, x: Any, u: Any, kappa: float) -> tuple[Array, Array, float]:
        if not 0.0 <= kappa < math.inf:
            raise InputError(f"kappa must be a finite number >= 0, got {kappa!r}")
        space = self.scene.space
        return space.checked(x), as_vector(u, space.n_joints, "the command"), float(kappa)

    def _advance(
        self, x: Array, u: Array, kappa: float, parameters: Array, to_rest: bool = True
    ) -> tuple[Array, int]:
        after, parameters = np.empty_like(x), parameters + self._center
        geometry = kappa * self.geometry_ratio
        count = advance(self._engine, x, u, kappa, geometry, parameters, to_rest, False, after)
        if count < 0:
            raise SolveError(_JAMMED)
        return after, count


@lru_cache(maxsize=16)
def system_of(scene: Scene, geometry_ratio: float) -> System:
    """Return the `System` of a scene. It is cached, so all tasks in the scene share it."""
    return System(scene, geometry_ratio)


@lru_cache(maxsize=32)
def distances_of(scene: Scene, pairs: tuple[tuple[int, int], ...]) -> Distances:
    """Return the `Distances` of some pairs. It is cached, so all tasks in the scene share it."""
    return Distances(scene, pairs)
