"""The sample scenario and its URDF, edited and loaded from a temporary folder."""

from dataclasses import fields, is_dataclass
from pathlib import Path

import numpy as np
import pytest

import contact_sls_core as cs

DATA = Path(__file__).with_name("data")
YAML = (DATA / "version_1.yaml").read_text()
URDF = (DATA / "arm.urdf").read_text()


def edited(text, *pairs):
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert text.count(old) == 1, old
        text = text.replace(old, new)
    return text


def load(folder, scenario=YAML, urdf=URDF):
    for name, content in (("task.yaml", scenario), ("arm.urdf", urdf)):
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return cs.load_scenario(folder / "task.yaml")


def refusal(folder, scenario=YAML, urdf=URDF):
    with pytest.raises(cs.ScenarioError) as caught:
        load(folder, scenario, urdf)
    return caught.value


def line_of(text, part):
    return text.count("\n", 0, text.index(part)) + 1


def shape(scenario, name):
    return next(shape for shape in scenario.scene.shapes if shape.name == name)


def names(scenario, pairs):
    return [tuple(scenario.scene.shapes[index].name for index in pair) for pair in pairs]


def assert_same(one, other):
    assert type(one) is type(other)
    if is_dataclass(one):
        for entry in fields(one):
            assert_same(getattr(one, entry.name), getattr(other, entry.name))
    elif isinstance(one, tuple):
        for pair in zip(one, other, strict=True):
            assert_same(*pair)
    elif isinstance(one, np.ndarray | float):
        np.testing.assert_allclose(one, other, rtol=0, atol=1e-12)
    else:
        assert one == other
