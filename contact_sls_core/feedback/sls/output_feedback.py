"""The SLS policy and analytic tube for measured states and the declared uncertainty.

The disturbances are columns of one linear model of the error from the nominal trajectory. The
smoothing error, the drift and the measurement noise are new at each step, whereas the start offset
and the model's parameters last for the whole run. A Kalman filter turns them into independent
full-rank columns on the estimated state. Bounding those by one ball over the whole horizon gives
every disturbance the same weights ``eta``, so the N Riccati recursions of fast SLS become one.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dgesv

from ...base.arrays import Array
from ...certify.sampling import parameter_ranges
from ...contact.linearization import Linearization
from ...optimize.qp.problem import sparse_rows
from ...scene.scenario import Scenario
from . import responses

SIGMAS = 3.5
"""The radius of the ball of disturbances, in standard deviations."""

_MEMORY = 12  # steps; the filter has forgotten older measurements
_PERSISTENCE = 10.0  # steps over which a wrong parameter pushes the same way


@dataclass(frozen=True, eq=False)
class ErrorModel:
    """A linear model of the error from the nominal trajectory, with its Kalman filter.

    The error follows ``e_{k+1} = A e_k + B du_k + F theta + w_k``, and is measured with noise.

    Attributes:
        dynamics: The matrices ``[A, B]``, (N, n, n + m).
        lasting: The columns of ``F``, scaled to the declared ranges, (N, n, parameters).
        passing: The covariance of ``w_k``, (N, n, n).
        noise: The measurement's variances, (n,).
        start: The columns of the start offset, scaled to their ranges, (n, offsets).
        filters: The filter's gains, (N, n, n).
        sensors: What is measured, as rows on the state, (N, n, n). There may be fewer rows.
        memory: The policy remembers this many measurements.
    """

    dynamics: Array
    lasting: Array
    passing: Array
    noise: Array
    start: Array
    filters: Array
    sensors: Array
    memory: int = _MEMORY

    @classmethod
    def along(cls, scenario: Scenario, model: Linearization, trust: float) -> "ErrorModel":
        """Build the error model along a linearised trajectory.

        The linearisation has errors of its own, so the filter assumes extra process noise, equal to
        the measurement noise divided by ``trust``. The filter takes the joints as they are
        measured.
        """
        space, uncertainty = scenario.space, scenario.uncertainty
        lasting = model.F * 0.5 * np.ptp(parameter_ranges(scenario), axis=0)[: model.F.shape[2]]
        passing = _covariance(0.5 * model.E) + np.diag(uncertainty.drift(space) ** 2 / 3.0)
        noise, start = uncertainty.noise(space) ** 2 / 3.0, uncertainty.start(space)
        doubt = np.diag(noise / trust + space.tangent(1e-4, 1e-12, 1e-12))
        process = passing + _PERSISTENCE * _covariance(lasting) + doubt
        prior, filters = np.diag(start**2 / 3.0) + doubt, np.empty_like(model.A)
        noises = np.diag(noise)
        for k, A in enumerate(model.A):
            filters[k] = dgesv(prior + noises, prior)[2].T  # NumPy's checks would take longer
            prior = (A @ (filters[k] * noise)) @ A.T + process[k]
        dynamics = np.concatenate([model.A, model.B], axis=2)
        sensors = np.broadcast_to(np.eye(space.size), model.A.shape)
        return cls(dynamics, lasting, passing, noise, np.diag(start), filters, sensors)

    def feedback(self, weights: Array, slopes: Array, eta: Array) -> Array:
        """Return the gains on the estimated state, (N, m, n).

        ``slopes`` holds the constraint rows, and ``eta`` holds the weight of each row.
        """
        (horizon, n, width), active = self.dynamics.shape, eta > 0.0
        rows = sparse_rows(np.nonzero(active)[0], slopes[active], eta[active], 0.0)
        first_row = np.searchsorted(rows.step, np.arange(horizon + 2))
        problem = responses.TubeProblem(
            self.dynamics, weights, rows, first_row, eta[active], eta[active][:, None]
        )
        work = responses.allocate(horizon, n, width - n)
        responses.recurse(problem, 0, horizon, 1, work)  # the first command is given
        return -work.gains

    def gains(self, feedback: Array) -> Array:
        """Combine the filter and the feedback into the `Policy.gains` on past measurements."""
        horizon, m, n = feedback.shape
        if not self.noise.any():
            return feedback[:, None]
        closed = self.dynamics[..., :n] + self.dynamics[..., n:] @ feedback
        passed = (np.eye(n) - self.filters @ self.sensors)[1:] @ closed[:-1]  # to the next estimate
        gains, reach = (
            np.zeros((horizon, min(self.memory, horizon), m, len(self.noise))),
            self.filters,
        )
        for lag in range(gains.shape[1]):
            gains[lag:, lag] = feedback[lag:] @ reach
            reach = passed[lag:] @ reach[:-1]
        return gains

    def spread(self, feedback: Array) -> tuple[Array, Array]:
        """Return the closed loop's response in the true state and the command.

        The first result is the covariance (N + 1, n + m, n + m) due to the disturbances that are
        new at each step. The second holds the columns (N + 1, n + m, columns) of the
        disturbances that last.
        """
        horizon, m, n = feedback.shape
        # The joint state is (true error, predicted error); ``seen`` gives (error, command).
        update = self.filters @ self.sensors
        estimate = np.concatenate([update, np.eye(n) - update], axis=2)
        seen = np.zeros((horizon + 1, n + m, 2 * n))
        seen[:, :n, :n], seen[:-1, n:] = np.eye(n), feedback @ estimate
        A, B = self.dynamics[..., :n], self.dynamics[..., n:]
        transition = np.concatenate(
            [self.dynamics @ seen[:-1], (A + B @ feedback) @ estimate], axis=1
        )
        jitter = self.filters * np.sqrt(self.noise)
        shaken = np.concatenate([B @ feedback, A + B @ feedback], axis=1) @ jitter
        added = shaken @ shaken.transpose(0, 2, 1)
        added[:, :n, :n] += self.passing
        covariances = np.zeros((horizon + 1, 2 * n, 2 * n))
        offsets = self.start.shape[1]
        columns = np.zeros((horizon + 1, 2 * n, offsets + self.lasting.shape[2]))
        columns[0, :n, :offsets], columns[1:, :n, offsets:] = self.start, self.lasting
        for k, step in enumerate(transition):
            covariances[k + 1] = step @ covariances[k] @ step.T + added[k]
            columns[k + 1] += step @ columns[k]
        covariances = seen @ covariances @ seen.transpose(0, 2, 1)
        covariances[:-1, n:, n:] += 3.0 * _covariance(feedback @ jitter)
        return covariances, seen @ columns


def reach(covariances: Array, columns: Array, slopes: Array) -> Array:
    """Return how far the analytic tube extends along each row of ``slopes``, (N + 1, rows)."""
    variances = ((slopes @ covariances) * slopes).sum(axis=2)
    return SIGMAS * np.sqrt(np.maximum(variances, 0.0)) + np.abs(slopes @ columns).sum(axis=2)


def tube_weights(scenario: Scenario) -> Array:
    """Return the scenario's weights on the responses, (N + 1, n + m)."""
    n, weights = scenario.space.size, scenario.weights
    diagonal = np.full(
        (scenario.horizon + 1, n + scenario.space.n_joints), float(weights.tube_state)
    )
    diagonal[:, n:], diagonal[-1, :n] = max(weights.tube_command, 1e-9), weights.tube_terminal
    return diagonal


def _covariance(columns: Array) -> Array:
    """Return the covariance of the sum of the columns, each times a uniform draw from [-1, 1]."""
    return columns @ columns.transpose(0, 2, 1) / 3.0
