"""This code beside the last release, which is taken from the repository's history."""

import os
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from scripts.bench.measure import ROOT, Values, generated, measure, sndlib_network, tbps
from scripts.pages import head, row

_RELEASE = "765c7dd"


def _unpacked(folder: Path) -> Path:
    tree = folder / "release"
    tree.mkdir()
    archive = subprocess.run(["git", "archive", _RELEASE], cwd=ROOT, check=True, stdout=subprocess.PIPE)
    subprocess.run(["tar", "-x", "-C", tree], input=archive.stdout, check=True)
    for source in (tree, ROOT):
        subprocess.run([sys.executable, "-m", "compileall", "-q", "jesm"], cwd=source, check=True)
        subprocess.run([sys.executable, "-m", "scripts.warm"], cwd=source, check=True)
    return tree


def _workflow_cpu_s(tree: Path, results: Path) -> float:
    command = [sys.executable, "-m", "snakemake", "--cores", "1", "--config", f"results_dir={results}"]
    environment = os.environ | {"PYTHONPATH": str(tree)}
    with (results.with_suffix(".log")).open("w") as log:
        process = subprocess.Popen(command, cwd=tree, env=environment, stdout=log, stderr=log)
        _, status, used = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(results.with_suffix(".log").read_text()[-3000:])
    return used.ru_utime + used.ru_stime


def beside_the_last_release(folder: Path) -> Iterator[str]:
    tree = _unpacked(folder)
    cases: dict[str, Values] = {
        "100 nodes, 2,000 demands": generated(folder, 100, 2000),
        "germany50": sndlib_network("germany50"),
        "cost239": {"network": "cost239"},
    }
    results = [measure([case | {"source_tree": source} for source in (tree, ROOT)]) for case in cases.values()]
    yield head("default plan", "Tb/s then", "Tb/s now", "seconds then", "seconds now", "times as quick", "peak MB now")
    for name, (then, now) in zip(cases, results, strict=True):
        seconds = then["seconds"], now["seconds"], then["seconds"] / now["seconds"]
        yield row(name, tbps(then), tbps(now), *(f"{value:.1f}" for value in seconds), f"{now['mb']:.0f}")
    with ThreadPoolExecutor(2) as pool:
        then_s, now_s = pool.map(_workflow_cpu_s, (tree, ROOT), (folder / "then", folder / "now"))
    yield f"\nThe default workflow took {then_s:.0f} s of CPU time then, and takes {now_s:.0f} s now."
