from dataclasses import replace

import numpy as np
import pytest
from handmade_plans import MOTIONS, handmade_plan
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

import contact_sls_core as cs
from contact_sls_core.plots import Traces, animate, plot_plan, plot_run
from contact_sls_core.plots.figures import plan_figure
from contact_sls_core.plots.scene_view import SceneView
from contact_sls_core.policy.run_record import RunRecord


def marked_exits(figure):
    """For each axis label, the points that are marked as outside the tube."""
    return {
        axes.get_ylabel(): line.get_xydata()
        for axes in figure.axes
        for line in axes.lines
        if line.get_label() == "outside the tube"
    }


@pytest.mark.parametrize("motion", MOTIONS)
def test_exactly_the_samples_outside_the_tube_are_marked(motion):
    plan = handmade_plan(motion)
    space = plan.scenario.space
    errors = np.zeros((300, plan.horizon + 1, space.size))
    errors[250, 7, -1] = 0.03
    states = space.retract(np.tile(plan.states, (300, 1, 1)), errors)
    states[3, 5:] = np.nan
    figure = plan_figure(plan, Traces.of_rollouts(states, np.tile(plan.commands, (300, 1, 1)), ""))
    label = {"line": "x (mm)", "planar": "theta (mrad)", "spatial": "rz (mrad)"}[motion]
    exits = marked_exits(figure)
    np.testing.assert_allclose(exits[label], [[7, 30]])
    assert {name.split()[0] for name in exits} == {label.split()[0]}
    assert "1 jammed" in figure.texts[0].get_text()


def test_the_title_qualifies_a_certificate():
    plan = handmade_plan("line")
    plan = replace(
        plan,
        scenario=plan.scenario.with_uncertainty(cs.Uncertainty()),
        certificate=replace(plan.certificate, success_probability=1.0),
    )
    title = " ".join(plan_figure(plan).texts[0].get_text().split())
    assert plan.caveats and all(text in title for text in (plan.chance_of_success, *plan.caveats))


def test_a_measurement_may_lie_outside_by_the_declared_noise():
    plan = handmade_plan("line")
    states = plan.states[:3].copy()
    states[1:, -1] = plan.tube.upper[1:3, -1] + [0.0009, 0.0011]
    record = RunRecord(plan, [0, 1, 2], [0, 1, 2], states, plan.commands[:3], "tube exit")
    for run, steps in ((record, [2]), (replace(record, measured=False), [1, 2])):
        figure = plan_figure(plan, Traces.of_run(run))
        assert marked_exits(figure)["x (mm)"][:, 0].tolist() == steps
        assert str(run.tube_exit) in " ".join(figure.texts[0].get_text().split())


@pytest.mark.parametrize(
    ("motion", "steps"), [("line", []), ("planar", [0]), ("spatial", [0, 3, 3, 12])]
)
def test_any_run_is_drawn_and_its_words_stay_words(motion, steps, tmp_path):
    plan = handmade_plan(motion)
    commands = np.zeros((len(steps), 2))
    record = RunRecord(plan, steps, steps, plan.states[steps], commands, "stopped: $\\bad{$")
    plot_run(record, tmp_path / "run.png", joints=motion == "spatial")
    picture = np.asarray(Image.open(tmp_path / "run.png").convert("RGB")).astype(int)
    red, green, blue = np.moveaxis(picture, -1, 0)
    assert np.mean((green > red + 30) & (green > blue + 10)) > 0.02  # the tube
    assert np.sum((red > green + 20) & (green > blue + 40)) > 100  # the object


def test_an_animation_moves(tmp_path):
    fractions = []
    animate(handmade_plan(), tmp_path / "a.gif", frames=3, progress=fractions.append)
    with Image.open(tmp_path / "a.gif") as animation:
        assert animation.n_frames == 3  # equal frames would have been merged
    assert fractions[-1] == 1 and [file.name for file in tmp_path.iterdir()] == ["a.gif"]


def test_an_unknown_format_is_refused(tmp_path):
    with pytest.raises(cs.InputError, match=r"\.png"):
        plot_plan(handmade_plan("line"), tmp_path / "p")


@pytest.mark.parametrize("motion", MOTIONS)
@pytest.mark.parametrize("extra", [0.03, 1.0, 1e7])
def test_the_scene_shows_through_a_wide_tube(motion, extra):
    def drawn(extra):
        plan = handmade_plan(motion)
        tube = replace(plan.tube, lower=plan.tube.lower - extra, upper=plan.tube.upper + extra)
        figure = Figure(figsize=(4, 4))
        SceneView(figure.add_subplot(), replace(plan, tube=tube), plan.states).state(plan.states[0])
        (canvas := FigureCanvasAgg(figure)).draw()
        return np.asarray(canvas.buffer_rgba())[..., :3].astype(int)

    narrow, wide = drawn(0.0), drawn(extra)
    of_object = narrow[..., 0] - narrow[..., 2] > 80  # only it is orange
    assert of_object.sum() > 300 and (narrow != wide).any()
    assert np.mean(wide[of_object, 0] > wide[of_object, 2]) > 0.95
    assert np.mean(np.abs(wide - narrow).max(axis=-1) > 30) < 0.2
