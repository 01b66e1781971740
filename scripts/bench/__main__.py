"""Usage: python -m scripts.bench [SECTION]...

Each section's table is printed, and all but that of `release` are written into docs/performance.md.
"""

import argparse
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from scripts import pages
from scripts.bench import (
    gnpy_planner,
    grooming,
    live,
    planning,
    prices,
    questions,
    release,
    restoration,
    rules,
    throughput,
    years,
)

SECTIONS: dict[str, Callable[[Path], Iterator[str]]] = {
    "networks": throughput.networks,
    "sndlib": throughput.sndlib,
    "scaling": throughput.scaling,
    "cost": planning.cost,
    "gnpy": gnpy_planner.beside_gnpy,
    "protection": planning.protection,
    "regenerators": planning.regenerators,
    "rules": rules.rules,
    "years": years.years,
    "grooming": grooming.grooming,
    "restoration": restoration.restoration,
    "everything": restoration.at_scale,
    "retuning": live.retuning,
    "readings": live.readings,
    "bill": prices.whole_bill,
    "expansion": prices.expansion,
    "questions": questions.questions,
    "moves": questions.moves,
    "bands": planning.bands,
    "reference": throughput.reference,
    "loop": throughput.loop,
    "exact": throughput.exact,
    "release": release.beside_the_last_release,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", default=list(SECTIONS))
    names = parser.parse_args().sections
    if unknown := [name for name in names if name not in SECTIONS]:
        parser.error(f"there is no section {unknown[0]!r}. The sections are {', '.join(SECTIONS)}.")
    with tempfile.TemporaryDirectory() as folder:
        for name in names:
            table = "\n".join(SECTIONS[name](Path(folder)))
            print(f"## {name}\n\n{table}\n", flush=True)
            if name != "release":
                pages.fill("performance.md", name, table)


if __name__ == "__main__":
    main()
