"""Beside a sampling MPC on MuJoCo: ``python -m benchmarks.sampling_mpc NAME ...``.

The MPC is predictive sampling with a few elites. It knows the nominal MuJoCo model at a coarser
step, gets the same late and noisy poses as our plans, and the clock stands still while it computes.
A run succeeds once the object has been within the goal tolerance for half a second.
"""

import argparse
import copy
import json
import time
from dataclasses import dataclass, replace
from typing import Any

import mujoco
import numpy as np
from mujoco import rollout

import contact_sls_core as cs
from contact_sls_core.contact.system import distances_of
from contact_sls_core.physics.playback import play
from contact_sls_core.physics.world import MujocoWorld
from contact_sls_core.runtime.context import available_cores
from contact_sls_core.scene.extents import object_radius
from contact_sls_core.scene.settings import typical_lever

LIMIT, PERIOD, DWELL, TIME_STEP = 90.0, 0.1, 0.5, 0.01
"""The longest run, the time between two plans, the stay at the goal and the MPC's step, in s."""


@dataclass(frozen=True)
class Tuning:
    """The MPC's settings. ``spread`` is in radii of the object, and ``horizon`` in s."""

    samples: int = 48
    elites: int = 3
    knots: int = 3
    horizon: float = 1.0
    spread: float = 2.0
    nearness: float = 0.5


class Mpc:
    """Predictive sampling over piecewise linear setpoints."""

    def __init__(self, scenario: cs.Scenario, tuning: Tuning, seed: int) -> None:
        self._scenario, self._tuning, self._rng = scenario, tuning, np.random.default_rng(seed)
        self._copy = MujocoWorld(scenario, seed=None)
        self._model = copy.copy(self._copy._model)
        self._model.opt.timestep = TIME_STEP
        self._data = [mujoco.MjData(self._model) for _ in range(available_cores())]
        self._times = TIME_STEP * np.arange(1, round(tuning.horizon / TIME_STEP) + 1)
        self._setpoints = np.tile(scenario.u0, (len(self._times), 1))
        self._limits = [scenario.scene.joint_values(side) for side in ("lower", "upper")]
        self._last = scenario.u0

    def setpoints(self, joints: np.ndarray, pose: np.ndarray) -> np.ndarray:
        """Return the setpoints of the next period, one for each time step."""
        scene, tuning, m = self._scenario.scene, self._tuning, len(joints)
        self._copy._place(pose)
        self._copy._data.qpos[self._copy._joints] = joints
        state = np.concatenate([[0.0], self._copy._data.qpos, np.zeros(self._model.nv)])
        knots = np.linspace(0.0, tuning.horizon, tuning.knots + 1)
        shapes = np.array([np.interp(self._times, knots, row) for row in np.eye(len(knots))[1:]])
        sizes = tuning.spread * object_radius(scene) / typical_lever(scene)
        sizes = sizes * 10.0 ** self._rng.uniform(-1.3, 0.3, (tuning.samples, 1, 1))
        noise = sizes * self._rng.normal(size=(tuning.samples, tuning.knots, m))
        noise[0] = 0.0
        tried = self._setpoints + np.einsum("kt,skm->stm", shapes, noise)
        tried[1] = self._last
        fastest = 0.5 * scene.joint_values("velocity") * TIME_STEP  # the executor's limit
        moves = np.diff(tried, axis=1, prepend=np.tile(self._last, (len(tried), 1, 1)))
        tried = np.clip(self._last + np.cumsum(np.clip(moves, -fastest, fastest), 1), *self._limits)
        states = rollout.rollout(self._model, self._data, state, tried)[0]
        costs = self._costs(states[:, 9::10, 1 : 1 + self._model.nq])
        best, count = (
            tried[np.argsort(costs)[: tuning.elites]].mean(axis=0),
            round(PERIOD / TIME_STEP),
        )
        self._setpoints, self._last = (
            np.pad(best[count:], ((0, count), (0, 0)), "edge"),
            best[count - 1],
        )
        return best[:count]

    def _costs(self, qpos: np.ndarray) -> np.ndarray:
        scenario, radius = self._scenario, object_radius(self._scenario.scene)
        poses = qpos[..., [0, 1, 2, 4, 5, 6, 3]]
        if scenario.space.motion == "planar":
            poses = np.dstack([qpos[..., :2], 2.0 * np.arctan2(qpos[..., 6], qpos[..., 3])])
        states = np.dstack([qpos[..., self._copy._joints], poses])
        (position, angle), allowed = scenario.goal_error(states), scenario.goal_tolerance
        costs = np.hypot(position / allowed.distance, 0.3) + np.hypot(angle / allowed.angle, 0.3)
        links = tuple(p for p in scenario.scene.contacts if scenario.scene.shapes[p[0]].body >= 0)
        gaps = distances_of(scenario.scene, links).at(np.nan_to_num(states[:, -1])).min(axis=1)
        costs = costs.mean(axis=1) + costs[:, -1] + self._tuning.nearness * gaps / radius
        return np.nan_to_num(costs, nan=np.inf)


def with_mpc(scenario: cs.Scenario, tuning: Tuning, seed: int, limit: float) -> dict[str, Any]:
    """Return when the MPC reaches the goal, if it does, and how long it computed."""
    world, mpc, computed, since = MujocoWorld(scenario, seed), Mpc(scenario, tuning, seed), 0.0, 0.0
    while world.time < limit and world.time - since < DWELL:
        began = time.perf_counter()
        setpoints = mpc.setpoints(world.measured_joints(), world.measured_pose())
        computed += time.perf_counter() - began
        for setpoint in setpoints:
            world.advance(setpoint, TIME_STEP)
        since = since if scenario.goal_ratio(world.state) <= 1.0 else world.time
    return _figures(scenario, world.time < limit, since, computed, world.state)


def with_plan(scenario: cs.Scenario, seed: int, budget: float) -> dict[str, Any]:
    """Return the same figures for our plan. One that is not certified counts as a failure."""
    plan, world = cs.solve(scenario, seed=seed, time_budget=budget), MujocoWorld(scenario, seed)
    play(plan, world)
    success = plan.certificate.certified and scenario.goal_ratio(world.state) <= 1.0
    return _figures(scenario, success, world.time, plan.summary.seconds, world.state)


def _figures(scenario: cs.Scenario, success: Any, run: float, computed: float, x: Any) -> Any:
    errors = np.round(1e3 * np.array(scenario.goal_error(x)), 1).tolist()
    return {
        "success": bool(success),
        "run_s": round(run, 1),
        "compute_s": round(computed, 1),
        "error": errors,
    }


def main() -> None:
    """Print one line of JSON for each run, with errors in mm and mrad."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="+", help="scenarios with a planar or spatial object")
    parser.add_argument("--seeds", type=int, default=5, help="runs of each controller")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--limit", type=float, default=LIMIT, help="of a run and of a solve, in s")
    parser.add_argument("--tuning", type=json.loads, default={}, help="changes to the MPC, as JSON")
    parser.add_argument("--only-mpc", action="store_true", help="leave out our plans, for tuning")
    args = parser.parse_args()
    for name in args.names:
        scenario, tuning = cs.load_scenario(name), replace(Tuning(), **args.tuning)
        for seed in range(args.first, args.first + args.seeds):
            found = {"mpc": with_mpc(scenario, tuning, seed, args.limit)}
            found |= {} if args.only_mpc else {"sls": with_plan(scenario, seed, args.limit)}
            print(json.dumps({f"{name}, seed {seed}": found}), flush=True)


if __name__ == "__main__":
    main()
