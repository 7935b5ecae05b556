"""The smoothed step and its derivatives, in tangent coordinates."""

from functools import cached_property

import numpy as np

from ..base.arrays import Array
from ..exceptions import InputError
from ..scene import rotations
from ..scene.space import StateSpace
from .sensitivity import Sensitivity
from .smoothing_error import SmoothingError


class Linearization:
    """The smoothed step ``f_kappa``, linearised at one state and command or along a trajectory.

    For a trajectory, every attribute has a leading axis of steps. ``n`` is the tangent size, ``m``
    the number of joints, and ``c`` the number of contact slots. A sphere against any shape has one
    slot, and a contact that can be flat has four or eight. An unused slot holds zeros.

    Attributes:
        x_next: The next state.
        A: The derivative of the next state with respect to the state, (n, n).
        B: Its derivative with respect to the command, (n, m).
        F: Its derivative with respect to the factors on friction, mass, inertia and stiffness, and
            to the surface offset, (n, 5). The physical model adds the table's friction, the
            support, the friction's skew and the two offsets. Its `E` has two more columns, for the
            table and for the object's damping.
    """

    def __init__(
        self,
        space: StateSpace,
        P: Array,
        kappa: float,
        states: Array,
        next_states: Array,
        data: Sensitivity,
        single: bool,
    ) -> None:
        self._space, self._P, self._kappa = space, P, kappa
        self._pick: int | slice = 0 if single else slice(None)
        n, m = space.size, space.n_joints
        self._data = data._replace(rates=data.rates[:, : n + m])
        self._d = space.difference(next_states, states)
        rates = self._to_next(data.rates.transpose(0, 2, 1))
        carried = np.tile(np.eye(n), (len(states), 1, 1))
        if space.object_motion.is_curved:
            turn = space.turn
            carried[:, turn, turn] = rotations.matrix(rotations.exp(-self._d[:, turn]))
        self.x_next = next_states[self._pick]
        self.A = (carried + rates[..., :n])[self._pick]
        self.B = np.ascontiguousarray(rates[..., n : n + m])[self._pick]
        self._differences: tuple[Array, Array] | None = None
        self.F = rates[..., n + m :][self._pick]

    def set_second_order(self, bound_rates: Array, force_rates: Array) -> None:
        """Take the derivatives of `E` and of `cone_forces` from finite differences."""
        self._differences = bound_rates, force_rates

    @cached_property
    def E(self) -> Array:
        """The bound on the smoothing error from Theorem 1, (n, c).

        The exact step is ``x_next + E w`` for some ``w`` with entries in ``[1, 2]``. In the
        physical model it bounds one increment, with each contact on its own, and not the change of
        the geometry over a long step.
        """
        drifts = self._data.drifts
        columns = -drifts.transpose(0, 2, 1) if drifts.shape[1] else self._error.bound
        return self._to_next(columns)[self._pick]

    @property
    def dx_dkappa(self) -> Array:
        """The derivative of ``x_next`` with respect to the contact dynamics' kappa, (n,)."""
        columns = self.E[..., :-1] if self._data.drifts.shape[1] else self.E
        return -columns.sum(axis=-1) / self._kappa

    @property
    def dE_dx(self) -> Array:
        """The derivative of `E` with respect to the state, (n, c, n)."""
        return self._bound_rates[..., : self._space.size]

    @property
    def dE_du(self) -> Array:
        """The derivative of `E` with respect to the command, (n, c, m)."""
        return self._bound_rates[..., self._space.size :]

    @property
    def contact_jacobians(self) -> Array:
        """The Jacobians ``J_i`` of the contacts, (c, 3, n).

        Their tangential rows are multiplied by the friction coefficient.
        """
        return self._data.J.transpose(0, 1, 3, 2)[self._pick]

    @property
    def cone_forces(self) -> Array:
        """The contact forces as (normal, tangents / friction), so in the unit cone, (c, 3)."""
        return self._data.z[self._pick]

    @property
    def cone_force_rates(self) -> Array:
        """The derivative of `cone_forces` in the state and then the command, (c, 3, n + m)."""
        if self._differences is not None:
            return self._differences[1]
        if self._data.drifts.shape[1]:
            return self._coulomb_force_rates()[self._pick]
        return np.moveaxis(self._second_order.force_rates, 1, -1)[self._pick]

    @property
    def contact_metric(self) -> Array:
        """The matrix ``M`` of the barrier's local norm, (n + m, n + m).

        For a change ``y`` of the state and the command, ``y'My`` sums the squared relative changes
        of all gaps and forces. The linear model holds while that sum is below about 1, however far
        the bodies move together.
        """
        strains = self._data.strains.reshape((*self._data.strains.shape[:2], -1))
        return (strains @ strains.transpose(0, 2, 1) / self._kappa)[self._pick]

    @property
    def diagonal_dominance(self) -> Array:
        """A measure of how nearly the loaded contacts are decoupled, as Theorem 1 assumes.

        It is infinite if they are fully decoupled.
        """
        return self._error.diagonal_dominance[self._pick]

    @cached_property
    def _error(self) -> SmoothingError:
        return SmoothingError(self._P, self._kappa, self._d, self._data)

    @property
    def _second_order(self) -> SmoothingError:
        if not self._data.J_rates.shape[1]:
            raise InputError("these derivatives need linearize(..., second_order=True)")
        return self._error

    @cached_property
    def _bound_rates(self) -> Array:
        if self._differences is not None:
            return self._differences[0]
        rates = self._second_order.bound_rates.copy()
        if self._space.object_motion.is_curved:
            # The map to the next state's tangent space moves with the increment too.
            part = self._space.turn
            turn, change = self._d[:, None, part], self._data.rates[..., part]
            columns = self._error.bound[:, None, part]
            rates[:, :, part] = rotations.exp_jacobian(turn) @ rates[:, :, part]
            rates[:, :, part] += rotations.exp_jacobian_rate(turn, change) @ columns
        return np.moveaxis(rates, 1, -1)[self._pick]

    def _coulomb_force_rates(self) -> Array:
        """Differentiate ``z = kappa / s * (1, -f)``, given the relative changes of gap and slip."""
        used = self._data.z[..., 0] > 0.0  # with many shapes, most slots are empty
        slacks, forces = self._data.s[used], self._data.z[used]
        units = slacks / np.maximum(np.linalg.norm(slacks, axis=-1, keepdims=True), 1e-300)
        strains = np.moveaxis(self._data.strains, 1, -1)
        changes = strains[used] / np.sqrt(self._kappa)
        gap, slip, f = changes[..., :1, :], changes[..., 1:, :], units[..., 1:, None]
        speed = units[..., :1, None] ** 2 * gap + (f * slip).sum(axis=-2, keepdims=True)
        own = -forces[..., None] * gap
        own[..., 1:, :] -= forces[..., :1, None] * (slip - f * speed)
        rates = np.zeros(strains.shape)
        rates[used] = own
        return rates

    def _to_next(self, columns: Array) -> Array:
        """Convert changes of the increment, (k, n, columns), to tangents at the next state."""
        if not self._space.object_motion.is_curved:
            return columns
        part = self._space.turn
        turned = rotations.exp_jacobian(self._d[:, part]) @ columns[:, part]
        return np.concatenate([columns[:, : part.start], turned], axis=1)
