"""The SLS policy of the physical model, whose filter also estimates what lasts.

Most of the error on a real table comes from things that are constant over a run: where the weight
rests, the friction, the stiffness, the joints' lag, the camera's bias and the age of its poses.
Each is a state of the linear model, scaled to its range. The filter learns them from the errors so
far, and the gains answer their future effect before it occurs. What the
model's error lets wander is slowly forgotten as the object moves.
"""

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ...certify.sampling import parameter_ranges
from ...contact.hanging import hangs
from ...contact.lag import LAG_ERROR, lag_time, trailing_shares
from ...contact.linearization import Linearization
from ...contact.pacing import pace_for
from ...models.wandering import COLUMNS, lengths_moved, turns_of, wandering_ranges
from ...optimize.qp import riccati
from ...policy.pace import Pace
from ...problem.trajectory import Trajectory
from ...scene.extents import object_radius
from ...scene.scenario import Scenario
from ...scene.settings import joint_play, typical_lever
from .output_feedback import ErrorModel

_JOINT_ERROR = 3e-4  # m at the links; the model does not predict the joints better than this
_OBJECT_ERROR = 1e-4  # m; nor the object better than this
_MEMORY = 64  # steps; the first errors still tell about what lasts
_SWING = (
    0.1  # rad; the filter takes a hanging object's swing for this much noise, and so ignores it
)
_LANDING = 5  # steps; it does so until then, as the table rights an object that is put down


@dataclass(frozen=True, eq=False)
class ParameterModel:
    """The error from a trajectory, with the lasting unknowns as further states.

    Attributes:
        errors: The linear model and its filter. Its first ``n`` states are the tangent error.
        contact_metric: The `Linearization.contact_metric`, (N, n + m, n + m).
    """

    errors: ErrorModel
    contact_metric: Array

    @classmethod
    def along(
        cls,
        scenario: Scenario,
        path: Trajectory,
        kappa: float,
        doubt: float,
        creep: float,
        free: Array | None = None,
    ) -> "ParameterModel":
        """Linearise along ``path``.

        The filter also assumes a drift of ``doubt`` times the known errors, and of ``creep`` times
        the object's motion. The steps of the mask ``free`` touch nothing. They are linearised where
        they end, since a long move around a corner would cut through the corner's tangent plane.
        """
        space, uncertainty, (horizon, m) = scenario.space, scenario.uncertainty, path.commands.shape
        n, pose, states = space.size, space.pose_tangent, path.states[:-1]
        if free is not None:
            states = np.where(free[:, None], path.states[1:], states)
        model = scenario.system.linearize_path(states, path.commands, kappa)
        pace = pace_for(scenario, path)
        columns, renewals = _unknowns(scenario, path, model, pace)
        # The last unknowns act on the measurement: the camera's bias, and the age of its poses.
        biases = np.diag(uncertainty.bias(space))[:, uncertainty.bias(space) > 0.0]
        on_sensors = np.zeros((horizon, n, biases.shape[1] + 1 + n - m))
        columns = np.concatenate([columns, on_sensors], axis=2)
        size = n + columns.shape[2]
        dynamics = np.tile(np.eye(size, size + m), (horizon, 1, 1))
        steering = model.B * scenario.scene.streamed
        dynamics[:, :n] = _with_lag(np.concatenate([model.A, columns, steering], axis=2), pace)
        # A pose shows the error of a while ago, which the last states follow.
        shown = np.arange(size - n + m, size)
        age = 0.5 * (pace.pose_latency + pace.pose_prediction)  # the mean of the rollouts'
        stale = (age / (age + pace.durations))[:, None, None]
        dynamics[:, shown] = stale * dynamics[:, shown] + (1.0 - stale) * dynamics[:, pose]
        sensors = np.tile(np.eye(size)[[*range(m), *shown]], (horizon, 1, 1))
        motions = space.difference(path.states[1:], path.states[:-1])[:, pose]
        velocities = motions[:-1] / pace.durations[:-1, None]
        sensors[1:, pose, shown[0] - 1] = -0.5 * pace.pose_latency * velocities
        sensors[..., size - on_sensors.shape[2] : shown[0] - 1] = biases
        scene = scenario.scene
        sensors = sensors * scene.measured[:, None]
        least = space.tangent(
            _JOINT_ERROR / typical_lever(scene), _OBJECT_ERROR, _OBJECT_ERROR / object_radius(scene)
        )
        noise = uncertainty.noise(space) ** 2 / 3.0 + least**2
        drift = np.zeros((horizon, size, size))
        drift[:, :n, :n] = np.diag(uncertainty.drift(space) ** 2 / 3.0)
        own = n + np.arange(renewals.shape[1])
        drift[:, own, own] = renewals
        start = np.append(uncertainty.start(space) + _OBJECT_ERROR, np.ones(size - n))
        assumed = drift.copy()
        assumed[:, :n, :n] += doubt**2 * (np.diag(noise) + columns @ columns.transpose(0, 2, 1))
        assumed[:, pose, pose] += (creep * motions[..., None]) ** 2 * np.eye(n - m)
        swing = space.tangent(0.0, _SWING * object_radius(scene), _SWING)
        if not space.object_motion.rests_on_table and scene.gravity.any():
            # A swing keeps the height.
            swing[space.position] *= 1.0 - scene.gravity**2 / (scene.gravity @ scene.gravity)
        swings = np.convolve(hangs(scene, path.states[:-1]), np.ones(_LANDING))[:horizon] > 0.0
        noises = noise + np.outer(swings, swing**2)
        # Whatever disturbs the pose reaches what is shown of it, and both begin alike.
        copies = np.tile(np.eye(size), (horizon, 1, 1))
        copies[:, shown] = (1.0 - stale) * np.eye(size)[pose]
        drift, assumed = (copies @ one @ copies.transpose(0, 2, 1) for one in (drift, assumed))
        starts = np.diag(start)[:, : shown[0]]
        starts[shown] = starts[pose]
        filters = _kalman_gains(dynamics[..., :size], sensors, assumed, noises, starts)
        none = np.zeros((horizon, size, 0))
        memory = _MEMORY if free is None else horizon  # what one push shows matters in the next
        errors = ErrorModel(dynamics, none, drift, noise, starts, filters, sensors, memory)
        return cls(errors, model.contact_metric)

    def feedback(self, hessians: Array) -> Array:
        """Return the gains on the estimate that minimise ``hessians`` (N + 1, n + m, n + m)."""
        horizon, size, width = self.errors.dynamics.shape
        m = width - size
        own = np.r_[: hessians.shape[1] - m, size:width]
        padded, factors = np.zeros((horizon + 1, width, width)), riccati.allocate(horizon, size, m)
        padded[:, own[:, None], own] = hessians
        riccati.factor_stages(self.errors.dynamics, padded, np.zeros(m), factors)
        gains = -factors.gains[:, :, :size]
        gains[0] = 0.0  # the first command is given
        return gains

    def spread(self, feedback: Array) -> tuple[Array, Array]:
        """Return `ErrorModel.spread` in the tangent error and the command alone."""
        covariances, columns = self.errors.spread(feedback)
        _, size, width = self.errors.dynamics.shape
        own = np.r_[: len(self.errors.noise), size:width]
        return covariances[:, own[:, None], own], columns[:, own]

    def gains(self, feedback: Array) -> Array:
        """Combine the filter and the feedback into the `Policy.gains` on past measurements."""
        return self.errors.gains(feedback)


