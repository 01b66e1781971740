"""Makes one plan, and prints its summary with the time and memory that it took. It suits every release of JESM."""

import json
import resource
import sys
import time
import warnings

import jesm


def main() -> None:
    settings = json.loads(sys.argv[1])
    folder = settings.pop("saved_in", None)
    warnings.simplefilter("ignore")
    start = time.process_time()
    plan = jesm.plan(**settings)
    usage = {"seconds": time.process_time() - start, "mb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024}
    if folder:
        plan.save(folder)
    print(json.dumps(plan.summary | usage))


if __name__ == "__main__":
    main()
