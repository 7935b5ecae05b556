"""Real pushes against the tubes of `predict`: ``python -m benchmarks.real_tubes FOLDER ...``.

A folder holds a scenario and a CSV file of the same name for each shape, converted from the
recordings of K.-T. Yu, M. Bauza, N. Fazeli and A. Rodriguez (arXiv 1604.04038). It may also be the
folder of `real_pushes`, of whose pushes every fifth is taken.
"""

import argparse
import json
import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import contact_sls_core as cs
from contact_sls_core.calibration.calibrate import Calibration, calibrate
from contact_sls_core.calibration.logs import read_logs
from contact_sls_core.calibration.quantities import with_values
from contact_sls_core.calibration.stretches import stretches_of
from contact_sls_core.calibration.whole_runs import Coverage, covers
from contact_sls_core.policy.run_record import Trace
from contact_sls_core.scene.scenario import Tolerance

from .calibration import real_sets, triangle_scenario


def figures(scenario: cs.Scenario, coverage: Coverage) -> dict[str, Any]:
    """Return how many runs stay inside, and the median last widths in mm and rad."""
    position, angle = coverage.median_widths(scenario)
    wider = np.nanmedian(coverage.widths[:, :2].max(axis=1))
    return {
        "inside": [int(coverage.inside.sum()), len(coverage.inside)],
        "width": [round(1e3 * position, 1), round(angle, 2)],
        "wider_axis": round(1e3 * float(wider), 1),
    }


def uncalibrated(scenario: cs.Scenario, traces: list[Trace]) -> Coverage:
    """Return how the scenario's own tubes hold the runs."""
    return Coverage.of([covers(scenario, run) for run in stretches_of(scenario, traces, True)])


def certifies_a_push(scenario: cs.Scenario) -> bool:
    """Return whether a stick of 1000 N/m can push the object by 50 mm along x, with a camera."""
    joints = tuple(replace(joint, stiffness=1e3, damping=None) for joint in scenario.scene.joints)
    soft = replace(scenario, scene=replace(scenario.scene, joints=joints)).with_model("paper")
    task = soft.with_model("physical").with_goal_tolerance(Tolerance(0.02, 0.1))
    return cs.solve(task, time_budget=30.0).certificate.certified


def error(result: Calibration, traces: list[Trace]) -> list[float]:
    """Return the mean error on other runs, in mm and mrad."""
    found = result.predict(traces)
    every = found._replace(moving=np.ones(len(found.moving), bool))
    return np.round(1e3 * np.array(every.mean_errors(result.scenario)), 2).tolist()


def rows(scenario: cs.Scenario, traces: list[Trace], frictions: list[float]) -> Iterator[Any]:
    """Yield the figures of one shape. Each half of its runs is calibrated on in turn."""
    yield {"uncalibrated": figures(scenario, uncalibrated(scenario, traces))}
    halves, judged = (traces[::2], traces[1::2]), []
    own = scenario.scene.shapes[scenario.scene.link_contacts[0][0]].friction
    for seen, others in (halves, halves[::-1]):
        judged.append((result := calibrate(scenario, seen)).coverage(others))
        yield {
            "half": figures(scenario, judged[-1]),
            "certifies": certifies_a_push(result.scenario),
            "error": error(result, others),
            "changes": {name: round(value, 4) for name, value in result.fit.values.items()},
            "model_error_turn": round(result.scenario.model_error.turn, 2),
        }
        for friction in frictions:
            wrong = calibrate(with_values(scenario, {"friction": math.log(friction / own)}), seen)
            found = friction * math.exp(wrong.fit.values.get("friction", 0.0))
            yield {"from": friction, "found": round(found, 2), "error": error(wrong, others)}
    both = Coverage(*map(np.concatenate, zip(*judged, strict=True)))
    yield {"calibrated": figures(scenario, both)}


def main() -> None:
    """Print lines of JSON for each shape."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--shapes", nargs="+", help="the names of some of the files")
    parser.add_argument(
        "--frictions", nargs="*", type=float, default=[0.8, 0.05], help="to start from"
    )
    args = parser.parse_args()
    for folder in args.folders:
        if (folder / "endpoints.csv").exists():
            scenario = triangle_scenario(cs.Uncertainty(friction=0.2, start_position=1e-3))
            traces = [trace for own in real_sets(folder).values() for trace in own[::5]]
            print(json.dumps({folder.name: figures(scenario, uncalibrated(scenario, traces))}))
        for file in sorted(folder.glob("*.yaml")):
            if not args.shapes or file.stem in args.shapes:
                scenario = cs.load_scenario(file)
                for row in rows(
                    scenario, read_logs(scenario, [file.with_suffix(".csv")]), args.frictions
                ):
                    print(json.dumps({file.stem: row}), flush=True)


if __name__ == "__main__":
    main()
