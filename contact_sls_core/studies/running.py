"""Run the trials that a study's folder lacks, and write the summaries."""

from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any

from ..base.atomic import PathLike, write_bytes
from .cluster import run_on_cluster
from .design import Study
from .folder import Folder
from .local import run_locally
from .preparation import check_method, fill_kernel_cache
from .statistics import Results, summarise
from .strict_json import to_json
from .tables import summary_csv, trials_csv
from .trial import Trial


def run_study(
    study: Study,
    out: PathLike,
    *,
    processes: int | None = None,
    scheduler: str | None = None,
    retry_failed: bool = False,
    notify: Callable[[str], None] = lambda message: None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> dict[str, Any]:
    """Run the trials that the folder ``out`` lacks, and return the summary that is written there.

    Local workers are spawned, so a script that calls this needs ``if __name__ == "__main__":``.

    Args:
        study: This defines the tasks, the methods and the settings.
        out: The results go into this folder, which is either new or from an earlier call.
        processes: This many local processes run trials. The default is one per core.
        scheduler: If this address of a Dask scheduler is given, its cluster runs the trials.
        retry_failed: If this is true, the trials that are recorded as failed are run again.
        notify: This is called with each message for the user.
        progress: This is called with the number of finished trials and the number of all trials.

    Raises:
        InputError: A method is unknown, the folder holds another study, or no scheduler answers.
        ContactSlsError: The workers or the cluster broke down. Finished trials are kept.
    """
    for method in study.methods:
        check_method(method)
    folder, variants = Folder(Path(out), study), study.variants
    trials = [
        Trial(study.scenario, study.protocol, variant, index)
        for index in range(study.tasks)
        for variant in variants
    ]
    done = {
        trial: result
        for trial in trials
        if (result := folder.read(trial)) and not (retry_failed and result.failure)
    }
    if done:
        notify(f"{len(done)} of {len(trials)} trials are already in {out}")
    if missing := [trial for trial in trials if trial not in done]:
        if scheduler is None:
            fill_kernel_cache(notify)
            finished = run_locally(missing, processes)
        else:
            finished = run_on_cluster(missing, scheduler, notify)
        progress(len(done), len(trials))
        with closing(finished):
            for trial, result in finished:
                folder.write(trial, result)
                done[trial] = result
                if result.failure:
                    notify(f"task {trial.index}, {trial.variant.name} failed: {result.failure}")
                progress(len(done), len(trials))
    results = {
        v: [done[trial] for trial in trials[i :: len(variants)]] for i, v in enumerate(variants)
    }
    return _write_summaries(study, results, folder.path)


def _write_summaries(study: Study, results: Results, path: Path) -> dict[str, Any]:
    from ..plots.saving import save_figure
    from .charts import ablation_figure, comparison_figure

    summary = summarise(study, results)
    write_bytes(path / "summary.json", f"{to_json(summary)}\n".encode())
    write_bytes(path / "summary.csv", summary_csv(study, results))
    write_bytes(path / "trials.csv", trials_csv(study, results))
    save_figure(comparison_figure(study, results, summary["methods"]), path / "comparison.png")
    for field, sweeps in summary["ablations"].items():
        save_figure(ablation_figure(study, field, sweeps), path / f"{field}.png")
    return summary
