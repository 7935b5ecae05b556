"""Show a scenario, a plan or a run record in 3D in the browser, until Ctrl-C."""

import zipfile
from argparse import ArgumentParser, Namespace

from ...console import progress, values
from ...console.report import Report
from ...policy.plan import Plan
from ...policy.run_record import RunRecord, load_plan_or_run
from ...scene.loading import load_scenario, scenario_path
from ...scene.scenario import Scenario
from ...viewer.server import HOST, PORT, ROLLOUTS, check_installed, open_browser


def configure(parser: ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("file", metavar="FILE", help="a scenario's name or file, a saved plan or a run record")
    add("--port", type=values.whole(1024, 65000), default=PORT, help="the first port to try")
    add("--host", default=HOST, help="the address to listen on (default: this machine only)")
    count = values.whole(0, 200)
    add("--rollouts", type=count, default=ROLLOUTS, metavar="N", help="disturbed runs")
    add("--no-browser", action="store_true", help="only print the page's address")


def run(args: Namespace) -> Report:
    """Serve the page. Ctrl-C is the normal way to end, so the command succeeds."""
    check_installed()
    from ...viewer.page import Viewer

    stored = _load(args.file)
    plan = stored.plan if isinstance(stored, RunRecord) else stored
    scenario = plan.scenario if isinstance(plan, Plan) else plan
    with Viewer(scenario, args.port, args.rollouts, host=args.host) as viewer:
        if isinstance(stored, RunRecord):
            viewer.show_run(stored)
        elif isinstance(stored, Plan):
            viewer.show_plan(stored)
        if not args.no_browser:
            open_browser(viewer.url)
        others = f", with no login, to all who can reach {args.host}" * (args.host != HOST)
        progress.wait_for_interrupt(f"showing {scenario.name} at {viewer.url}{others}")
    return Report({"url": viewer.url})


def _load(name: str) -> Scenario | Plan | RunRecord:
    path = scenario_path(name)
    if path.suffix.lower() == ".npz" or (path.is_file() and zipfile.is_zipfile(path)):
        return load_plan_or_run(path)
    return load_scenario(name)
