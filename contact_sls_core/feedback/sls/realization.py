"""Turning responses into feedback gains, which the paper writes as ``K = Phi_u Phi_x^-1``.

``E`` is not square, so ``Phi_x`` has no inverse. The policy recovers each disturbance from the
step's innovation ``e_{j+1} - A e_j - B du_j`` with a pseudo-inverse of ``E_j``. What lies outside
the range of ``E_j``, which the paper's model rules out, gets the same recursion's feedback.
"""

import numpy as np
from scipy.linalg import solve_triangular

from ...base.arrays import Array
from .alternation import respond
from .responses import TubeProblem

_WEAKEST = 0.03  # of the horizon's strongest column; weaker ones would only amplify other errors


def realize(problem: TubeProblem, columns: Array, center: Array, cutoff: float = _WEAKEST) -> Array:
    """Return the `Policy.gains` that give the best responses of ``problem`` to ``columns``."""
    horizon, n, width = problem.dynamics.shape
    m, basis = width - n, np.eye(n + 1)
    # The responses are linear in the columns, apart from a part that follows the disturbance.
    parts = respond(problem, np.tile(basis[:n], (horizon, 1, 1)), basis[n], keep=True).commands
    on_innovation = parts[..., :n] + parts[..., n:] * (center @ _recovery(columns, cutoff))
    carried = np.einsum("kijn,jnw->kijw", on_innovation, problem.dynamics, optimize=True)
    on_error = -carried[..., :n]
    on_error[:, :, 1:] += on_innovation[:, :, :-1]
    on_error[:, :, 0] = 0.0  # the first error is part of the first innovation
    loop = carried[..., n:].reshape(horizon * m, horizon * m)
    dense = solve_triangular(
        loop, on_error.reshape(horizon * m, -1), lower=True, unit_diagonal=True
    )
    dense, gains = dense.reshape(horizon, m, horizon, n), np.zeros((horizon, horizon, m, n))
    for k in range(horizon):
        gains[k, : k + 1] = dense[k, :, k::-1].transpose(1, 0, 2)
    remembered = np.abs(gains).max(axis=(0, 2, 3)) > 1e-9
    return np.ascontiguousarray(gains[:, : np.flatnonzero(remembered).max(initial=0) + 1])


def _recovery(columns: Array, cutoff: float) -> Array:
    """Return the pseudo-inverse of each step's columns, leaving out their weak directions."""
    left, strengths, right = np.linalg.svd(columns, full_matrices=False)
    strong = strengths > cutoff * strengths.max(initial=0.0)
    inverse = np.divide(1.0, strengths, out=np.zeros_like(strengths), where=strong)
    return (left * inverse[:, None] @ right).transpose(0, 2, 1)
