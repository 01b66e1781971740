"""This module defines the `jesm` command. Each subcommand imports what it needs, so that --help is quick."""

import atexit
import gc
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from jesm import __version__
from jesm.base import bundle
from jesm.base.console import COMPILING, before_compiling, say, tolerate_any_encoding
from jesm.base.errors import InputError, JesmError

if TYPE_CHECKING:
    from jesm.settings import Settings

app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False)
Network = Annotated[str, typer.Argument(metavar="NETWORK", help="ring4, cost239, nsfnet, or a network file.")]
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A saved plan's folder.")]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder to write to.")]
Sets = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="A setting; VALUE is YAML. Repeatable.")
]
Json = Annotated[bool, typer.Option("--json", help="Print the whole answer as JSON.")]


def _version(asked: bool) -> None:
    if asked:
        print(f"jesm {__version__}")
        raise typer.Exit


@app.callback()
def jesm(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Plan a flexible-grid optical network for the most throughput or the least cost, with just enough SNR margin.

    \b
    Examples:
      jesm init demo && cd demo && jesm run
      jesm plan links.xlsx --set load=0.5 --out plan
      jesm check plan

    Exit status: 0 done; 1 no plan was found, or a check fails; 2 bad input.
    """


def _settings(network: str, sets: list[str] | None) -> "Settings":
    from jesm.formats.documents import parse_yaml
    from jesm.formats.source import Source
    from jesm.settings import make_settings

    values = {"network": network}
    for item in sets or ():
        key, equals, text = (part.strip() for part in item.partition("="))
        if not equals or key == "network":
            raise InputError(f"--set {item}: write KEY=VALUE, such as load=0.5. The network is the first argument.")
        values[key] = parse_yaml(Source(f"--set {key}", os.fsencode(text)))
    return make_settings(values, "--set")


@app.command()
def init(folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to start the project.")]) -> None:
    """Write a commented config and small sample inputs.

    Example: jesm init demo
    """
    from jesm.base.files import write_file

    starters = sorted((bundle.RESOURCES / "starter").iterdir())
    if taken := [path.name for path in starters if (folder / path.name).exists()]:
        raise InputError(f"{folder}: it already holds {', '.join(taken)}. Choose another folder.")
    for path in starters:
        write_file(folder / path.name, path.read_bytes())
    print(f"Wrote {', '.join(path.name for path in starters)} to {folder}. Go there, and type: jesm run")


@app.command(
    context_settings={"allow_extra_args": True, "ignore_unknown_options": True},
    options_metavar="[CONFIG] [SCENARIO]... [SNAKEMAKE OPTIONS]",
)
def run(context: typer.Context) -> None:
    """Run a config's scenarios through the workflow.

    \b
    Examples:
      jesm run                    config.yaml, on all cores
      jesm run study.yaml --cores 4
      jesm run study.yaml north   one scenario
      jesm run -p                 with Snakemake's account of each job
      jesm run --profile slurm    the bundled Slurm profile
    """
    from jesm.commands.run import snakemake_arguments

    os.execv(sys.executable, [sys.executable, "-m", "snakemake", *snakemake_arguments(context.args)])


@app.command()
def plan(
    network: Network,
    out: Out,
    sets: Sets = None,
    cores: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Use at most N cores, not all. The plan is the same.")
    ] = None,
) -> None:
    """Plan one network, without the workflow.

    \b
    Examples (`jesm settings` lists the keys; traffic is uniform unless given):
      jesm plan links.xlsx --set traffic=demands.xlsx --out plan
      jesm plan cost239 --set load=0.2 --set 'baud_gbd=[32, 64]' --out plan
    """
    from jesm.commands.plan import plan_into

    available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    plan_into(out, _settings(network, sets), cores or available)


@app.command()
def inspect(network: Network, sets: Sets = None) -> None:
    """Show what is read and assumed, and what is out of reach.

    Example: jesm inspect links.xlsx --set traffic=demands.csv
    """
    from jesm.commands.inspection import describe, prepare

    print(describe(prepare(_settings(network, sets))))


@app.command()
def check(
    folder: Folder,
    gnpy: Annotated[bool, typer.Option("--gnpy", help="Have GNPy propagate the plan too. Needs jesm[gnpy].")] = False,
) -> None:
    """Verify a saved plan, edited or not, from its files alone.

    Example: jesm check results/runs/ring4 --gnpy
    """
    from jesm.commands.check import check as check_plan

    check_plan(folder, gnpy)


@app.command()
def add(
    folder: Annotated[Path, typer.Argument(metavar="PLAN", help="A saved plan's folder.")],
    source: Annotated[str, typer.Argument(metavar="SOURCE")],
    target: Annotated[str, typer.Argument(metavar="TARGET")],
    gbps: Annotated[float, typer.Argument(metavar="GBPS")],
    name: Annotated[str, typer.Option(help="The service's name.")] = "",
    year: Annotated[int | None, typer.Option(help="Its first year, if not the plan's.")] = None,
    growth: Annotated[float, typer.Option(help="Its yearly growth, such as 0.2.")] = 0.0,
    via: Annotated[list[str] | None, typer.Option(metavar="NODE", help="Pass this node. Repeatable.")] = None,
    avoid: Annotated[list[str] | None, typer.Option(metavar="NAME", help="A node or risk group. Repeatable.")] = None,
    max_latency_ms: Annotated[float | None, typer.Option(help="One way.")] = None,
    disjoint_from: Annotated[list[str] | None, typer.Option(metavar="NAME", help="A demand. Repeatable.")] = None,
    protected: Annotated[bool | None, typer.Option(help="Give it a backup. By default, as the plan does.")] = None,
    restored: Annotated[bool | None, typer.Option(help="Restore it after a cut. By default, as the plan does.")] = None,
    two_way: Annotated[bool | None, typer.Option(help="It is a circuit. By default, as in the plan.")] = None,
    client_gbps: Annotated[float | None, typer.Option(help="The size of its clients.")] = None,
    take: Annotated[int | None, typer.Option(min=1, metavar="K", help="Write the plan with the Kth way.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="The folder for that plan.")] = None,
    as_json: Json = False,
) -> None:
    """List up to three ways to add one service to a saved plan, with nothing else moved.

    \b
    Examples:
      jesm add plan Berlin Munich 400 --name bank --max-latency-ms 5
      jesm add plan Berlin Munich 400 --name bank --take 1 --out next
    """
    from jesm.commands.add import add_service

    service = {"source": source, "target": target, "gbps": gbps, "name": name, "year": year, "growth": growth}
    rules = {
        "via": via or (),
        "avoid": avoid or (),
        "disjoint_from": disjoint_from or (),
        "max_latency_ms": max_latency_ms,
    }
    kinds = {"protected": protected, "restored": restored, "two_way": two_way, "client_gbps": client_gbps}
    add_service(folder, take, out, as_json, **service, **rules, **kinds)


@app.command(context_settings={"allow_extra_args": True, "ignore_unknown_options": True}, add_help_option=False)
def whatif(context: typer.Context) -> None:
    """Show what cuts, failures, extra loss or another forecast do to a saved plan."""
    from jesm.commands.whatif import what_if

    what_if(context.args)


@app.command()
def diff(
    before: Annotated[Path, typer.Argument(metavar="PLAN", help="A saved plan's folder.")],
    after: Annotated[Path, typer.Argument(metavar="PLAN", help="Another, to compare with it.")],
    as_json: Json = False,
) -> None:
    """Show what differs between two plans in cost, orders, lightpaths and services.

    Example: jesm diff plan next
    """
    from jesm.commands.diff import print_difference

    print_difference(before, after, as_json)


@app.command()
def export(
    folder: Folder,
    out: Annotated[Path, typer.Option(metavar="PATH", help="The folder for GNPy's files, or the workbook's file.")],
    to: Annotated[str, typer.Option(help="The format: gnpy or xlsx.")] = "gnpy",
) -> None:
    """Write a plan as a workbook for finance, procurement and the field, or as files that GNPy loads.

    \b
    Examples:
      jesm export plan --to xlsx --out plan.xlsx
      jesm export plan --to gnpy --out plan-gnpy
    """
    from jesm.commands.export import export_gnpy, export_workbook

    if to not in ("gnpy", "xlsx"):
        raise InputError(f"--to {to}: that format is unknown. Use --to gnpy or --to xlsx.")
    for remark in (export_gnpy if to == "gnpy" else export_workbook)(folder, out):
        print(f"Note: {remark}")
    advice = " There, run: gnpy-path-request network.json requests.json -e equipment.json" if to == "gnpy" else ""
    print(f"Wrote {out}.{advice}")


@app.command()
def prune(
    configs: Annotated[
        list[Path] | None, typer.Argument(metavar="[CONFIG]...", help="Every config that uses the cache.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only list what would go.")] = False,
) -> None:
    """Delete the cached stages that the configs no longer use.

    Example: jesm prune config.yaml --dry-run
    """
    from jesm.pipeline.config import load_config
    from jesm.pipeline.workflow.prune import prune as prune_cache

    folders, size = prune_cache([load_config(path) for path in configs or [Path("config.yaml")]], dry_run)
    for folder in folders if dry_run else ():
        print(folder)
    print(f"{'Would delete' if dry_run else 'Deleted'} {len(folders)} cached stages, {size / 1e6:,.1f} MB.")


@app.command()
def settings() -> None:
    """List every setting, with its default."""
    from jesm.commands.settings import reference_tables

    print(reference_tables())


def main() -> None:
    # JESM's arrays are too small for a threaded BLAS, whose idle threads burn CPU time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Loading the libraries makes many objects that all stay, so collecting among them, then and at exit, is wasted.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    tolerate_any_encoding()
    before_compiling.append(lambda: say(COMPILING))
    try:
        app()
    except (JesmError, OSError) as error:
        say(f"jesm: {error}")
        sys.exit(error.exit_status if isinstance(error, JesmError) else 1)
