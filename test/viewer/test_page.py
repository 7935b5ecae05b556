"""The viewer's page, in headless Chromium."""

import re
import signal
import socket
import subprocess
import sys
from dataclasses import replace
from importlib import import_module

import numpy as np
import psutil
import pytest
import trimesh
from browser import field, find, opened, pixels, retype
from handmade_plans import handmade_plan

import contact_sls_core as cs
from contact_sls_core.policy.run_record import RunRecord
from contact_sls_core.scene.description import Visual
from contact_sls_core.scene.scenario import Tolerance
from contact_sls_core.viewer import words
from contact_sls_core.viewer.page import Viewer
from contact_sls_core.viewer.planning import shortcomings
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
    above[2, 3] = 0.1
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


def press(page, button, answer):
    page.get_by_role("button", name=button, exact=True).click()
    page.get_by_text(answer).wait_for()


def download(page, folder):
    with page.expect_download() as started:
        page.get_by_role("button", name="Download the plan").click()
    started.value.save_as(folder / "new.npz")
    return cs.load_plan(folder / "new.npz")


def use(page, folder, goal):
    page.get_by_text("20 of the 20 disturbed runs stay in the tube").wait_for()
    assert page.get_by_text(MARKUP, exact=True).count() == 2 and page.title() != "run"
    assert page.get_by_text("In at least 99% of runs").is_visible()

    def cap(red, green, blue):
        return (green - red > 0.2) & (blue - red > 0.2) & (abs(green - blue) < 0.06)

    start = find(page, cap, 100).mean(axis=0)
    find(page, lambda red, green, blue: (green - red > 0.15) & (green - blue > 0.1), 300)  # tube
    assert page.get_by_text(re.compile(r"Tube, [\d.]+ to [\d.]+ mm wide")).is_visible()
    retype(page, "Go to, s", "6")
    find(page, lambda red, green, blue: (red - green > 0.2) & (blue - green > 0.2))  # a force
    assert np.linalg.norm(find(page, cap, 100).mean(axis=0) - start) > 20

    arrow = find(page, lambda red, green, blue: (red - green > 0.45) & (abs(green - blue) < 0.3))
    x, y = arrow[len(arrow) // 2].tolist()
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x - 25, y - 8, steps=2)
    page.mouse.up()
    page.get_by_text("The goal has moved").wait_for()
    press(page, "Plan", "Planning")
    assert 0 <= page.get_by_role("progressbar").bounding_box()["y"] < 500
    press(page, "Cancel", "Cancelled.")
    for warning in ("Certified for the earlier goal only", "are for x 0.3 m, y 0.06 m, turn 25°"):
        assert page.get_by_text(warning).is_visible()
    assert page.get_by_role("button", name="Download the plan for the earlier goal").is_visible()
    press(page, "Plan", "Planned in")
    assert page.get_by_text("Certified", exact=True).is_visible()
    new = download(page, folder)
    assert new.certificate.certified and new.scenario.goal[2] == pytest.approx(goal[2], abs=1e-4)
    moved = complex(*(new.scenario.goal - goal)[:2]) * np.exp(-1j * goal[2])
    assert 0.005 < abs(moved.real) < 0.15 and abs(moved.imag) < 1e-4  # along the dragged arrow


def test_a_typed_goal_is_read_as_typed_and_a_bad_one_keeps_the_plan(planned, tmp_path, monkeypatch):
    plan, asked = planned("push_box"), []
    plan = replace(plan, scenario=plan.scenario.with_task(object_goal=[0.30000123, 0.06, 0.4]))

    def solve(scenario, **_):
        asked.append(scenario.goal.tolist())
        exact, disturbed, *others = plan.certificate.checks
        gave_up = replace(disturbed, passed=False, detail="not checked: it is out of reach")
        checks = replace(exact, passed=False), gave_up, *others
        certificate = replace(plan.certificate, checks=checks)
        return replace(plan, scenario=scenario, certificate=certificate)

    monkeypatch.setattr(import_module("contact_sls_core.planners.solve"), "solve", solve)
    with Viewer(plan.scenario, 0, rollouts=0) as viewer, opened(viewer.url) as page:
        viewer.show_plan(plan)
        for y, turn, wanted, shown in (
            ("-0.04", "-.5", [-0.04, np.radians(-0.5)], "y -0.04 m, turn -0.5°"),
            ("-.05", "1e1 deg", [-0.05, np.radians(10)], "y -0.05 m, turn 10°"),
            ("1e-2", "-0.1 rad", [0.01, -0.1], "y 0.01 m, turn -5.73°"),
            ("\N{MINUS SIGN}40 mm", "+270°", [-0.04, 1.5 * np.pi], "y -0.04 m, turn 270°"),
        ):
            retype(page, "y, m", y)
            page.keyboard.press("Tab")
            page.keyboard.type(turn)
            page.keyboard.press("Tab")
            page.keyboard.press("Enter")  # on Plan
            page.get_by_text(f"The goal was x 0.3 m, {shown}. The earlier plan stays.").wait_for()
            assert asked.pop() == pytest.approx([0.30000123, *wanted], abs=1e-12)
            assert field(page, "y, m").input_value() == y
        lines = page.get_by_role("status").inner_text().split("\n")
        assert list(filter(None, lines))[:2] == ["No plan for this goal", "It is out of reach."]
        assert download(page, tmp_path).scenario.goal.tolist() == plan.scenario.goal.tolist()
        for label, text, reason in (
            ("y, m", "0,04", "as in 0.04"),
            ("y, m", "4 deg", "unknown unit 'deg'"),
            ("Go to, s", "-1", "The run lasts from 0 to"),
        ):
            retype(page, label, text)
            page.get_by_role("alert").filter(has_text=reason).wait_for()
        press(page, "Plan", "Not planned")
        assert not asked and page.get_by_role("textbox").count() == 4


