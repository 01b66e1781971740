"""A figure for each study. JP is just-enough provisioning, and EP is provisioning with the excessive margin."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from scripts.paper.drawing import LOAD, Sheet
from scripts.paper.study import Study, mode_class, slot_use, spacing_ghz

STRATEGIES = {"lp": "CSO", "can_opt": "CAN(opt)", "can_random": "CAN(random)", "fix": "FIX", "cso": "JESM's CSO"}
POLICIES = {"high_first": "high first", "random": "random", "low_first": "low first"}
METHODS = {"ilp": "ILP", "heuristic": "heuristic", "fast": "fast"}
THROUGHPUT = "Throughput (Tb/s)"
DASHED: dict[str, Any] = {"linestyle": "--", "markerfacecolor": "none"}


def _jp_and_ep(sheet: Sheet, name: str, rows: pd.DataFrame, look: int) -> None:
    sheet.line(f"JP, {name}", rows["load_percent"], rows["jp_tbps"], look)
    sheet.line(f"EP, {name}", rows["load_percent"], rows["ep_tbps"], look, **DASHED)


def example(study: Study) -> None:
    sheet = Sheet(study, "example", 1, 3)
    titles = {
        "packed": "Excessive margin, packed",
        "spread": "Excessive margin, spread",
        "just_enough": "Just-enough margin",
    }
    plans = {name: study.plan(study.where(scenario=name).iloc[0]).lightpaths for name in titles}
    everything = pd.concat(plans.values())
    for name, table in plans.items():
        axes = sheet.panel(
            f"{titles[name]}: least residual margin {table['q_db'].min():.2f} dB", "Frequency (THz)", "SNR (dB)"
        )
        sheet.line(f"{len(table)} lightpaths", table["center_thz"], table["snr_db"], 0, linestyle="", markersize=4)
        band = [everything["center_thz"].min() - 0.1, everything["center_thz"].max() + 0.1]
        for look, row in enumerate(everything.drop_duplicates("mode").itertuples(), 2):
            used = row.mode in set(table["mode"])
            label = f"threshold, {row.bitrate_gbps:g} Gb/s{' (in use)' * used}"
            sheet.line(label, band, [row.threshold_db] * 2, look, marker="", linestyle="-" if used else ":")
        axes.set_ylim(everything["threshold_db"].min() - 0.2, everything["snr_db"].max() + 0.2)
        axes.legend(loc="center right")
    sheet.save()


def ring(study: Study) -> None:
    sheet = Sheet(study, "ring", 2, 3)
    methods = [
        (look, key, name) for look, (key, name) in enumerate(METHODS.items()) if len(study.where(provisioner=key))
    ]
    loop = {key: study.where(provisioner=key, margin="just_enough") for _, key, _ in methods}
    sheet.panel("Throughput", LOAD, THROUGHPUT)
    for look, key, name in methods:
        _jp_and_ep(sheet, name, loop[key], look)
    sheet.panel("Gain of JP over EP", LOAD, "Gain (%)")
    for look, key, name in methods:
        sheet.line(name, loop[key]["load_percent"], loop[key]["gain_percent"], look)
    sheet.panel("Least residual margin", LOAD, "Least residual margin (dB)")
    for look, key, name in methods:
        sheet.line(f"JP, {name}", loop[key]["load_percent"], loop[key]["min_q_db"], look)
        first = study.where(provisioner=key, margin="excessive")
        sheet.line(f"EP, {name}", first["load_percent"], first["min_q_db"], look, **DASHED)
    for key in ("ilp", "heuristic"):
        sheet.panel(f"Modes, {METHODS[key]} (left EP, right JP)", LOAD, "Lightpaths")
        rows = study.where(provisioner=key)
        counts = pd.DataFrame(
            [study.plan(run).lightpaths["mode"].map(mode_class).value_counts() for _, run in rows.iterrows()]
        ).fillna(0)
        is_jp, bottom = rows["margin"].to_numpy() == "just_enough", np.zeros(len(rows))
        labels = [f"{load:g} {'JP' if jp else 'EP'}" for load, jp in zip(rows["load_percent"], is_jp, strict=True)]
        for look, kind in enumerate(("QPSK", "L-16QAM", "H-16QAM", "64QAM", "256QAM")):
            if kind in counts:
                place = rows["load_percent"] + np.where(is_jp, 3.8, -3.8)
                sheet.bars(kind, labels, counts[kind], look, at=place, width=7, bottom=bottom)
                bottom = bottom + counts[kind].to_numpy()
    sheet.panel("Channel spacing of JP, ILP", LOAD, "Spacing to the nearest lightpath (GHz)")
    spacings = [spacing_ghz(study.plan(run)) for _, run in loop["ilp"].iterrows()]
    for look, statistic in enumerate(("max", "mean", "min")):
        sheet.line(statistic, loop["ilp"]["load_percent"], [getattr(values, statistic)() for values in spacings], look)
    sheet.save()


def spacing(study: Study) -> None:
    networks = list(study.runs["network"].unique())
    sheet, low = Sheet(study, "spacing", len(networks), 3), study.runs["load_percent"].min()
    for network in networks:
        sheet.panel(f"{network}: throughput", LOAD, THROUGHPUT)
        plans = {}
        for look, (key, name) in enumerate(STRATEGIES.items()):
            rows = study.where(network=network, provisioner="heuristic", spacing=key)
            sheet.line(f"JP, {name}", rows["load_percent"], rows["jp_tbps"], look)
            plans[name] = study.plan(rows.iloc[0])
        rows = study.where(network=network, provisioner="heuristic", spacing="lp")
        sheet.line("EP", rows["load_percent"], rows["ep_tbps"], 6, **DASHED)
        rows = study.where(network=network, provisioner="fast")
        sheet.line("JP, JESM's CSO, fast", rows["load_percent"], rows["jp_tbps"], 5)
        sheet.axes.legend(loc="upper left")
        axes = sheet.panel(
            f"{network}: spacing at {low:g}% load", "Spacing to the nearest lightpath (GHz)", "Lightpaths"
        )
        names = ["25", "37.5", "50", "62.5", "75", "87.5", "100", ">100"]
        for look, (name, plan) in enumerate(plans.items()):
            counts = np.bincount(np.clip(np.round(spacing_ghz(plan) / 12.5).astype(int) - 2, 0, 7), minlength=8)
            sheet.bars(name, names, counts, look, at=np.arange(8) + 0.17 * (look - 2), width=0.16)
        axes.set_xticks(range(8), names)
        axes = sheet.panel(f"{network}: use of each slot at {low:g}% load", "Slot", "Links that use it")
        for look, (name, plan) in enumerate(plans.items()):
            use = slot_use(plan)
            sheet.line(name, np.flatnonzero(use), use[use > 0], look, linestyle="", markersize=2.2)
        axes.legend(markerscale=2)
    sheet.save()


def baud(study: Study) -> None:
    sheet = Sheet(study, "baud", 2, 2)
    singles = {f"{rate} GBd": study.where(scenario="single", baud=rate) for rate in ("64", "32", "16")}
    policies = {name: study.where(scenario="flexible", baud_policy=key) for key, name in POLICIES.items()}
    for title, groups in (
        ("One baud rate", singles),
        ("Three baud rates", policies | {"fast": study.where(scenario="fast")}),
    ):
        axes = sheet.panel(f"{title}: throughput", LOAD, THROUGHPUT)
        for look, (name, rows) in enumerate(groups.items()):
            _jp_and_ep(sheet, name, rows, look)
        axes.legend(loc="upper left")
        sheet.panel(f"{title}: absolute gain", LOAD, "JP − EP (Tb/s)")
        for look, (name, rows) in enumerate(groups.items()):
            sheet.line(name, rows["load_percent"], rows["gain_tbps"], look)
    sheet.save()


def gain_rows(study: Study) -> dict[str, pd.DataFrame]:
    rows = {f"16 GBd, {name}": study.where(scenario="single", spacing=key) for key, name in STRATEGIES.items()}
    rows["16 GBd, CAN(opt) to 100 GHz"] = study.where(scenario="single_more_candidates")
    return rows | {
        f"flexible, {name}": study.where(scenario="flexible", spacing=key) for key, name in STRATEGIES.items()
    }


def gains(study: Study) -> None:
    sheet, groups = Sheet(study, "gains", 1, 1), gain_rows(study)
    axes = sheet.panel("Gain of JP over EP on cost239 (a dash: it does not fit)", "", "")
    table = np.array([rows["gain_percent"] for rows in groups.values()])
    axes.imshow(table, cmap="Blues", vmin=0, vmax=1.8 * np.nanmax(table), aspect="auto")
    axes.set(xlabel=LOAD, ylabel="Gain (%) by strategy")
    for row, (name, rows) in enumerate(groups.items()):
        sheet.record(name, rows["load_percent"], rows["gain_percent"])
        for column, gain in enumerate(table[row]):
            axes.text(column, row, "–" if np.isnan(gain) else f"{gain:.1f}", ha="center", va="center")
    axes.set_xticks(range(table.shape[1]), [f"{load:g}" for load in rows["load_percent"]])
    axes.set_yticks(range(len(groups)), list(groups))
    axes.grid(False)
    sheet.figure.set_figwidth(6.5)
    sheet.save()


def cost(study: Study) -> None:
    sheet = Sheet(study, "cost", 1, 1)
    sheet.panel("From EP to JP on cost239", LOAD, "Increase (%)")
    for look, key in enumerate(("heuristic", "fast")):
        rows = study.where(provisioner=key)
        sheet.line(f"throughput, {key}", rows["load_percent"], rows["gain_percent"], look)
        extra = [study.extra_lightpaths_percent(run) for _, run in rows.iterrows()]
        sheet.line(f"lightpaths, {key}", rows["load_percent"], extra, look, **DASHED)
    sheet.save()


def psd(study: Study) -> None:
    sheet = Sheet(study, "psd", 1, 1)
    sheet.panel("cost239 at 20% load", "PSD (µW/GHz)", THROUGHPUT)
    for look, key in ((5, "fast"), (6, "heuristic")):
        rows = study.where(scenario="no_nli", provisioner=key)
        sheet.line(f"no NLI, {key}", rows["psd_uw_per_ghz"], rows["jp_tbps"], look, linestyle=":")
    for look, (key, name) in enumerate(STRATEGIES.items()):
        rows = study.where(scenario="strategies", spacing=key)
        sheet.line(f"JP, {name}", rows["psd_uw_per_ghz"], rows["jp_tbps"], look)
    sheet.line("EP", rows["psd_uw_per_ghz"], rows["ep_tbps"], 6, **DASHED)
    sheet.save()


BY_STUDY: dict[str, Callable[[Study], None]] = {
    figure.__name__: figure for figure in (example, ring, spacing, baud, gains, cost, psd)
}
