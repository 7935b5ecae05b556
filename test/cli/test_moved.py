import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import contact_sls_core as cs
from contact_sls_core import moved


def run_python(code):
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(("old", "new"), [("cli.study", "studies"), ("cli.plots", "plots")])
def test_an_old_package_and_its_submodules_are_the_new_ones(old, new):
    files = (Path(cs.__file__).parent / new).glob("[a-z]*.py")
    for suffix in ("", *(f".{file.stem}" for file in files)):
        module = import_module(f"contact_sls_core.{old}{suffix}")
        assert module is import_module(f"contact_sls_core.{new}{suffix}")
        assert module.__name__ == module.__spec__.name == f"contact_sls_core.{new}{suffix}"
    for missing in (f"{old}.missing", f"{old}_missing"):
        with pytest.raises(ModuleNotFoundError, match=missing):
            import_module(f"contact_sls_core.{missing}")


def test_an_old_name_may_be_imported_first_and_loads_nothing_heavy():
    run_python("""
import sys
from contact_sls_core.cli.study.design import Variant
from contact_sls_core.cli.study import Protocol, Study, draw_task, run_study
import contact_sls_core.cli.study.trial
from contact_sls_core import studies
assert Variant is studies.Variant and run_study is studies.run_study
assert contact_sls_core.cli.study.trial is studies.trial
assert not {"matplotlib", "numba", "rich"} & set(sys.modules)
""")


def test_studies_and_plots_do_not_import_the_command_line():
    run_python("""
import sys
import contact_sls_core.plots, contact_sls_core.studies.charts
assert "contact_sls_core.cli" not in sys.modules
""")


def test_modules_may_move_out_of_packages_that_no_longer_exist(monkeypatch):
    rows = {"gone.deeper.tube": "policy.tube", "gone.all": "policy", "gone.all.old": "arrays"}
    for old, new in rows.items():
        monkeypatch.setitem(moved.MOVED, f"contact_sls_core.{old}", f"contact_sls_core.{new}")
    try:
        from contact_sls_core.gone.all.old import Array
        from contact_sls_core.gone.all.plan import Plan
        from contact_sls_core.gone.deeper import tube

        assert tube is cs.policy.tube and Plan is cs.Plan and Array is cs.arrays.Array
        with pytest.raises(ModuleNotFoundError):
            import_module("contact_sls_core.gone.missing")
    finally:
        for name in [name for name in sys.modules if name.startswith("contact_sls_core.gone")]:
            del sys.modules[name]
        vars(cs).pop("gone", None)
        vars(cs.policy).pop("old", None)