def test_a_record_opens_on_the_run_that_happened_and_shows_its_exit(planned):
    plan = planned("push_box")
    steps, states = np.arange(plan.horizon + 1), plan.states.copy()
    good = RunRecord(plan, 0.5 * steps, steps, states, plan.commands, "succeeded", measured=False)
    states[10:20, 0] = plan.tube.upper[10:20, 0] + 0.002  # a joint, and not the object

    def crimson(red, green, blue):
        return (red - green > 0.3) & (red - blue > 0.3) & (abs(green - blue) < 0.1)

    with Viewer(plan.scenario, 0, 0, planning=False) as viewer, opened(viewer.url) as page:
        viewer.show_plan(plan)
        viewer.show_run(good)
        page.get_by_text("It stayed inside the tube.").wait_for()
        page.get_by_text(f"0.00 of {0.5 * plan.horizon:.2f} s").wait_for()
        find(page, lambda red, green, blue: (green - red > 0.15) & (green - blue > 0.1), 300)
        assert not crimson(*np.moveaxis(pixels(page), 2, 0)).any()
        viewer.show_run(replace(good, states=states, outcome="left the tube"))
        joint = plan.scenario.scene.joint_names[0]
        page.get_by_text(f"at 5.00 s, step 10: the joint {joint} is 2 mm outside").wait_for()
        mark, track = page.locator(".mantine-Slider-mark"), page.locator(".mantine-Slider-track")
        mark.wait_for()
        mark, track = mark.bounding_box(), track.bounding_box()
        assert (mark["x"] - track["x"]) / track["width"] == pytest.approx(10 / steps[-1], abs=0.04)
        find(page, crimson, 50)
        retype(page, "Go to, s", "5000 ms")
        page.get_by_text(f"step 10 of {plan.horizon}: outside the tube").wait_for()


def test_without_a_tolerance_a_plan_that_holds_still_is_no_answer_to_a_goal():
    plan = handmade_plan()
    free = replace(plan, scenario=replace(plan.scenario, goal_tolerance=Tolerance()))
    far = replace(free, scenario=free.scenario.with_task(object_goal=[-3.0, 0.0, 0.0]))
    assert far.certificate.certified and shortcomings(far) and not shortcomings(free)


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


def test_the_demands_are_typed_and_planned_for(planned, monkeypatch):
    plan, asked = planned("push_box"), []

    def solve(scenario, **_):
        asked.append(scenario)
        return replace(plan, scenario=scenario)

    monkeypatch.setattr(import_module("contact_sls_core.planners.solve"), "solve", solve)
    with Viewer(plan.scenario, 0, rollouts=0) as viewer, opened(viewer.url) as page:
        viewer.show_plan(plan)
        page.get_by_text("Demands", exact=True).click()
        retype(page, "Max force, N", "0")
        page.get_by_role("alert").filter(has_text="must be above 0").wait_for()
        press(page, "Plan", "Not planned")
        retype(page, "Max force, N", "12")
        retype(page, "Tolerance, m", "7 mm")
        page.get_by_text("Let go at the end").click()
        press(page, "Add the goal as a via pose", "Clear the via poses")
        assert page.get_by_text("Certified for the earlier goal only").is_visible()
        press(page, "Plan", "Planned in")
        page.get_by_text("No link presses with more than 12 N").wait_for()
    (task,) = asked
    assert (task.max_force, task.goal_tolerance.position, task.release) == (12.0, 0.007, True)
    assert task.goal_tolerance.angle == plan.scenario.goal_tolerance.angle
    assert np.array_equal(task.via, [plan.scenario.goal])
