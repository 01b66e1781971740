"""`jesm add` prints the ways to carry one more service, and writes the plan with one of them."""

from pathlib import Path
from typing import Any

from jesm.api import save
from jesm.base.console import say
from jesm.base.errors import InputError, JesmError, listing
from jesm.base.money import money
from jesm.base.words import counted
from jesm.commands.printing import figure, print_json, print_table, route
from jesm.questions.adding import Way, add
from jesm.questions.given import check_apart
from jesm.results.folder import check_writable

_USES = {"shared": "spare capacity", "retuned": "a retune", "new": "new lightpaths"}


def add_service(folder: Path, take: int | None, out: Path | None, as_json: bool, **service: Any) -> None:
    if (take is None) != (out is None):
        raise InputError("--take and --out go together. Give both to write a plan, such as --take 1 --out next.")
    if out:
        check_apart(out, folder)
        check_writable(out)
    answer = add(folder, **service)
    if take and answer.ways and take > len(answer.ways):
        raise InputError(f"--take {take}: there is no such way. JESM found {counted(len(answer.ways), 'way')}.")
    if as_json:
        print_json(answer)
    if not answer.ways:
        raise JesmError(f"Found no way to carry {answer.name!r}. {answer.reason}")
    if not as_json:
        print(f"{counted(len(answer.ways), 'way')} to carry {answer.name!r}, with nothing else moved:")
        for number, way in enumerate(answer.ways, 1):
            _print_way(number, way)
    if take and out:
        if message := save(answer.ways[take - 1].plan, out):
            say(f"Note: {message}")
        say(f"Wrote the verified plan with way {take} to {out}.")
    elif not as_json:
        print("\nTo write the plan with the first, add: --take 1 --out DIR")


def _print_way(number: int, way: Way) -> None:
    discounted = f" (discounted {money(way.discounted_cost)})" if way.discounted_cost != way.cost else ""
    uses = listing((_USES[use] for use in way.uses), between=" and ").capitalize()
    print(
        f"\n{number}. {uses}: cost {money(way.cost)}{discounted}, latency {way.latency_ms:.2f} ms, "
        f"residual margin {figure(way.margin_db, '.2f')} dB"
    )
    has_backups = (way.lightpaths["role"] == "backup").any()
    rows = [
        [
            row["use"],
            str(row["year"]) if row["use"] != "shared" and way.lightpaths["year"].max() > 1 else "",
            row["role"] if has_backups else "",
            route(row["path"]),
            row["mode"],
            figure(row["center_thz"], ".8g"),
            figure(row["margin_db"], ".2f"),
        ]
        for row in way.lightpaths.to_dict("records")
    ]
    print_table(["lightpath", "year", "role", "route", "mode", "THz", "margin, dB"], rows, "--json has them all.")
    for flow in way.flows[way.flows["year"] == way.flows["year"].max()].to_dict("records"):
        if len(flow["stops"]) > 2:
            print(f"  {figure(flow['gbps'])} Gb/s change lightpaths at {listing(flow['stops'][1:-1])}.")
    if way.spare_transceivers:
        print(f"  The cost includes {counted(way.spare_transceivers, 'spare transceiver')} for its restoration.")
    if way.unrestored:
        print(f"  It is not wholly restored when these fail: {listing(way.unrestored)}.")
