"""Restoration beside no protection and 1+1."""

import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from scripts.bench.measure import USAGE, Values, generated, measure, operator_case, usage
from scripts.bench.planning import continent
from scripts.pages import head, row

# A network, a mode table, Gb/s a unit, and other settings.
_CASES: tuple[tuple[str, str, float, Values], ...] = (
    ("nobel-germany", "flat", 100, {}),
    ("nobel-germany", "flat", 106, {}),
    ("polska", "flat", 6, {}),
    ("germany50", "flat", 50, {"grooming": "any"}),
    ("nobel-germany", "priced", 40, {"years": 5, "growth": 0.25}),
)
_KINDS: tuple[Values, ...] = ({"restoration": "link"}, {"protection": "none"}, {"protection": "link"})


def _cost(result: Values) -> str:
    """With the part of the last year's traffic that is unserved, or unrestored in the worst failure."""
    short = (result["unserved_gbps"] + result["unrestored_gbps"]) / result["by_year"][-1]["asked_gbps"]
    return f"{result['cost']:,.6g}" + (f" ({short:.1%} short)" if result["status"] == "partial" else "")


def at_scale(folder: Path) -> Iterator[str]:
    plain = generated(folder, 300, 1000) | {"objective": "cost", "gbps_per_unit": 100}
    cases = {
        "one year, direct, not restored": plain,
        "five years, groomed and restored": plain | {"years": 5, "growth": 0.1, "grooming": "any"} | _KINDS[0],
    }
    yield head("case", "cost", "of it, spares", "failures", *USAGE)
    for name, result in zip(cases, measure(list(cases.values())), strict=True):
        yield row(name, _cost(result), f"{result['spare_cost']:,.6g}", len(result["by_failure"]), *usage(result))


def restoration(folder: Path) -> Iterator[str]:
    names = [
        f"{network}, {modes}, {gbps:g}" + "".join(f", `{key}: {value}`" for key, value in more.items())
        for network, modes, gbps, more in _CASES
    ]
    cases = [case for own in _CASES for case in (operator_case(*own[:3]) | own[3] | kind for kind in _KINDS)]
    conus, saved = continent(folder) | {"protection": "none"}, {"saved_in": folder / "restored"}
    results = measure([conus | _KINDS[0] | saved, conus, conus | _KINDS[2], *cases])
    yield head("case", "unprotected", "1+1", "restored", "of it, spares", "failures", "unprotected, seconds", *USAGE)
    for number, name in enumerate(["CORONET CONUS", *names]):
        restored, plain, protected = results[3 * number : 3 * number + 3]
        figures = f"{restored['spare_cost']:,.6g}", len(restored["by_failure"]), usage(plain)[0], *usage(restored)
        yield row(name, *map(_cost, (plain, protected, restored)), *figures)
    check = subprocess.run([sys.executable, "-m", "jesm", "check", saved["saved_in"], "--gnpy"], stdout=sys.stderr)
    verdict = "fails" if check.returncode else "passes"
    yield f"\nThe restored CONUS plan {verdict} `jesm check --gnpy`, which propagates every failure."
