"""A model, within the nominal QP, of how the tube gives way to a constraint's multiplier.

With the tightening held fixed, as in the paper, the QP puts a constraint's whole price on the
nominal step. The responses are far softer than that step, so they overreact and the alternation
oscillates without end.

To first order the responses move the tube by ``xi``, which is the state of a copy of the closed
loop. The copy's input ``nu_k`` is cheap in proportion to the ``k`` disturbances that came before.
The QP is widened to hold this copy beside the nominal step. At a fixed point ``xi`` is zero, so the
optimum is the same.
"""

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ...optimize.qp.problem import StageQp, sparse_rows, with_trust_region
from ...optimize.subproblem import Subproblem
from . import responses


@dataclass(frozen=True, eq=False)
class Compliance:
    """The copy of the closed loop. The wider QP's stages are ``(dx, xi, du, nu)``.

    Attributes:
        dynamics: The dynamics of the wider QP, (N, 2 n, 2 (n + m)).
        stiffness: The Hessian in ``nu`` for a disturbance of unit length, (N, m, m).
        lift: The map from a wide stage to the tube's move in state and command, (N + 1, n + m, 2
            (n + m)).
        nominal: The indices of ``(dx, du)`` in a wide stage.
    """

    dynamics: Array
    stiffness: Array
    lift: Array
    nominal: Array

    @classmethod
    def of(cls, free: responses.TubeProblem, push: Array) -> "Compliance":
        """Build the copy of the closed loop from the responses without active rows.

        ``push`` (N, n, n + m) is the derivative of the mean disturbance in the nominal step.
        """
        horizon, n, width = free.dynamics.shape
        m, work = width - n, responses.allocate(horizon, n, width - n)
        responses.recurse(free, 0, horizon, 1, work)
        nominal, copy = np.r_[:n, 2 * n : 2 * n + m], np.r_[n : 2 * n, 2 * n + m : 2 * width]
        lift = np.zeros((horizon + 1, width, 2 * width))
        lift[..., copy], lift[:-1, n:, n : 2 * n] = np.eye(width), -work.gains
        dynamics = np.zeros((horizon, 2 * n, 2 * width))
        dynamics[:, n:] = free.dynamics @ lift[:-1]
        dynamics[..., nominal] = np.concatenate([free.dynamics, push], axis=1)
        B = free.dynamics[..., n:]
        curvature = B.transpose(0, 2, 1) @ work.S[1:] @ B + free.weights[:-1, n:, None] * np.eye(m)
        earlier = np.maximum(np.arange(horizon), 1)[:, None, None]
        return cls(dynamics, 2.0 * curvature / earlier, lift, nominal)

    def qp(
        self,
        sub: Subproblem,
        rows: Array,
        bounds: Array,
        prices: Array,
        y: Array,
        give: float,
        penalty: float,
        box: float,
    ) -> StageQp:
        """Return the wider QP about the step ``y`` and ``prices`` that gave the present responses.

        ``give`` scales how far the tube moves. Where the responses are free, it is the length of
        the disturbance that an active row sees as the worst.
        """
        horizon, wide_n, wide = self.dynamics.shape
        m, steps, slopes = self.stiffness.shape[1], np.nonzero(rows)[0], sub.slopes[rows]
        hessians, gradients = np.zeros((horizon + 1, wide, wide)), np.zeros((horizon + 1, wide))
        hessians[:, self.nominal[:, None], self.nominal], hessians[:-1, -m:, -m:] = (
            sub.hessians,
            self.stiffness / give**2,
        )
        present = np.zeros_like(gradients)  # the move that the bounds already contain
        present[:, self.nominal] = y
        for k in range(horizon):
            present[k + 1, wide_n // 2 : wide_n] = self.dynamics[k, wide_n // 2 :] @ present[k]
        lifted = (slopes[:, None] @ self.lift[steps])[:, 0]
        np.subtract.at(gradients, steps, prices[:, None] * lifted)
        bounds = bounds + (lifted * present[steps]).sum(axis=1)
        gradients[:, self.nominal] += sub.gradients
        lifted[:, self.nominal] = slopes
        limited = np.isin(np.arange(wide), self.nominal)
        sparse = with_trust_region(
            sparse_rows(steps, lifted, bounds, penalty), horizon, wide_n, limited, box
        )
        return StageQp(self.dynamics, hessians, gradients, np.append(sub.rate, np.zeros(m)), sparse)
