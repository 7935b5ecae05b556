"""The viewer's page, in headless Chromium."""

import re
import signal
import socket
import subprocess
import sys
from dataclasses import replace

import numpy as np
import psutil
import pytest
import trimesh
from browser import find, opened
from handmade_plans import handmade_plan

import contact_sls_core as cs
from contact_sls_core.policy.run_record import RunRecord
from contact_sls_core.scene.description import Visual
from contact_sls_core.viewer import words
from contact_sls_core.viewer.playback import Playback

pytest.importorskip("viser")

MARKUP = "<img src=x onerror=\"document.title='run'\"> {1+1} **b** </div>"

# The first solve waits to be cancelled, since it could end before the browser has drawn the button.
VIEW = """
import importlib, sys
from contact_sls_core.cli.main import main

solver = importlib.import_module("contact_sls_core.planners.solve")
solve = solver.solve

def waiting(scenario, **options):
    solver.solve = solve
    options["cancel"].wait()
    return solve(scenario, **options)

solver.solve = waiting
sys.exit(main())
"""


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def test_a_plan_is_shown_and_a_dragged_goal_is_planned(planned, tmp_path):
    plan = planned("push_box")
    trimesh.creation.icosphere(1, 0.03).export(tmp_path / "cap.stl")
    (tmp_path / "damaged.dae").write_text("<COLLADA")
    above = np.eye(4)
    above[2, 3] = 0.12
    visuals = tuple(
        Visual(MARKUP, "mesh", 1, above, (1.0, 1.0, 1.0), str(tmp_path / file), "", (0.0, 1.0, 1.0))
        for file in ("cap.stl", "damaged.dae", "missing.stl")
    )
    scene = replace(plan.scenario.scene, visuals=visuals)
    scenario = replace(plan.scenario, name=MARKUP, description=MARKUP, scene=scene)
    replace(plan, scenario=scenario).save(tmp_path / "plan.npz")
    command = [
        "view",
        tmp_path / "plan.npz",
        "--no-browser",
        "--port",
        str(min(free_port(), 65000)),
    ]
    with subprocess.Popen(
        [sys.executable, "-c", VIEW, *command], stderr=subprocess.PIPE, text=True
    ) as server:
        try:
            url = re.search(r"http://[\d.:]+", server.stderr.readline())[0]
            sockets = psutil.Process(server.pid).net_connections()
            assert {one.laddr.ip for one in sockets if one.status == "LISTEN"} == {"127.0.0.1"}
            with opened(url) as page:
                use(page, tmp_path, plan.scenario.goal)
        finally:
            server.send_signal(signal.SIGINT)
        assert (server.communicate(timeout=60)[1], server.returncode) == ("", 0)


def use(page, folder, goal):
    page.get_by_text("20 of the 20 disturbed runs stay in the tube").wait_for()
    assert page.get_by_text(MARKUP, exact=True).count() == 2 and page.title() != "run"
    assert page.get_by_text("In at least 99% of runs").is_visible()

    def cap(red, green, blue):
        return (green - red > 0.2) & (blue - red > 0.2) & (abs(green - blue) < 0.06)

    start = find(page, cap, 100).mean(axis=0)
    find(
        page, lambda red, green, blue: (green - red > 0.15) & (green - blue > 0.05), 50
    )  # the tube
    time = page.get_by_role("textbox").first
    time.fill("6")
    time.press("Enter")
    find(page, lambda red, green, blue: (red - green > 0.2) & (blue - green > 0.2))  # a force
    assert np.linalg.norm(find(page, cap, 100).mean(axis=0) - start) > 20

    arrow = find(page, lambda red, green, blue: (red - green > 0.45) & (abs(green - blue) < 0.3))
    x, y = arrow[len(arrow) // 2].tolist()
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x - 25, y - 8, steps=2)
    page.mouse.up()
    page.get_by_text("The goal has moved").wait_for()
    for button, answer in (("Plan", "Planning"), ("Cancel", "Cancelled."), ("Plan", "Planned in")):
        page.get_by_role("button", name=button, exact=True).click()
        page.get_by_text(answer).wait_for()
    with page.expect_download() as download:
        page.get_by_role("button", name="Download the plan").click()
    download.value.save_as(folder / "new.npz")
    new = cs.load_plan(folder / "new.npz")
    assert new.certificate.certified and new.scenario.goal[2] == pytest.approx(goal[2], abs=1e-4)
    moved = complex(*(new.scenario.goal - goal)[:2]) * np.exp(-1j * goal[2])
    assert 0.005 < abs(moved.real) < 0.15 and abs(moved.imag) < 1e-4  # along the dragged arrow


def test_a_run_plays_at_its_own_times_and_says_how_it_ended():
    plan = handmade_plan("spatial")
    record = RunRecord(plan, [5, 6, 9], [0, 1, 2], plan.states[:3], plan.commands[:2], MARKUP)
    run, space = Playback.of_record(record), plan.scenario.space
    moment = run.at(2.5)
    assert moment.step == 1.5 and run.at(99.0).x == pytest.approx(plan.states[2])
    halves = space.difference(plan.states[2], moment.x), space.difference(moment.x, plan.states[1])
    assert halves[0] == pytest.approx(halves[1])
    assert "The run stopped" in words.run_words(record) and "<img" not in words.run_words(record)


def test_a_plan_that_is_not_certified_promises_nothing():
    plan = handmade_plan()
    checks = (
        replace(plan.certificate.checks[0], passed=False, detail=MARKUP),
        *plan.certificate.checks[1:],
    )
    text = words.certificate_words(
        replace(plan, certificate=replace(plan.certificate, checks=checks))
    )
    assert "Not certified" in text and "&lt;img" in text
    assert "<img" not in text and "of runs" not in text
