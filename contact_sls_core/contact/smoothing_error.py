"""The bound ``E`` of Theorem 1, its derivatives, and the dominance factor that qualifies it.

Column ``i`` of ``E`` is ``-P^-1 J_i'y_i``, with ``y_i = kappa dz_i/dkappa``. The names follow
`sensitivity`. In subscripts, ``k`` is a step, ``t`` is a coordinate of the state or command that is
varied, ``c`` is a contact slot, ``n`` is a tangent coordinate, and ``a`` and ``b`` are rows of a
cone.
"""

from functools import cached_property

import numpy as np

from ..base.arrays import Array
from .sensitivity import Sensitivity

_REFLECT = np.array([1.0, -1.0, -1.0])


class SmoothingError:
    """The second-order quantities of solved steps, expressed for the increment ``d``.

    Each quantity has a leading axis of steps, ``k``.
    """

    def __init__(self, P: Array, kappa: float, d: Array, data: Sensitivity) -> None:
        self._P, self._kappa, self._d, self._data = P, kappa, d, data
        used = data.s[..., 0] > 0.0
        self._weight = kappa * used / np.where(used, (data.s**2) @ _REFLECT, 1.0)
        outer = data.z[..., :, None] * data.z[..., None, :]
        self._M = 2.0 / kappa * outer - self._weight[..., None, None] * np.diag(_REFLECT)
        self._JM = data.J @ self._M
        self._H = P + np.einsum("kcna,kcma->knm", self._JM, data.J, optimize=True)

    @cached_property
    def drift(self) -> Array:
        """The increment's response to the smoothing, ``kappa dd/dkappa``, (k, n)."""
        force = np.einsum("kcna,kca->kn", self._data.J, self._data.z)
        return np.linalg.solve(self._H, force[..., None])[..., 0]

    @cached_property
    def _y(self) -> Array:
        return self._data.z - np.einsum("kcna,kn->kca", self._JM, self.drift)

    @cached_property
    def bound(self) -> Array:
        """The bound ``E`` on the smoothing error, (k, n, c)."""
        return -np.linalg.inv(self._P) @ np.einsum("kcna,kca->knc", self._data.J, self._y)

    @cached_property
    def _slack_rates(self) -> Array:
        data, n = self._data, len(self._P)
        rates = np.einsum("kcna,ktn->ktca", data.J, data.rates, optimize=True)
        rates[:, :n] += np.einsum("ktcna,kn->ktca", data.J_rates, self._d)
        rates[:, :n, :, 0] += data.gap_rates
        return rates

    @cached_property
    def force_rates(self) -> Array:
        """The derivatives ``dz`` of the contact forces, (k, t, c, 3)."""
        return -np.einsum("kcab,ktcb->ktca", self._M, self._slack_rates, optimize=True)

    @cached_property
    def bound_rates(self) -> Array:
        """The derivatives ``dE`` of the bound, (k, t, n, c)."""
        data, n, z, dz = self._data, len(self._P), self._data.z[:, None], self.force_rates
        moved = np.einsum("kcna,kn->kca", data.J, self.drift)[:, None]
        # The change of M_i, applied to J_i drift.
        bend = dz * _dot(z, moved) + z * _dot(dz, moved)
        bend += self._weight[:, None, :, None] * _REFLECT * moved * _dot(z, self._slack_rates)
        dy = dz - 2.0 / self._kappa * bend
        turned = np.einsum("ktcna,kn->ktca", data.J_rates, self.drift)
        dy[:, :n] -= np.einsum("kcab,ktcb->ktca", self._M, turned, optimize=True)
        forces = np.einsum("kcna,ktca->ktnc", data.J, dy, optimize=True)
        forces[:, :n] += np.einsum("ktcna,kca->ktnc", data.J_rates, self._y)
        drift_rates = np.linalg.solve(self._H, forces.sum(axis=3).transpose(0, 2, 1))
        relief = (
            np.einsum("kcna,kcma->kcnm", self._JM, data.J, optimize=True) @ drift_rates[:, None]
        )
        return -np.linalg.inv(self._P) @ (forces - relief.transpose(0, 3, 2, 1))

    @cached_property
    def diagonal_dominance(self) -> Array:
        """The diagonal dominance factor of ``D = J P^-1 J'`` at each step, (k,).

        It is the least ratio of ``|D_ii|`` to the sum of the other ``|D_ij|``, in Frobenius norms.
        Only contacts with at least 1% of the largest normal force count. A single such contact
        gives infinity.
        """
        J, force = self._data.J, self._data.z[..., 0]
        loaded = force > 0.01 * force.max(axis=1, keepdims=True, initial=0.0)
        # A hand of meshes has hundreds of slots, and all pairs of them would take gigabytes.
        kept = np.argsort(-force, axis=1)[:, : max(loaded.sum(axis=1).max(initial=0), 1)]
        steps = np.arange(len(kept))[:, None]
        J, loaded = J[steps, kept], loaded[steps, kept]
        blocks = np.einsum("kcna,kenb->kceab", J, np.linalg.inv(self._P) @ J, optimize=True)
        sizes = np.linalg.norm(blocks, axis=(3, 4)) * loaded[:, None]
        own = np.einsum("kcc->kc", sizes)
        others = sizes.sum(axis=2) - own
        ratios = np.divide(own, others, out=np.full_like(own, np.inf), where=loaded & (others > 0))
        return ratios.min(axis=1, initial=np.inf)


def _dot(a: Array, b: Array) -> Array:
    return (a * b).sum(axis=-1, keepdims=True)
