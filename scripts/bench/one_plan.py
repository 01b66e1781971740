"""Makes one plan, and prints its summary with the time and memory that it took. It suits every release of JESM."""

import json
import resource
import sys
import time
import warnings
from pathlib import Path

import jesm


def _peak_mb() -> float:
    """On Linux, `ru_maxrss` starts at the parent's peak, so the kernel's own figure for this program is read."""
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def main() -> None:
    settings = json.loads(sys.argv[1])
    folder = settings.pop("saved_in", None)
    warnings.simplefilter("ignore")
    start = time.process_time()
    plan = jesm.plan(**settings)
    usage = {"seconds": time.process_time() - start, "mb": _peak_mb()}
    if folder:
        plan.save(folder)
    print(json.dumps(plan.summary | usage))


if __name__ == "__main__":
    main()
