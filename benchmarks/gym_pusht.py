"""gym-pusht by its own measure of success: ``python -m benchmarks.gym_pusht``.

It needs ``pip install gym-pusht 'pymunk<7'``. An episode has 300 steps of 0.1 s, and succeeds once
the T covers 95% of its goal. The clock stands still while we plan. Only certified plans run: one to
the default tolerance if the T is outside that, and then to the task's own. A run that leaves its
tube or ends without success is planned again. The arena's walls are left out.
"""

import argparse
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np

import contact_sls_core as cs
from contact_sls_core.physics.playback import play
from contact_sls_core.planners.options import SearchOptions

PIXEL, PERIOD = 0.2 / 120, 0.1
"""The size of a pixel in m, and the time of one of the task's steps in s."""

_CENTER = 45j  # pixels, from the block's frame to its centre of gravity
_REFUSALS = 2  # solves without a certified plan, one after another, end an episode
_OPTIONS = cs.SolverOptions(search=SearchOptions(attempts=4))


class Stop(Exception):
    """The episode is over, or the run has left its tube."""


class World:
    """One episode, for `play`. Each action is the mean of the setpoints during its step."""

    pose_delay = 0.5 * PERIOD

    def __init__(self, seed: int, steps: int) -> None:
        self._env = gymnasium.make("gym_pusht:gym_pusht/PushT-v0", max_episode_steps=steps)
        self._info = self._env.reset(seed=seed)[1]
        self._sum, self._since = np.zeros(2), 0.0
        self.time, self.steps, self.coverage, self.is_over = 0.0, 0, 0.0, False

    @property
    def succeeded(self) -> bool:
        return bool(self._info["is_success"])

    @property
    def state(self) -> np.ndarray:
        return np.append(self.measured_joints(), self.measured_pose())

    def advance(self, u: np.ndarray, seconds: float) -> None:
        self.time += seconds
        while seconds > 0.0:
            part = min(seconds, PERIOD - self._since)
            self._sum, self._since, seconds = (
                self._sum + part * u,
                self._since + part,
                seconds - part,
            )
            if self._since > PERIOD - 1e-9:
                *_, won, late, self._info = self._env.step(self._sum / (PERIOD * PIXEL))
                self._sum, self._since, self.steps = np.zeros(2), 0.0, self.steps + 1
                self.coverage = max(self.coverage, self._info["coverage"])
                if won or late:
                    self.is_over = True
                    raise Stop

    def measured_joints(self) -> np.ndarray:
        return PIXEL * (self._info["pos_agent"] + self._since * self._info["vel_agent"])

    def measured_pose(self) -> np.ndarray:
        x, y, angle = self._info["block_pose"]
        center = PIXEL * (x + 1j * y + _CENTER * np.exp(1j * angle))
        return np.array([center.real, center.imag, angle])


def _run(plan: cs.Plan, world: World) -> None:
    steps = iter(range(1, plan.horizon + 1))

    def watch() -> None:
        step = next(steps)  # the pose may still be that of the step before
        if all(plan.tube.margins(k, world.state)[2:].min() < 0.0 for k in (step - 1, step)):
            raise Stop

    with suppress(Stop):
        play(plan, world, after_step=watch)


def episode(task: cs.Scenario, seed: int, steps: int) -> dict[str, Any]:
    """Return how the episode of this seed ends."""
    world, plans, refusals, seconds = World(seed, steps), 0, 0, 0.0
    rough = task.with_goal_tolerance(task.default_tolerance)
    with suppress(Stop):
        while not world.is_over and refusals < _REFUSALS:
            world.advance(np.clip(world.measured_joints(), 0.0, 511 * PIXEL), 3 * PERIOD)  # to rest
            joints, pose = task.space.split(world.state)
            aim = rough if rough.goal_ratio(world.state) > 1.0 else task
            turn = np.angle(np.exp(1j * (aim.goal[2] - pose[2])))
            goal = np.append(aim.goal[:2], pose[2] + turn)
            with suppress(cs.InputError):  # the agent may begin inside the T
                aim = aim.with_task(pose, goal, np.clip(joints, 0.0, 511 * PIXEL))
                plan = cs.solve(aim, seed=plans, options=_OPTIONS, workers=1)
                plans, seconds = plans + 1, seconds + plan.summary.seconds
                refusals = 0 if plan.certificate.certified else refusals + 1
                if plan.certificate.certified:
                    _run(plan, world)
    return {
        "success": world.succeeded,
        "coverage": round(world.coverage, 3),
        "steps": world.steps,
        "plans": plans,
        "refused": refusals == _REFUSALS,
        "solve_s": round(seconds, 1),
    }


def main() -> None:
    """Print one line of JSON for each episode, and one for all."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=50)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--steps", type=int, default=300, help="of an episode")
    args = parser.parse_args()
    task, rows = cs.load_scenario(Path(__file__).parent / "data" / "pusht.yaml"), []
    for seed in range(args.first, args.first + args.seeds):
        rows.append(episode(task, seed, args.steps))
        print(json.dumps({f"seed {seed}": rows[-1]}), flush=True)
    totals = {key: sum(row[key] for row in rows) for key in ("success", "refused")}
    totals["within_300"] = sum(row["success"] and row["steps"] <= 300 for row in rows)
    totals["mean_coverage"] = round(np.mean([row["coverage"] for row in rows]), 3)
    totals |= {key: np.median([row[key] for row in rows]) for key in ("steps", "plans", "solve_s")}
    print(json.dumps({"all": totals}))


if __name__ == "__main__":
    main()
