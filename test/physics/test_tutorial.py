"""The tutorial and its example, run as written."""

import re
import runpy
import shlex
from pathlib import Path

import contact_sls_core as cs
from contact_sls_core.cli.main import main

ROOT = Path(__file__).parents[2]


def blocks(language):
    text = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def test_the_tutorial_builds_the_example_file():
    assert "\n".join(blocks("yaml")) == (ROOT / "examples" / "04_own_robot.yaml").read_text()


def test_the_tutorial_takes_a_panda_to_a_certified_push(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("push.yaml").write_text("\n".join(blocks("yaml")))
    for line in "".join(blocks("sh")).splitlines():
        program, *arguments = shlex.split(line)
        assert (program, main(arguments)) == ("contact-sls", 0), line
    plan = cs.load_plan("push.npz")
    assert plan.certificate.certified and plan.certificate.position_error < 0.01
    assert Path("push.png").stat().st_size > 10_000
    (code,) = blocks("python")
    exec(code, {})
    assert float(re.search(r"MuJoCo ended (\S+) mm", capsys.readouterr().out)[1]) < 30


def test_the_example(capsys):
    runpy.run_path(str(ROOT / "examples" / "04_own_robot.py"), run_name="__main__")
    output = capsys.readouterr().out
    assert output.startswith("certified")
    assert float(re.search(r"with feedback: (\S+) mm", output)[1]) < 30
