"""Run one variant on one task. Such a trial is the unit in which a study is run and stored."""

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
    """These are the outcomes of closed-loop runs on the exact dynamics, with one entry per run.

    A run in which the object jams ends there. It counts as a violation, and misses the goal.

    Attributes:
        position_error: The object ended this far from its goal, in m.
        angle_error: The object ended at this angle from its goal, in rad.
        cost: This is the cost of the run, or NaN if the object jammed.
        violated: This is true if the run broke a constraint.
        left_tube: This is true if the run left the tube. It is empty for a receding horizon, which
            has no tube.
        met_goal: This is true if the run ended within the goal tolerance. It is empty if the
            scenario has no goal tolerance.
    """

    position_error: tuple[float, ...] = ()
    angle_error: tuple[float, ...] = ()
    cost: tuple[float, ...] = ()
    violated: tuple[bool, ...] = ()
    left_tube: tuple[bool, ...] = ()
    met_goal: tuple[bool, ...] = ()


@dataclass(frozen=True)
class Result:
    """A result records what a trial found. A field is None if it does not apply or is not known.

    Attributes:
        exact: This is the outcome of the undisturbed run.
        disturbed: These are the outcomes of the runs under the scenario's uncertainty.
        failure: This is the error that left the task without a plan. It is empty if there was none.
        seconds: The solve, or all solves of a receding run, took this wall time on one core.
        certified: This is true if the plan is certified.
        reason: This says why the plan is not certified.
        nominal_cost: This is the cost of the plan's nominal trajectory.
        tube_position_width: This is the tube's width in position, in m, averaged over the steps
            and the object's axes.
        tube_angle_width: This is the tube's width in angle, in rad, averaged in the same way.
        success_probability: This is the certificate's lower bound on the chance that a disturbed
            run ends within the goal tolerance. Only a certified plan has one.
        tube_too_wide: This is true if the tube is too wide to be of use, as `looseness` judges it.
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

    def __post_init__(self) -> None:
        if not self.certified:  # the folder of an older release's study may hold one
            object.__setattr__(self, "success_probability", None)


@dataclass(frozen=True, eq=False)
class Trial:
    """A trial holds everything that a worker on any machine needs, so the worker reads no file."""

    scenario: Scenario
    protocol: Protocol
    variant: Variant
    index: int

    @property
    def task(self) -> Scenario:
        """This is the scenario that the trial solves: the drawn task with the variant's change."""
        return self.variant.applied(draw_task(self.scenario, self.index, self.protocol.seed))

    def run(self) -> Result:
        """Solve the task and roll the plan out. A solver error is returned as a failed result.

        Raises:
            ContactSlsError: This process runs a different release from the study's.
        """
        if self.protocol.release != __version__:
            raise ContactSlsError(
                f"a worker has contact_sls {__version__}, the study {self.protocol.release}"
            )
        from ..planners.compilation import warm_up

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
        """Return the result of a task without a plan, in which the object stays at its start."""
        task = self.task
        position, angle = ((float(error),) for error in task.goal_error(task.x0))
        count = min(self.protocol.rollouts, 1) if self.variant.receding else self.protocol.rollouts
        disturbed = Runs(count * position, count * angle)
        certified = None if self.variant.receding else False
        result = Result(Runs(position, angle), disturbed, why, seconds, certified)
        return self.with_goal_outcomes(result)

    def with_goal_outcomes(self, result: Result) -> Result:
        """Return the result with ``met_goal`` worked out from the goal errors, where it has none.

        A run that jammed misses the goal wherever it stopped, and so does a task without a plan.
        If the scenario has no goal tolerance, ``met_goal`` is empty.
        """
        allowed = self.scenario.goal_tolerance

        def judge(runs: Runs) -> Runs:
            ends = zip_longest(runs.position_error, runs.angle_error, runs.cost, fillvalue=math.nan)
            met_goal = tuple(
                bool(position <= allowed.distance and angle <= allowed.angle)
                and not math.isnan(cost)
                for position, angle, cost in ends
            )
            return replace(runs, met_goal=(runs.met_goal or met_goal) * self.scenario.checks_goal)

        return replace(result, exact=judge(result.exact), disturbed=judge(result.disturbed))

    def _run_plan(self) -> Result:
        from ..certify.simulation import simulate
        from ..planners.solve import solve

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
            runs = simulate(plan, count, seed=disturbance_seed, workers=1, plant=protocol.plant)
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
        """Run the task with a receding horizon, once undisturbed and at most once disturbed.

        Each run repeats every solve, so one disturbed run takes the place of all the rollouts.
        """
        from ..planners.reference.receding import run_receding

        seeds = task_seeds(self.index, self.protocol.seed)[: 2 if self.protocol.rollouts else 1]
        method, lookahead = self.variant.method, self.protocol.lookahead
        exact, *disturbed = (
            run_receding(self.task, method, lookahead=lookahead, seed=seed, disturbed=bool(i))
            for i, seed in enumerate(seeds)
        )
        return Result(_runs([exact]), _runs(disturbed), seconds=exact.seconds)


def _stopped_where_jammed(scenario: Scenario, runs: Any) -> Any:
    """Return the rollouts with each goal error measured at the rollout's last finite state."""
    reached = np.isfinite(runs.states).all(axis=2).sum(axis=1) - 1
    position, angle = scenario.goal_error(runs.states[np.arange(len(reached)), reached])
    return replace(runs, position_error=position, angle_error=angle)


def _runs(sources: Sequence[Any], left_tube: Any = ()) -> Runs:
    """Collect the outcomes from what `simulate` or `run_receding` returned."""
    measures = {
        name: tuple(np.ravel([getattr(source, name) for source in sources]).tolist())
        for name in ("position_error", "angle_error", "cost", "violated")
    }
    met_goal = tuple(np.ravel([source.reached_goal for source in sources]).tolist())
    return Runs(**measures, left_tube=tuple(map(bool, left_tube)), met_goal=met_goal)
