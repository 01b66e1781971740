"""Groomed plans beside direct ones."""

from collections.abc import Iterator
from pathlib import Path

from scripts.bench.measure import USAGE, Values, measure, operator_case, sndlib_network, tbps, usage
from scripts.pages import head, row

# A network, a mode table, Gb/s a unit, and other settings.
_AT_LEAST_COST: tuple[tuple[str, str, float, Values], ...] = (
    ("germany50", "flat", 50, {}),
    ("germany50", "flat", 10, {}),
    ("polska", "flat", 2, {}),
    ("polska", "priced", 2, {}),
    ("germany50", "flat", 50, {"transit_cost_per_gbps": 0.01}),
    ("germany50", "flat", 10, {"client_gbps": 10, "protection": "link"}),
    ("nobel-germany", "flat", 10, {"years": 5, "growth": 0.3}),
)
_FOR_THROUGHPUT = ("polska", "germany50", "brain")


def _with_and_without(cases: list[Values]) -> list[tuple[Values, Values]]:
    results = measure([case | {"grooming": sites} for case in cases for sites in ("none", "any")])
    return list(zip(results[::2], results[1::2], strict=True))


def _cost(result: Values) -> str:
    return f"{result['cost']:,.6g}" + (" (partial)" if result["status"] == "partial" else "")


def grooming(_: Path) -> Iterator[str]:
    yield head(
        "network",
        "modes",
        "Gb/s a unit",
        "with",
        "direct",
        "groomed",
        "floor",
        "transit, Tb/s",
        "direct, seconds",
        *USAGE,
    )
    results = _with_and_without([operator_case(*case[:3]) | case[3] for case in _AT_LEAST_COST])
    for (*case, settings), (direct, groomed) in zip(_AT_LEAST_COST, results, strict=True):
        yield row(
            *case,
            ", ".join(f"`{name}: {value}`" for name, value in settings.items()),
            *(_cost(direct), _cost(groomed), f"{groomed['cost_floor']:,.6g}", tbps(groomed, "transit_gbps")),
            *(usage(direct)[0], *usage(groomed)),
        )
    yield ""
    yield head("network", "direct, Tb/s", "groomed", "ceiling", "direct, seconds", *USAGE)
    results = _with_and_without([sndlib_network(name) for name in _FOR_THROUGHPUT])
    for name, (direct, groomed) in zip(_FOR_THROUGHPUT, results, strict=True):
        yield row(name, tbps(direct), tbps(groomed), tbps(groomed, "ceiling_gbps"), usage(direct)[0], *usage(groomed))
