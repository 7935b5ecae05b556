"""The tutorial and its example, run as written."""

import os
import re
import runpy
import shlex
import signal
import threading
from importlib.util import find_spec
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import pytest

import contact_sls_core as cs
from contact_sls_core.cli.main import main

ROOT = Path(__file__).parents[2]


def blocks(language):
    text = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def edit(path, diff):
    """Apply the page's edits. An added line follows the one before it, or takes its place."""
    lines, added, place = path.read_text().splitlines(), 0, 0
    for line in diff.splitlines():
        if line[0] == "+":
            lines.insert(place := place + 1, line[1:])
            added += 1
        else:
            place = [old.partition(":")[0] for old in lines].index(line[1:].partition(":")[0])
            if line[0] == "-":
                del lines[place]
                place -= 1
    path.write_text("\n".join(lines))
    return added


def run(line):
    program, *arguments = shlex.split(line)
    assert (program, main(arguments)) == ("contact-sls", 0), line


@pytest.mark.slow
def test_the_tutorial_takes_a_panda_from_its_urdf_to_the_browser(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    first, *later, view = "".join(blocks("sh")).splitlines()
    run(first)
    assert edit(Path("push.yaml"), *blocks("diff")) <= 5
    for line in later:
        run(line)
    plan = cs.load_plan("push.npz")
    assert plan.certificate.certified and plan.certificate.position_error < 0.01
    if find_spec("viser"):
        pages = []

        def browse(url):
            pages.append(build_opener(ProxyHandler({})).open(url).read())
            threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()

        monkeypatch.setattr("contact_sls_core.cli.commands.view.open_browser", browse)
        run(view)
        assert b"<html" in pages[0]
    (code,) = blocks("python")
    exec(code, {})
    assert float(re.search(r"MuJoCo ended (\S+) mm", capsys.readouterr().out)[1]) < 30


@pytest.mark.slow
def test_the_example(capsys):
    runpy.run_path(str(ROOT / "examples" / "04_own_robot.py"), run_name="__main__")
    output = capsys.readouterr().out
    assert output.startswith("certified")
    assert float(re.search(r"with feedback: (\S+) mm", output)[1]) < 30
