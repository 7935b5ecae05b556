"""Many runs of one plan on MuJoCo, spread over processes.

A run spends most of its time in Python, so threads would not use a second core.
"""

import pickle
import subprocess
import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from importlib.util import find_spec

import numpy as np

from ..base.arrays import Array
from ..exceptions import InputError, SolveError, UnknownNameError
from ..policy.path import Run, parts_of
from ..policy.plan import Plan
from ..runtime.interpreter import module_command
from ..scene.uncertainty import Uncertainty
from .playback import play

PLANTS = ("model", "mujoco")
"""A plan can be run on the exact dynamics of its own model, or on MuJoCo."""

_NOT_DRAWN = ("inertia", "surface", "position_drift", "angle_drift", "joint_drift", "pose_delay")


def check_plant(plant: str) -> None:
    """Raise `InputError` unless ``plant`` is one of `PLANTS` and is installed."""
    if plant not in PLANTS:
        raise UnknownNameError("plant", plant, PLANTS)
    if plant == "mujoco" and find_spec("mujoco") is None:
        raise InputError("mujoco is missing: install contact_sls with the extra [mujoco]")


def runs_differ(uncertainty: Uncertainty) -> bool:
    """Return whether the MuJoCo world draws any of this uncertainty."""
    return any(value for name, value in asdict(uncertainty).items() if name not in _NOT_DRAWN)


def mujoco_caveats(uncertainty: Uncertainty) -> tuple[str, ...]:
    """Return a sentence for each way in which runs on MuJoCo test less than was declared."""
    ignored = [name for name in _NOT_DRAWN if getattr(uncertainty, name)]
    caveats = [
        "Runs on MuJoCo test the plan on other physics and vary less than the certificate's, so "
        "their share cannot be compared with its probability."
    ]
    caveats += [f"MuJoCo does not draw the declared {', '.join(ignored)}."] * bool(ignored)
    if not runs_differ(uncertainty):
        caveats.append("All runs on MuJoCo are the same, so they count as one.")
    return tuple(caveats)


def play_on_mujoco(
    plan: Plan, seeds: Sequence[int | None], feedback: bool = True, workers: int = 1
) -> Run:
    """Return the states and the commands of one run for each seed of `MujocoWorld`.

    A run in which MuJoCo becomes unstable is NaN after its start.

    Raises:
        SolveError: A worker process failed.
    """
    shares = np.array_split(np.array(seeds, object), max(min(workers, len(seeds)), 1))
    if len(shares) == 1:
        return _play_each(plan, seeds, feedback)
    with ThreadPoolExecutor(len(shares)) as pool:
        parts = list(pool.map(lambda share: _in_process(plan, list(share), feedback), shares))
    return Run.of(*map(np.concatenate, parts_of(parts)))


def _play_each(plan: Plan, seeds: Sequence[int | None], feedback: bool) -> Run:
    from .world import MujocoWorld

    states, commands = (
        np.full((len(seeds), *p.shape), np.nan) for p in (plan.states, plan.commands)
    )
    forces = np.full(commands.shape[:2], np.nan)

    def run(world: MujocoWorld) -> tuple[Array, Array, list[float]]:
        peaks = list[float]()
        path = play(
            plan, world, feedback=feedback, after_step=lambda: peaks.append(world.peak_force())
        )
        return *path, peaks

    for index, seed in enumerate(seeds):
        try:
            states[index], commands[index], forces[index] = run(MujocoWorld(plan.scenario, seed))
        except SolveError:
            states[index, 0] = plan.scenario.x0
    return Run.of(states, commands, forces)


def _in_process(plan: Plan, seeds: Sequence[int | None], feedback: bool) -> Run:
    """Use a plain subprocess, because multiprocessing would run the caller's script again."""
    job = pickle.dumps((plan, seeds, feedback))
    done = subprocess.run(module_command(__name__), input=job, capture_output=True)
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise SolveError(f"a MuJoCo worker ended with status {done.returncode}: {cause}")
    return pickle.loads(done.stdout)


if __name__ == "__main__":
    pickle.dump(_play_each(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
