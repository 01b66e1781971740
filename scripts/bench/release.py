"""This code beside the last release, which is taken from the repository's history. Its table is only printed."""

import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean, geometric_mean

from scripts.bench.measure import ROOT, Values, generated, measure, operator_case, sndlib_network
from scripts.bench.planning import continent
from scripts.bench.throughput import sndlib_cases
from scripts.pages import head, row

_RELEASE, _SEEDS = "e8fde5f", (0, 1, 2)


def _unpacked(folder: Path) -> Path:
    tree = folder / "release"
    tree.mkdir()
    archive = subprocess.run(["git", "archive", _RELEASE], cwd=ROOT, check=True, stdout=subprocess.PIPE)
    subprocess.run(["tar", "-x", "-C", tree], input=archive.stdout, check=True)
    for source in (tree, ROOT):
        subprocess.run([sys.executable, "-m", "compileall", "-q", "jesm"], cwd=source, check=True)
        subprocess.run([sys.executable, "-m", "scripts.warm"], cwd=source, check=True)
    return tree


def _cpu_s(tree: Path, folder: Path, *arguments: str) -> float:
    """Run a module from this tree, and return the CPU time of all its processes."""
    environment = os.environ | {"PYTHONPATH": str(tree)}
    with (log_path := folder / "command.log").open("w") as log:
        process = subprocess.Popen(
            [sys.executable, "-m", *arguments], cwd=tree, env=environment, stdout=log, stderr=log
        )
        _, status, used = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(log_path.read_text()[-3000:])
    return used.ru_utime + used.ru_stime


def _compared(case: Values, tree: Path) -> tuple[float, float, float, float]:
    """Return the seconds and the cost or throughput, then and now, each as the mean over the seeds."""
    results = measure([case | {"seed": seed, "source_tree": source} for seed in _SEEDS for source in (tree, ROOT)])
    key = "cost" if case.get("objective") == "cost" else "throughput_gbps"
    then_s, now_s, then, now = (fmean(own[name] for own in results[n::2]) for name in ("seconds", key) for n in (0, 1))
    return then_s, now_s, then, now


def _row(name: str, then_s: float, now_s: float, change: str = "") -> str:
    return row(name, f"{then_s:.1f}", f"{now_s:.1f}", f"{then_s / now_s:.1f}", change)


def beside_the_last_release(folder: Path) -> Iterator[str]:
    tree, restored = _unpacked(folder), {"restoration": "link"}
    cases: dict[str, Values] = {
        "cost239": {"network": "cost239"},
        "germany50": sndlib_network("germany50"),
        "100 nodes, 2,000 demands": generated(folder, 100, 2000),
        "nobel-germany, restored": operator_case("nobel-germany", "flat", 106) | restored,
        "the same over 5 years": operator_case("nobel-germany", "priced", 40) | restored | {"years": 5, "growth": 0.25},
        "CORONET CONUS, restored": continent(folder) | restored | {"protection": "none"},
    }
    yield head("case", f"seconds at {_RELEASE}", "seconds now", "times as quick", "change in cost or throughput")
    for name, case in cases.items():
        then_s, now_s, then, now = _compared(case, tree)
        yield _row(name, then_s, now_s, f"{now / then - 1:+.2%}")
    each = [_compared(case, tree) for case in sndlib_cases().values()]
    then_s, now_s, then, now = map(geometric_mean, zip(*each, strict=True))
    yield _row("SNDlib, geometric mean", then_s, now_s, f"{now / then - 1:+.2%}")

    starter = tree / "resources" / "starter"
    inspect = ["jesm", "inspect", str(starter / "links.csv"), "--set", f"traffic={starter / 'traffic.csv'}"]
    then_s, now_s = (
        min(_cpu_s(own, folder, *inspect, "--set=modes=openroadm") for _ in range(5)) for own in (tree, ROOT)
    )
    yield _row("`jesm inspect` on the starter", then_s, now_s)
    workflow = ["snakemake", "--cores", "1", "--config"]
    then_s, now_s = (_cpu_s(own, folder, *workflow, f"results_dir={folder / f'of-{own.name}'}") for own in (tree, ROOT))
    yield _row("the default workflow", then_s, now_s)
