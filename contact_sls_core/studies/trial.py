"""One variant on one task: the unit of a study's work, and of its record."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Any

import numpy as np

from .. import __version__
from ..exceptions import ContactSlsError
from ..policy.caveats import looseness
from ..scene.scenario import Scenario
from .design import Protocol, Variant, draw_task, task_seeds


@dataclass(frozen=True)
class Runs:
    """Closed-loop runs on the exact dynamics, with one entry per run in each tuple.

    A receding horizon has no tube, and so an empty ``left_tube``. A run in which the object jams
    ends there: it is a violation, and its cost is NaN.
    """

    position_error: tuple[float, ...] = ()
    angle_error: tuple[float, ...] = ()
    cost: tuple[float, ...] = ()
    violated: tuple[bool, ...] = ()
    left_tube: tuple[bool, ...] = ()
    met_goal: tuple[bool, ...] = ()


@dataclass(frozen=True)
class Result:
    """What a trial found. What does not apply to it, or was not reached, is ``None``.

    Attributes:
        exact: The undisturbed run.
        disturbed: The runs under the scenario's uncertainty.
        failure: The error that left the task without a plan; empty if there is one.
        seconds: Wall time of the solve, or of all solves of a receding run, on one core.
        certified: Whether the plan is.
        reason: Why not.
        nominal_cost: The cost of the plan's nominal trajectory.
        tube_position_width: The tube's width, averaged over steps and the object's axes, m.
        tube_angle_width: Likewise, rad.
    """

    exact: Runs
    disturbed: Runs
    failure: str = ""
    seconds: float | None = None
    certified: bool | None = None
    reason: str = ""
    nominal_cost: float | None = None
    tube_position_width: float | None = None
    tube_angle_width: float | None = None
    success_probability: float | None = None
    tube_too_wide: bool | None = None


@dataclass(frozen=True, eq=False)
class Trial:
    """All that a worker needs, on any machine; it reads no file."""

    scenario: Scenario
    protocol: Protocol
    variant: Variant
    index: int

    @property
    def task(self) -> Scenario:
        """The scenario that is solved."""
        return self.variant.applied(draw_task(self.scenario, self.index, self.protocol.seed))

    def run(self) -> Result:
        """Solve and roll out. An error of the solver is the result, not an exception.

        Raises:
            ContactSlsError: This process has another release than the study's.
        """
        if self.protocol.release != __version__:
            raise ContactSlsError(
                f"a worker has contact_sls {__version__}, the study {self.protocol.release}"
            )
        from ..synthesis.compilation import warm_up

        warm_up()
        started = time.perf_counter()
        try:
            result = self._run_receding() if self.variant.receding else self._run_plan()
        except (ImportError, MemoryError, OSError):
            raise  # the machine's fault, which says nothing about the method
        except Exception as error:
            return self.failed(f"{type(error).__name__}: {error}", time.perf_counter() - started)
        return self.with_goal_outcomes(result)

    def failed(self, why: str, seconds: float | None = None) -> Result:
        """The result of having no plan: nothing moves, and the whole way to the goal is left."""
        task = self.task
        position, angle = ((float(error),) for error in task.goal_error(task.x0))
        count = min(self.protocol.rollouts, 1) if self.variant.receding else self.protocol.rollouts
        disturbed = Runs(count * position, count * angle)
        certified = None if self.variant.receding else False
        result = Result(Runs(position, angle), disturbed, why, seconds, certified)
        return self.with_goal_outcomes(result)

    def with_goal_outcomes(self, result: Result) -> Result:
        """Return the result with ``met_goal`` worked out from the goal errors of its runs.

        A run that jammed misses the goal wherever it stopped, and so does a task without a plan.
        If the scenario has no goal tolerance, the result is returned as it is.
        """
        if not self.scenario.checks_goal:
            return result
        allowed = self.scenario.goal_tolerance

        def judge(runs: Runs) -> Runs:
            ends = zip_longest(runs.position_error, runs.angle_error, runs.cost, fillvalue=math.nan)
            met_goal = tuple(
                bool(position <= allowed.position and angle <= allowed.angle)
                and not math.isnan(cost)
                for position, angle, cost in ends
            )
            return replace(runs, met_goal=met_goal)

        return replace(result, exact=judge(result.exact), disturbed=judge(result.disturbed))

    def _run_plan(self) -> Result:
        from ..synthesis.simulation import simulate
        from ..synthesis.solve import solve

        protocol, space = self.protocol, self.scenario.space
        solver_seed, disturbance_seed = task_seeds(self.index, protocol.seed)
        plan = solve(
            self.task,
            self.variant.method,
            seed=solver_seed,
            time_budget=protocol.time_budget,
            qp_solver=protocol.qp_solver,
            workers=1,
        )

        def roll_out(count: int) -> Runs:
            runs = simulate(plan, count, seed=disturbance_seed, workers=1)
            return _runs([_stopped_where_jammed(plan.scenario, runs)], left_tube=~runs.in_tube)

        turns = plan.tube.width[:, space.rotation]
        return Result(
            roll_out(0),
            roll_out(protocol.rollouts) if protocol.rollouts else Runs(),
            seconds=plan.summary.seconds,
            certified=plan.certificate.certified,
            reason=plan.certificate.reason,
            nominal_cost=plan.summary.nominal_cost,
            tube_position_width=float(plan.tube.width[:, space.position].mean()),
            tube_angle_width=float(turns.mean()) if turns.size else None,
            success_probability=plan.certificate.success_probability,
            tube_too_wide=looseness(plan.scenario, plan.tube) > 1.0,
        )

    def _run_receding(self) -> Result:
        """Each run repeats every solve, so one disturbed run stands for the rollouts."""
        from ..synthesis.receding import run_receding

        seeds = task_seeds(self.index, self.protocol.seed)[: 2 if self.protocol.rollouts else 1]
        method, lookahead = self.variant.method, self.protocol.lookahead
        exact, *disturbed = (
            run_receding(self.task, method, lookahead=lookahead, seed=seed, disturbed=bool(i))
            for i, seed in enumerate(seeds)
        )
        return Result(_runs([exact]), _runs(disturbed), seconds=exact.seconds)


def _stopped_where_jammed(scenario: Scenario, runs: Any) -> Any:
    """Rollouts whose goal errors are those of their last finite state."""
    reached = np.isfinite(runs.states).all(axis=2).sum(axis=1) - 1
    position, angle = scenario.goal_error(runs.states[np.arange(len(reached)), reached])
    return replace(runs, position_error=position, angle_error=angle)


def _runs(sources: Sequence[Any], left_tube: Any = ()) -> Runs:
    """From what `simulate` or `run_receding` returns."""
    measures = {
        name: tuple(np.ravel([getattr(source, name) for source in sources]).tolist())
        for name in ("position_error", "angle_error", "cost", "violated")
    }
    return Runs(**measures, left_tube=tuple(map(bool, left_tube)))