def _with_lag(dynamics: Array, pace: Pace) -> Array:
    """Return the rows ``[A, ..., B]`` of steps in which the joints' damping holds corrections back.

    It acts like a setpoint that is drawn back in proportion to the joints' own motion.
    """
    shares = np.clip(trailing_shares(pace), 0.0, 0.7)
    n, m = dynamics.shape[1], shares.shape[1]
    drag = dynamics[..., -m:] * (shares / (1.0 - shares))[:, None] @ np.eye(m, n)
    dynamics[..., :n] += drag
    return np.linalg.solve(np.eye(n) + drag, dynamics)


def _unknowns(
    scenario: Scenario, path: Trajectory, model: Linearization, pace: Pace
) -> tuple[Array, Array]:
    """Return what each unknown of the dynamics adds to each step, and the variance that it gains.

    The results are (N, n, unknowns) and (N, unknowns), for unknowns that range from -1 to 1.
    """
    scene, cubics = scenario.scene, pace.cubics(path.commands)
    ranges = 0.5 * np.ptp(parameter_ranges(scenario), axis=0)
    of_parameters, of_drift = np.split(wandering_ranges(scenario), [len(COLUMNS)])
    ranges[COLUMNS], wandering = np.hypot(ranges[COLUMNS], of_parameters), np.zeros(len(ranges))
    wandering[COLUMNS] = of_parameters / (ranges[COLUMNS] + 1e-300)
    # The lag follows the speed late in the step. The last command is held until it fades.
    speeds = 0.5 * (cubics.change / cubics.duration + cubics.last_velocity)
    speeds[-1] = 0.0
    behind = [LAG_ERROR * lag_time(scenario) * speeds]
    if (play := joint_play(scene)).any():
        behind.append(play * np.sign(cubics.change.round(6)))
    columns = [model.F * ranges, -model.B @ np.stack(behind, axis=2)]
    wandering = np.append(wandering, np.zeros(len(behind)))
    if of_drift.any():
        drifts = np.eye(scene.space.size)[:, scene.space.pose_tangent] * of_drift
        columns.append(drifts * turns_of(scenario, path.states)[..., None])
        wandering = np.append(wandering, np.ones(len(of_drift)))
    renewed = np.minimum(lengths_moved(scenario, path.states), 1.0) / 3.0
    return np.concatenate(columns, axis=2), np.outer(renewed, wandering**2)


def _kalman_gains(
    transitions: Array, sensors: Array, drifts: Array, noises: Array, starts: Array
) -> Array:
    prior, gains = starts @ starts.T / 3.0, np.empty_like(sensors.transpose(0, 2, 1))
    for k, (transition, sensor) in enumerate(zip(transitions, sensors, strict=True)):
        seen = sensor @ prior
        gains[k] = np.linalg.solve(seen @ sensor.T + np.diag(noises[k]), seen).T
        prior = transition @ (prior - gains[k] @ seen) @ transition.T + drifts[k]
        prior = 0.5 * (prior + prior.T)
    return gains
