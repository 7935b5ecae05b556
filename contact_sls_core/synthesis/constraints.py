"""A scenario's constraints as rows ``value <= 0`` at each step.

Joint limits on states and commands, torque limits on ``stiffness * (u - q)``, and the object's
region are linear. Clearances and the terminal set are not; they are linearised for the optimiser
and bounded rigorously over a tube. A row that does not apply at a step has the value -inf.
"""

import numpy as np

from ..arrays import Array
from ..contact.cores import PRISM_ERROR
from ..contact.system import distances_of
from ..policy.certificate import Margin
from ..policy.tube import Tube
from ..scene import rotations
from ..scene.description import OBJECT, Clearance
from ..scene.scenario import Scenario
from .trajectory import Trajectory

ROUNDING = 1e-9
"""A row counts as broken above this value."""


class Constraints:
    """The rows of one scenario.

    Attributes:
        names: One per row; the two sides of a limit share theirs.
        units: One per row, for values multiplied by ``scales``.
        scales: Rows are kept in m and rad; this turns a torque row into N m.
        is_joint_limit: Which rows bound a joint's position.
        is_command_limit: Which rows bound a joint's command.
        movable: Which rows a plan can change, (horizon + 1, rows): the first two states are given.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._space = scenario, scenario.space
        scene = scenario.scene
        self.names: list[str] = []
        self.units: list[str] = []
        scales = self._lay_out_linear_rows()
        pairs = tuple((gap.first, gap.second) for gap in scene.clearances)
        self._distances = distances_of(scene, pairs)
        self._least = np.array([gap.distance + _doubt(scenario, gap) for gap in scene.clearances])
        for first, second in pairs:
            self._name(
                f"clearance of {scene.shapes[first].name} and {scene.shapes[second].name}", "m"
            )
        poses, box = self._space.of_object, scenario.terminal_set
        reach = poses.tangent(0.0, box.position, box.angle)
        bounded = np.repeat(np.flatnonzero(np.isfinite(reach)), 2)
        self._sides = np.eye(poses.size)[bounded] * np.resize([1.0, -1.0], len(bounded))[:, None]
        self._reach = reach[bounded]
        for index in bounded:
            unit = "m" if index < poses.position.stop else "rad"
            self._name(f"terminal set in {poses.object_names[index]}", unit)
        self.scales = np.append(scales, np.ones(len(self.names) - len(scales)))
        self.is_joint_limit, self.is_command_limit = (
            np.array([name.startswith(kind) for name in self.names], bool)
            for kind in ("joint", "command")
        )
        self.movable = np.ones((scenario.horizon + 1, len(self.names)), bool)
        self.movable[:2] = False
        self.movable[1, : len(self._matrix)] = self._matrix[:, self._space.size :].any(axis=1)

    def values(self, path: Trajectory) -> Array:
        """All rows, (..., horizon + 1, rows), in their nonlinear form."""
        linear = self._linear_values(self._space.flat(path.states), path.commands)
        return self._stack(linear, self._distances.at(path.states), self._terminal(path.states))

    def linearize(self, path: Trajectory) -> tuple[Array, Array]:
        """The values, and their gradients (horizon + 1, rows, n + m) in state and command."""
        space, steps, first = self._space, len(path.states), len(self._matrix)
        distances, slopes = self._distances.with_gradients(path.states)
        gradients = np.zeros((steps, len(self.names), space.size + space.n_joints))
        gradients[:, :first] = self._matrix
        gradients[:, first : first + len(self._least), : space.size] = -slopes
        terminal = self._sides @ self._error_jacobian(path.states[-1])
        gradients[-1, first + len(self._least) :, space.n_joints : space.size] = terminal
        linear = self._linear_values(space.flat(path.states), path.commands)
        return self._stack(linear, distances, self._terminal(path.states)), gradients

    def bounds(self, tube: Tube) -> Array:
        """Upper bounds on all rows over every state and command of the tube."""
        space, m = self._space, self._space.n_joints
        middle, radii = 0.5 * (tube.upper + tube.lower), 0.5 * tube.width
        commands = 0.5 * (tube.command_upper + tube.command_lower)
        command_radii = np.vstack([tube.command_upper - commands, np.zeros(m)])
        spread = np.hstack([radii, command_radii]) @ np.abs(self._matrix).T
        linear = self._linear_values(middle, commands) + spread
        offsets = middle - space.flat(tube.reference)
        if space.motion == "spatial":  # a box of rotations is a box only about its reference
            radii[:, -3:] += np.abs(offsets[:, -3:])
            offsets[:, -3:] = 0.0
        centers = space.retract(tube.reference, offsets)
        terminal = self._terminal(centers)
        terminal += np.abs(self._sides @ self._error_jacobian(centers[-1])) @ radii[-1, m:]
        if space.motion == "spatial":  # the logarithm's curvature is below 1 up to a half turn
            terminal += np.abs(self._sides[:, 3:]).sum(axis=1) * (radii[-1, -3:] ** 2).sum()
        return self._stack(linear, self._distances.lower_bounds(centers, radii), terminal)

    def margins(self, values: Array) -> tuple[Margin, ...]:
        """Each named constraint at its worst step, the tightest first."""
        worst: dict[str, Margin] = {}
        values = np.where(np.isnan(values), np.inf, values)
        for row in np.argsort(-values.max(axis=0), kind="stable"):
            step, name = int(values[:, row].argmax()), self.names[row]
            value = float(values[step, row])
            margin = 0.0 if 0.0 <= value <= ROUNDING else -value * float(self.scales[row])
            worst.setdefault(name, Margin(name, step, margin, self.units[row]))
        return tuple(worst.values())

    def _name(self, name: str, unit: str) -> None:
        self.names.append(name)
        self.units.append(unit)

    def _lay_out_linear_rows(self) -> list[float]:
        """Name the rows, and set their matrix and limits. Returns their scales."""
        space = self._space
        basis, rows = np.eye(space.size + space.n_joints), []
        for index, joint in enumerate(self._scenario.scene.joints):
            q, u = basis[index], basis[space.size + index]
            unit, effort_unit = ("rad", "N m") if joint.kind == "revolute" else ("m", "N")
            stiffest = joint.stiffness * (1.0 + self._scenario.uncertainty.stiffness)
            stretch = joint.effort / stiffest
            for sign, limit in ((1.0, joint.upper), (-1.0, -joint.lower)):
                rows.append((f"joint limit of {joint.name}", unit, sign * q, limit, 1.0))
                rows.append((f"command limit of {joint.name}", unit, sign * u, limit, 1.0))
                rows.append(
                    (
                        f"torque limit of {joint.name}",
                        effort_unit,
                        sign * (u - q),
                        stretch,
                        stiffest,
                    )
                )
        for face in self._scenario.region:
            rows.append(
                (f"region {face.name}", "m", face.normal @ basis[space.position], face.offset, 1.0)
            )
        rows = [row for row in rows if np.isfinite(row[3])]
        for name, unit, *_ in rows:
            self._name(name, unit)
        self._matrix = np.array([row[2] for row in rows]).reshape(-1, len(basis))
        self._limits = np.array([row[3] for row in rows])
        return [row[4] for row in rows]

    def _linear_values(self, coordinates: Array, commands: Array) -> Array:
        on_state, on_command = np.hsplit(self._matrix, [self._space.size])
        values = coordinates @ on_state.T - self._limits
        values[..., :-1, :] += commands @ on_command.T
        values[..., -1, on_command.any(axis=1)] = -np.inf
        return values

    def _goal_error(self, x: Array) -> Array:
        return self._space.of_object.difference(x[..., self._space.n_joints :], self._scenario.goal)

    def _terminal(self, states: Array) -> Array:
        return self._goal_error(states[..., -1, :]) @ self._sides.T - self._reach

    def _error_jacobian(self, x: Array) -> Array:
        jacobian = np.eye(self._space.of_object.size)
        if self._space.motion == "spatial":
            jacobian[3:, 3:] = rotations.log_jacobian(self._goal_error(x)[3:])
        return jacobian

    def _stack(self, linear: Array, distances: Array, terminal: Array) -> Array:
        last = np.full((*linear.shape[:-1], len(self._reach)), -np.inf)
        last[..., -1, :] = terminal
        return np.concatenate([linear, self._least - distances, last], axis=-1)


def _doubt(scenario: Scenario, gap: Clearance) -> float:
    """By how much the two shapes may really be larger than those that are measured."""
    shapes = [scenario.scene.shapes[index] for index in (gap.first, gap.second)]
    prisms = sum(PRISM_ERROR * shape.size[0] for shape in shapes if shape.kind == "cylinder")
    return prisms + scenario.uncertainty.surface * any(shape.body == OBJECT for shape in shapes)
