"""The kernels' cache, as a fresh process on another machine or account finds it."""

import os
import subprocess
import sys
import time

from contact_sls_core.runtime import disk_cache

KERNEL = """
from contact_sls_core.runtime.kernels import cache_folder, kernel

@kernel
def twice(x):
    return 2 * x

print(twice(2), sum(twice.stats.cache_hits.values()), cache_folder(__name__))
"""


def run(tmp_path, **environment):
    """Return whether a kernel came from the cache, and its folder."""
    (tmp_path / "twice.py").exists() or (tmp_path / "twice.py").write_text(KERNEL)
    names = ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "NUMBA_CPU_NAME")
    own = {name: value for name, value in os.environ.items() if name not in names}
    own |= {"TMPDIR": str(tmp_path), **environment}
    done = subprocess.run([sys.executable, tmp_path / "twice.py"], env=own, capture_output=True)
    result, hits, folder = done.stdout.decode().split()
    assert result == "4", done.stderr
    return bool(int(hits)), folder


def test_a_home_that_cannot_be_written_still_caches_and_another_processor_does_not_share(tmp_path):
    home = str(tmp_path / "twice.py")  # no folder can be made in a file, even by root
    (first, folder), second = run(tmp_path, HOME=home), run(tmp_path, HOME=home)
    assert (first, second) == (False, (True, folder)) and folder.startswith(str(tmp_path))
    assert run(tmp_path, HOME=home, NUMBA_CPU_NAME="generic")[1] != folder


def test_only_our_own_unused_folders_are_removed(tmp_path, monkeypatch):
    monkeypatch.setattr(disk_cache, "cache_root", lambda: tmp_path)
    stale, used, foreign = folders = [tmp_path / name for name in ("a" * 16, "b" * 16, "notes")]
    for folder in folders:
        (folder / "inner").mkdir(parents=True)
        os.utime(folder, (time.time() - 30 * 86400,) * 2)
    disk_cache.mark_used(used)
    disk_cache.remove_stale_folders()
    assert (stale.exists(), used.exists(), foreign.exists()) == (False, True, True)
