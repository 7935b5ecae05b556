"""All constraints of a problem as one table, with a row of values for each step."""

from collections.abc import Iterable

import numpy as np

from ..base.arrays import Array
from ..models import model_of
from ..policy.certificate import Margin
from ..policy.tube import Tube
from ..scene.scenario import Scenario
from ..terms.clearance import SweptClearances
from ..terms.constraint import Bounds, Constraint, Enforcement, Label
from ..terms.force import ForceLimit
from ..terms.goal import TerminalSet
from ..terms.limits import CommandLimits, JointLimits, Region
from ..terms.release import DropLimit, Release
from ..terms.term import Jacobian
from .trajectory import Trajectory, standing_still

ROUNDING = 1e-9
"""A row counts as broken above this value."""

_EXACT_SHARE = 0.002  # a bound this close to an attained value prints as the same number


class ConstraintSet:
    """The scenario's constraints and a user's own. A row that is not used at a step is -inf.

    Only the runs must keep the clearances whose indices are ``waived``.

    Attributes:
        labels: The label of each row.
        movable: Which rows a plan can change, (N + 1, rows). The first two states are given.
    """

    def __init__(
        self, scenario: Scenario, extra: Iterable[Constraint] = (), waived: Iterable[int] = ()
    ) -> None:
        self._space = scenario.space
        self._terms: list[tuple[Constraint, slice]] = []
        self._last_bounds: tuple[Tube, tuple[Array, Array]] | None = None
        self.labels: list[Label] = []
        model = model_of(scenario)
        built_in = [
            JointLimits(scenario),
            CommandLimits(scenario),
            model.torque_limits(scenario),
            Region(scenario),
        ]
        clearances = scenario.scene.clearances
        on_runs = {clearances[index] for index in waived}
        for enforcement, is_waived in ((Enforcement.TUBE, False), (Enforcement.RUNS, True)):
            if gaps := [gap for gap in clearances if (gap in on_runs) == is_waived]:
                built_in.append(SweptClearances(scenario, enforcement, gaps))
        built_in += model.constraints(scenario)
        built_in += [Release(scenario)] if scenario.release else []
        built_in += [DropLimit(scenario)] if DropLimit.is_needed(scenario) else []
        built_in += [ForceLimit(scenario)] if np.isfinite(scenario.max_force) else []
        probe, uses_commands = standing_still(scenario, 2), []
        for term in (*built_in, TerminalSet(scenario), *extra):
            steps, rows = term.rows(probe).shape
            if rows:
                self._terms.append((term, slice(len(self.labels), len(self.labels) + rows)))
                self.labels += term.labels(rows)
                uses_commands += [steps < len(probe.states)] * rows
        self.movable = np.ones((scenario.horizon + 1, len(self.labels)), bool)
        self.movable[0], self.movable[1] = False, uses_commands

    def rows_with(self, enforcement: Enforcement) -> Array:
        """Return a mask of the rows that are enforced in this way."""
        mask = np.zeros(len(self.labels), bool)
        for term, rows in self._terms:
            mask[rows] = term.enforcement is enforcement
        return mask

    def reached_by(self, rollouts: Trajectory) -> tuple[Array, Array]:
        """Return the rows that only rollouts must keep, and the largest values that they reach."""
        mask, reached = np.zeros(len(self.labels), bool), np.full(self.movable.shape, -np.inf)
        for term, rows in self._terms:
            if term.enforcement in (Enforcement.ROLLOUTS, Enforcement.RUNS):
                mask[rows], largest = True, np.fmax.reduce(term.rows(rollouts))
                reached[: len(largest), rows] = largest
        return mask, reached[:, mask]

    def values(self, path: Trajectory) -> Array:
        """Return all rows, (..., N + 1, rows), in their nonlinear form."""
        return self._table(path.states.shape[:-1], (term.rows(path) for term, _ in self._terms))

    def violations(self, paths: Trajectory) -> Array:
        """Return the positive part of `values` for a batch of rollouts, which is quicker."""
        return np.maximum(self._table(paths.states.shape[:-1], self._where_near(paths)), 0.0)

    def are_broken(self, paths: Trajectory) -> Array:
        """Return for each of a batch of rollouts whether a row is broken or is not a number."""
        worst = np.zeros(len(paths.states))
        for part in self._where_near(paths):
            worst = np.maximum(worst, part.reshape(len(worst), -1).max(axis=1))
        return ~(worst <= ROUNDING)

    def breaches(self, paths: Trajectory, rows: Array | bool = True) -> tuple[Margin, ...]:
        """Return what a batch of rollouts breaks among a mask of ``rows``, the worst first.

        Rollouts that jam are left out.
        """
        finished = paths.select(np.isfinite(paths.states).all(axis=(1, 2)))
        if not len(finished.states):
            return ()
        worst = np.where(rows, self.violations(finished).max(axis=0), 0.0)
        return tuple(margin for margin in self.margins(worst) if margin.margin < 0.0)

    def remedy(self, name: str) -> str:
        """Return the `Constraint.remedy` of the constraint that reports call ``name``."""
        return next(
            term.remedy
            for term, rows in self._terms
            if any(label.name == name for label in self.labels[rows])
        )

    def _where_near(self, paths: Trajectory) -> Iterable[Array]:
        for term, _ in self._terms:
            yield (
                term.values_where_near(paths) if type(term) is SweptClearances else term.rows(paths)
            )

    def jacobian(self, path: Trajectory) -> Jacobian:
        """Return the derivatives of all rows along one trajectory."""
        n, m, shape = self._space.size, self._space.n_joints, (len(path.states), len(self.labels))
        stage, next_state = np.zeros((*shape, n + m)), None
        for term, rows in self._terms:
            own = term.jacobian(self._space, path)
            stage[: len(own.stage), rows] = own.stage
            if own.next_state is not None:
                if next_state is None:
                    next_state = np.zeros((len(path.commands), len(self.labels), n))
                next_state[:, rows] = own.next_state
        return Jacobian(stage, next_state)

    def bounds(self, tube: Tube) -> Bounds:
        """Bound all rows over every state and command of the tube. A `RUNS` row gets -inf."""
        if (last := self._last_bounds) is None or last[0] is not tube:
            last = self._last_bounds = tube, self._bounds_over(tube)
        return Bounds(*map(np.copy, last[1]))

    def _bounds_over(self, tube: Tube) -> tuple[Array, Array]:
        each, steps = (
            [_bounds(term, rows, tube) for term, rows in self._terms],
            tube.reference.shape[:1],
        )
        attained = (
            np.full_like(own.upper, -np.inf) if own.attained is None else own.attained
            for own in each
        )
        return self._table(steps, (own.upper for own in each)), self._table(steps, attained)

    def hold_over(self, tube: Tube) -> bool:
        """Return whether the bounds prove that every row holds over the tube."""
        return bool((self.bounds(tube).upper <= ROUNDING).all())

    def margins(self, values: Array, attained: Array | None = None) -> tuple[Margin, ...]:
        """Return each named constraint at its worst step, the tightest first.

        If ``values`` are only upper bounds, ``attained`` holds the values that are really reached.
        """
        values = np.where(np.isnan(values), np.inf, values)
        found: dict[str, float] = {}
        for label, value in zip(
            self.labels, (values if attained is None else attained).max(axis=0), strict=True
        ):
            found[label.name] = max(found.get(label.name, -np.inf), float(value))
        worst: dict[str, Margin] = {}
        for row in np.argsort(-values.max(axis=0), kind="stable"):
            name, unit, scale = self.labels[row]
            if name not in worst and values[:, row].max() > -np.inf:
                step = int(values[:, row].argmax())
                value = float(values[step, row])
                margin = 0.0 if 0.0 <= value <= ROUNDING else -value * scale
                loose = value - found[name] > max(_EXACT_SHARE * abs(value), ROUNDING)
                worst[name] = Margin(
                    name, step, margin, unit, -found[name] * scale if loose else None
                )
        return tuple(worst.values())

    def _table(self, shape: tuple[int, ...], parts: Iterable[Array]) -> Array:
        table = np.full((*shape, len(self.labels)), -np.inf)
        for (_, rows), part in zip(self._terms, parts, strict=True):
            part = part.reshape(*shape[:-1], -1, rows.stop - rows.start)
            table[..., : part.shape[-2], rows] = part
        return table


def _bounds(term: Constraint, rows: slice, tube: Tube) -> Bounds:
    if term.enforcement is Enforcement.RUNS:
        return Bounds(np.full((len(tube.reference), rows.stop - rows.start), -np.inf))
    return term.bounds(tube)
