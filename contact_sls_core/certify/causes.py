"""What the policies of a solve failed on, which explains a plan that it had no proof for."""

from collections import Counter, deque

import numpy as np

from ..policy.certificate import Check
from ..problem.problem import Problem
from ..problem.trajectory import Trajectory
from .checks import DISTURBED, GOAL

# No more than this are kept, since they are judged after the time budget is spent.
_POLICIES, _ROLLOUTS = 16, 32


class TrialRuns:
    """Disturbed rollouts of the last policies that a solve tried."""

    def __init__(self) -> None:
        self._kept: deque[tuple[Problem, Trajectory]] = deque(maxlen=_POLICIES)

    def add(self, problem: Problem, rollouts: Trajectory) -> None:
        """Keep some of one policy's rollouts."""
        first = np.arange(len(rollouts.states))[:_ROLLOUTS]  # unlike a slice, this copies
        self._kept.append((problem, rollouts.select(first)))

    def cause(self) -> Check | None:
        """Return the constraint that the most policies broke, as it was last broken.

        If more of them missed the goal, that is the cause. If they did neither, it is None.
        """
        latest_first = [
            margin
            for problem, rollouts in reversed(self._kept)
            for margin in problem.constraints.breaches(rollouts)
        ]
        misses = sum(
            problem.scenario.robust_goal
            and not (problem.scenario.run_ratio(rollouts.states) <= 1.0).all()
            for problem, rollouts in self._kept
        )
        counts = Counter(margin.constraint for margin in latest_first)
        last = max(latest_first, key=lambda margin: counts[margin.constraint], default=None)
        if last is not None and (count := counts[last.constraint]) >= misses:
            detail = f"in trial runs, {last} ({self._share(count)} broke it)"
            return Check(DISTURBED, False, detail, constraint=last.constraint)
        detail = f"trial runs miss the goal or jam ({self._share(misses)} did so)"
        return Check(GOAL, False, detail) if misses else None

    def _share(self, count: int) -> str:
        tried = len(self._kept)
        return f"{count} of the last {tried} policies" if tried > 1 else "the one policy tried"
