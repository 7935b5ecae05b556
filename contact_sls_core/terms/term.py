"""What costs and constraints share: rows of values per step, their derivatives and their range."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..policy.path import Trajectory, displaced
from ..policy.tube import Tube
from ..scene.space import StateSpace

DIFFERENCE_STEP = 1e-6
"""Central differences move each coordinate by this, in m or rad."""


class Jacobian(NamedTuple):
    """The derivatives of a term's rows, in tangent coordinates.

    Attributes:
        stage: The derivative in the step's own state and then its command, (steps, rows, n + m).
        next_state: The derivative in the following state, (N, rows, n), if the rows depend on it.
    """

    stage: Array
    next_state: Array | None = None

    def through(self, dynamics: Array) -> Array:
        """Return the total derivative in the stage, if ``dynamics`` gives the following state."""
        if self.next_state is None:
            return self.stage
        total = self.stage.copy()
        total[: len(dynamics)] += self.next_state @ dynamics
        return total


class Range(NamedTuple):
    """The values of a term over a tube, which lie within ``center +- (spread + remainder)``.

    ``spread`` is the first-order part, and ``remainder`` bounds the rest.
    """

    center: Array
    spread: Array
    remainder: Array


class Term(ABC):
    """Rows of numbers at each step of a trajectory. Subclass `Cost` or `Constraint`, not this.

    The rows of step k may depend on the state and the command of that step, and on the following
    state. The solver also calls a term on shorter horizons, and from several threads at once.

    Attributes:
        name: Reports call the term by this name, which is that of its class unless you set one.
        curvature: An upper bound on the spectral norm of every row's second derivative, which is
            0 for a linear term. The bound over a tube rests on it, unless that is overridden.
    """

    name: str = ""
    curvature: float | None = None

    def __init_subclass__(cls) -> None:
        if "name" not in vars(cls):
            cls.name = cls.__name__

    @abstractmethod
    def values(self, path: Trajectory) -> Array:
        """Return the rows, (..., steps, rows), of a trajectory that may have leading axes.

        ``steps`` is N + 1 for a term of the states alone, and N for one that needs a command or the
        following state. A term with one row may leave out the last axis.
        """

    def rows(self, path: Trajectory) -> Array:
        """Return `values`, always with the axis of the rows."""
        values = np.asarray(self.values(path), float)
        return values[..., None] if values.ndim < path.states.ndim else values

    def jacobian(self, space: StateSpace, path: Trajectory) -> Jacobian:
        """Return the derivatives along one trajectory. The default is central differences."""
        steps, width = len(path.states), space.size + space.n_joints
        # A row sees two neighbouring steps, so all even steps can be varied at once, then all odd.
        parity = np.arange(steps) % 2
        changes = np.eye(2)[:, None, parity, None] * np.eye(width)[:, None] * DIFFERENCE_STEP
        ahead, behind = self.rows(displaced(space, path, np.array([changes, -changes])))
        rates = np.subtract(ahead, behind, out=np.zeros_like(ahead), where=np.isfinite(ahead))
        rates = rates.transpose(0, 2, 3, 1) / (2.0 * DIFFERENCE_STEP)
        own = np.arange(rates.shape[1])
        following = rates[1 - parity[:-1], own[: steps - 1], :, : space.size]
        return Jacobian(rates[parity[own], own], following if following.any() else None)

    def value_range(self, tube: Tube) -> Range:
        """Return the range of the rows over every state and command of the tube, by Taylor."""
        space, n = tube.space, tube.space.size
        middle = 0.5 * (tube.upper + tube.lower) - space.flat(tube.reference)
        turns = np.zeros_like(middle)  # a box of rotations is a box only about its reference
        if space.object_motion.is_curved:
            turns[:, space.turn] = middle[:, space.turn]
        commands = 0.5 * (tube.command_upper + tube.command_lower)
        about = Trajectory(space.retract(tube.reference, middle - turns), commands)
        radii = np.hstack(
            [0.5 * tube.width, np.vstack([tube.command_upper - commands, 0 * commands[0]])]
        )
        center, (stage, next_state) = self.rows(about).copy(), self.jacobian(space, about)
        steps = len(center)
        center += _apply(stage[..., :n], turns[:steps])
        spread = _apply(np.abs(stage), radii[:steps])
        radii_about = radii + np.pad(np.abs(turns), ((0, 0), (0, space.n_joints)))
        if next_state is not None:
            center[: len(commands)] += _apply(next_state, turns[1:])
            spread[: len(commands)] += _apply(np.abs(next_state), radii[1:, :n])
        if next_state is not None or steps == len(commands):
            radii_about = np.hstack([radii_about, np.roll(radii_about[:, :n], -1, axis=0)])
        return Range(center, spread, self.remainder(radii_about[:steps]) + np.zeros_like(spread))

    def remainder(self, radii: Array) -> Array:
        """Bound the rows' error beyond first order, for changes within ``radii`` (steps, ...).

        The columns of ``radii`` begin with the step's own tangent coordinates.
        """
        if self.curvature is None:
            return np.full((len(radii), 1), np.inf)
        return 0.5 * self.curvature * (radii**2).sum(axis=1, keepdims=True)


def _apply(matrices: Array, vectors: Array) -> Array:
    return (matrices @ vectors[..., None])[..., 0]
