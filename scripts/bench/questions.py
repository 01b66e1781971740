"""The time that the questions about a plan take, and how often groomed flows move."""

import resource
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import jesm
from jesm.model.moves import count_moves
from jesm.pipeline.from_tables import design_from
from scripts.bench.measure import Values, measure, operator_case
from scripts.pages import head, row

_PLANS: dict[str, Values] = {
    "one year, direct": {},
    "three years, groomed and restored": {"years": 3, "growth": 0.2, "grooming": "any", "restoration": "link"},
}
# A network, a mode table, Gb/s a unit, and other settings.
_FORECASTS: tuple[tuple[str, str, float, Values], ...] = (
    ("polska", "priced", 0.5, {"years": 7, "growth": 0.25}),
    ("nobel-germany", "flat", 8, {"years": 7, "growth": 0.3}),
    ("polska", "flat", 1, {"years": 5, "growth": 0.2, "client_gbps": 10}),
    ("polska", "flat", 0.5, {"years": 5, "growth": 0.3, "transit_cost_per_gbps": 0.0005}),
)


def _seconds(*arguments: object) -> float:
    """Give the least CPU time of three runs of a command."""
    times = []
    for _ in range(3):
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run([sys.executable, "-m", "jesm", *map(str, arguments)], check=True, capture_output=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        times.append(after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime)
    return min(times)


def questions(folder: Path) -> Iterator[str]:
    study, plans = operator_case("germany50", "flat", 20), [folder / f"asked{number}" for number in range(len(_PLANS))]
    measure([study | own | {"saved_in": plan} for own, plan in zip(_PLANS.values(), plans, strict=True)])
    yield head(
        "plan", "lightpaths", "`check`", "`add`", "`add --take`", "`whatif --cut`", "`--loss`", "`--traffic`", "`diff`"
    )
    for name, plan in zip(_PLANS, plans, strict=True):
        opened, traffic, more = jesm.load(plan), plan.with_suffix(".csv"), plan.with_name(f"{plan.name}-more")
        demands = opened.demands.assign(demand=lambda own: own["asked_gbps"] / study["gbps_per_unit"])
        demands[["source", "target", "demand"]].to_csv(traffic, index=False)
        add, whatif = ("add", plan, "Kiel", "Passau", 400), ("whatif", plan)
        commands = [("check", plan), add, (*add, "--take", 1, "--out", more), (*whatif, "--cut", "Kassel", "Fulda")]
        commands += [(*whatif, "--loss", "Kassel", "Fulda", 3), (*whatif, "--traffic", traffic), ("diff", plan, more)]
        yield row(name, f"{len(opened.lightpaths):,}", *(f"{_seconds(*command):.1f}" for command in commands))


def moves(folder: Path) -> Iterator[str]:
    plans = [folder / f"moves{number}" for number in range(len(_FORECASTS))]
    cases = [operator_case(*own[:3]) | own[3] | {"grooming": "any"} for own in _FORECASTS]
    results = measure([case | {"saved_in": plan} for case, plan in zip(cases, plans, strict=True)])
    yield head("case", "demands", "moves", "discounted cost", "seconds")
    for (network, modes, gbps, more), plan, result in zip(_FORECASTS, plans, results, strict=True):
        name, opened = (
            f"{network}, {modes}, {gbps:g}" + "".join(f", `{key}: {own}`" for key, own in more.items()),
            jesm.load(plan),
        )
        figures = len(opened.demands), count_moves(design_from(opened).flows), f"{result['discounted_cost']:,.1f}"
        yield row(name, *figures, f"{result['seconds']:.1f}")
