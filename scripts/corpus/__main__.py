"""Usage: python -m scripts.corpus [--record] [--out FOLDER] [CASE]...

Plans each case, and lists the figures that differ from those in figures.json. The exit status is 1 if any does.
"""

import argparse
import hashlib
import json
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import jesm
from scripts.corpus.cases import CASES

_RECORD = Path(__file__).with_name("figures.json")
_FIGURES = ("status", "throughput_gbps", "cost", "discounted_cost", "unserved_gbps", "unrestored_gbps")
_LAYOUT = ["path", "mode", "first_slot", "year"]


def _figures(out: Path, name: str) -> dict[str, Any]:
    warnings.simplefilter("ignore")
    settings, started = dict(CASES[name]), time.process_time()
    if str(settings.get("lit")).startswith("@"):
        settings["lit"] = out / settings["lit"].removeprefix("@")
    plan = jesm.plan(**settings)
    plan.save(out / name)
    print(f"{time.process_time() - started:5.1f} s  {name}", file=sys.stderr, flush=True)
    rows = sorted(map(str, plan.lightpaths[_LAYOUT].to_numpy().tolist()))
    return {key: plan.summary[key] for key in _FIGURES} | {"layout": hashlib.sha256(str(rows).encode()).hexdigest()[:8]}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES))
    parser.add_argument("--record", action="store_true", help="store the figures as the new reference")
    parser.add_argument("--out", type=Path, help="keep the plans in this folder")
    arguments, found = parser.parse_args(), dict[str, dict[str, Any]]()
    later = [name for name in arguments.cases if "lit" in CASES[name]]
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(2) as pool:
        for names in ([name for name in arguments.cases if name not in later], later):
            found |= zip(names, pool.map(partial(_figures, arguments.out or Path(folder)), names), strict=True)
    recorded = json.loads(_RECORD.read_text())
    if arguments.record:
        _RECORD.write_text(json.dumps(recorded | found, indent=1) + "\n")
        return 0
    changes = [
        f"{name}: {key} was {recorded[name][key]}, and is {value}"
        for name, figures in found.items()
        for key, value in figures.items()
        if value != recorded[name][key]
    ]
    print("\n".join(changes) or f"All {len(found)} plans are as recorded.")
    return int(bool(changes))


if __name__ == "__main__":
    sys.exit(main())
