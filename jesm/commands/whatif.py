"""`jesm whatif` prints what an event or another forecast does to a plan.

Its arguments are parsed here, since Typer has no repeatable option that takes several values.
"""

import argparse
from pathlib import Path

from jesm.base.console import say
from jesm.base.errors import InputError
from jesm.base.files import read_folder, write_folder
from jesm.base.words import counted
from jesm.commands.printing import figure, print_json, print_table, route
from jesm.formats.tables.csv_out import to_csv
from jesm.model.findings import demand_title
from jesm.questions.given import check_apart
from jesm.questions.what_if.answer import WhatIf, whatif

_EXAMPLES = """examples:
  jesm whatif plan --cut Berlin Munich
  jesm whatif plan --loss Berlin Munich 3 --year 2028 --out what-if
  jesm whatif plan --traffic forecast.csv"""
_OWN_COLUMN = b"_after_"  # the heading of each file that this command writes has it
_REST = "--out and --json have them all."


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "jesm whatif",
        description="Show what cuts, failures, extra loss or another forecast do to a plan as it stands.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("plan", type=Path, metavar="PLAN", help="A saved plan's folder.")
    add("--cut", nargs=2, action="append", default=[], metavar=("A", "B"), help="Cut the cables between two nodes.")
    add("--failure", action="append", default=[], metavar="NAME", help="Cut a named cable, or a risk group.")
    add("--fail", action="append", default=[], metavar="NODE", help="Take a node down.")
    add("--loss", nargs=3, action="append", default=[], metavar=("A", "B", "DB"), help="Add loss between two nodes.")
    add("--traffic", type=Path, metavar="FILE", help="Carry this forecast in place of the plan's.")
    add("--year", type=int, metavar="Y", help="Show this year, and not the worst or the first that falls short.")
    add("--out", type=Path, metavar="DIR", help="Write lightpaths.csv and demands.csv there.")
    add("--json", action="store_true", help="Print the whole answer as JSON.")
    return parser


def _decibels(text: str) -> float:
    try:
        return float(text.casefold().removesuffix("db").replace(",", "."))
    except ValueError:
        raise InputError(f"--loss: {text!r} is no number of dB. Write it as in: --loss A B 3") from None


def what_if(arguments: list[str]) -> None:
    given = _parser().parse_args(arguments)
    if given.out:
        _check_out(given.out, given.plan)
    loss = [(one, other, _decibels(text)) for one, other, text in given.loss]
    cut = [*given.cut, *given.failure]
    answer = whatif(given.plan, cut=cut, fail=given.fail, loss=loss, traffic=given.traffic, year=given.year)
    if given.json:
        print_json(answer)
    else:
        _print(answer, has_event=bool(cut or given.fail or loss), has_forecast=bool(given.traffic))
    if given.out:
        files = {"lightpaths.csv": to_csv(answer.lightpaths), "demands.csv": to_csv(answer.demands)}
        write_folder(given.out, files, "demands.csv")
        say(f"Wrote {' and '.join(files)} to {given.out}.")


def _check_out(out: Path, plan: Path) -> None:
    check_apart(out, plan)
    if out.exists() and not out.is_dir():
        raise InputError(f"{out}: it is a file. Name a folder.")
    for name, data in read_folder(out, ("lightpaths.csv", "demands.csv")).items():
        if _OWN_COLUMN not in data.partition(b"\n")[0]:
            raise InputError(f"{out}: it holds a {name} that jesm whatif did not write. Choose another folder.")


def _print(answer: WhatIf, has_event: bool, has_forecast: bool) -> None:
    for note in answer.notes:
        print(f"Note: {note}")
    years, when = answer.years, f" in year {answer.year}" if len(answer.years) > 1 else ""
    own = years[years["year"] == answer.year].iloc[0]
    if has_forecast and answer.first_short_year is None:
        print("The plan carries the whole forecast.")
    elif has_forecast:
        print(f"The plan first falls short of the forecast in year {answer.first_short_year}.")
    if has_event:
        lost = f"{figure(own['lost_gbps'])} Gb/s are" if own["lost_gbps"] else "Nothing is"
        print(f"{lost} lost, of the {figure(own['asked_gbps'])} Gb/s that are asked for{when}.")
    if answer.restoration and (back_gbps := own["interrupted_gbps"] - own["lost_gbps"]):
        print(f"The plan's restoration for {answer.restoration} brings {figure(back_gbps)} Gb/s back.")
    if len(years) > 1 and (has_forecast or answer.first_short_year):
        columns = {"asked_gbps": "asked, Gb/s", "unserved_after_gbps": "unserved, Gb/s"}
        rows = [[title, *(figure(gbps, ",.0f") for gbps in years[name])] for name, title in columns.items()]
        print()
        print_table(["year", *map(str, years["year"])], rows)
    _print_demands(answer, when)
    _print_lightpaths(answer, when)


def _both(row: dict[str, float], name: str, form: str) -> str:
    before, after = (figure(row[name.format(side)], form) for side in ("before", "after"))
    return before if before == after else f"{before} → {after}"


def _print_demands(answer: WhatIf, when: str) -> None:
    hit = answer.demands[answer.demands["status"] != "ok"]
    hit = hit.iloc[(hit["carried_after_gbps"] - hit["asked_gbps"]).argsort(kind="stable")]
    rows = [
        [
            row["status"],
            demand_title((row["source"], row["target"], row["name"])),
            figure(row["asked_gbps"]),
            _both(row, "carried_{}_gbps", ",.6g"),
            _both(row, "margin_{}_db", ".2f"),
            _both(row, "latency_{}_ms", ".2f"),
        ]
        for row in hit.to_dict("records")
    ]
    if rows:
        print(f"\n{len(rows):,} of {counted(len(answer.demands), 'service')}{when}:")
        print_table(["status", "service", "asked, Gb/s", "carried, Gb/s", "margin, dB", "latency, ms"], rows, _REST)


def _print_lightpaths(answer: WhatIf, when: str) -> None:
    table = answer.lightpaths
    weaker = table[table["snr_after_db"] < table["snr_before_db"] - 0.005]
    hit = table[table["status"] != "ok"]
    hit = hit.iloc[hit["status"].map(["fails", "low margin", "cut", "restoration"].index).argsort(kind="stable")]
    rows = [
        [
            row["status"],
            row["name"],
            route(row["path"]),
            row["mode"],
            figure(row["center_thz"], ".8g"),
            _both(row, "margin_{}_db", ".2f"),
        ]
        for row in hit.to_dict("records")
    ]
    if rows:
        print(
            f"\nLightpaths{when}: {', '.join(f'{own} {count}' for own, count in hit['status'].value_counts().items())}."
        )
        print_table(["status", "name", "route", "mode", "THz", "margin, dB"], rows, _REST)
    if len(passing := weaker[(weaker["status"] == "ok") & weaker["margin_after_db"].notna()]):
        least_db = passing["margin_after_db"].min()
        print(f"\n{counted(len(passing), 'lightpath')} would lose SNR and pass, with at least {least_db:.2f} dB left.")
