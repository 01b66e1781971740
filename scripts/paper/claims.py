"""Each number and claim in the paper's text, beside ours. Every verdict is computed, by the rule in its row."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jesm.commands.inspection import prepare
from jesm.formats.tables.csv_out import to_csv
from jesm.settings import Settings
from scripts.paper.figures import POLICIES, STRATEGIES, gain_rows
from scripts.paper.study import Study, mode_class, spacing_ghz


class Claim(NamedTuple):
    claim: str
    paper: str
    ours: str
    agrees: Any  # a truth value, or one for each case

    @property
    def verdict(self) -> str:
        return "yes" if np.all(self.agrees) else "partly" if np.any(self.agrees) else "no"


def _each(values: Iterable[float], digits: int = 1) -> str:
    return " / ".join("–" if np.isnan(value) else f"{value:.{digits}f}" for value in values)


def _by_name(groups: dict[str, Any], digits: int = 1) -> str:
    return "; ".join(f"{name}: {_each(np.atleast_1d(values), digits)}" for name, values in groups.items())


def _near(ours: Any, paper: Any, share: float = 0.1) -> Any:
    return np.abs(np.asarray(ours) / paper - 1) <= share


def _example(study: Study) -> Iterator[Claim]:
    runs = study.runs.set_index("scenario")
    q_db = runs.loc[["packed", "spread", "just_enough", "grid"], "min_q_db"].to_numpy(float)
    paper = [0.61, 1.43, 0.04, 0.02]
    yield Claim(
        "600 km: least residual margin packed, spread, upgraded, and on a 125 GHz grid, dB (within 0.12)",
        _each(paper, 2),
        _each(q_db, 2),
        np.abs(q_db - paper) <= 0.12,
    )
    rates = runs.loc[["packed", "just_enough"]].eval("throughput_gbps / lightpaths").to_numpy()
    yield Claim("600 km: Gb/s a lightpath, before and after", "112.5 / 125", _each(rates), rates == [112.5, 125])
    logon = [
        prepare(Settings(network="ring4", physics="paper", baud_gbd=(16,), slots=slots)).psd for slots in (320, 240)
    ]
    yield Claim(
        "LOGON PSD over 4 and 3 THz, µW/GHz (within 1%)",
        "15.03 / 15.3",
        _each(logon, 2),
        _near(logon, [15.03, 15.3], 0.01),
    )


def _ring(study: Study) -> Iterator[Claim]:
    jp, ep = (
        {key: study.where(provisioner=key, margin=margin) for key in ("ilp", "heuristic")}
        for margin in ("just_enough", "excessive")
    )
    gain = {key: rows["gain_percent"].to_numpy() for key, rows in jp.items()}
    yield Claim(
        "Ring: JP beats EP from 20% to 80% load; gain by load, %",
        "yes",
        _by_name(gain),
        [values[:4] > 0 for values in gain.values()],
    )

    before, after = (
        pd.concat([study.plan(run).lightpaths for _, run in runs["ilp"].iloc[:4].iterrows()]) for runs in (ep, jp)
    )
    rates = [table["bitrate_gbps"].mean() for table in (before, after)]
    yield Claim("Ring: JP uses faster modes; mean Gb/s of EP and JP", "faster", _each(rates), rates[1] > rates[0])
    kinds = sorted(set(pd.concat([before, after])["mode"].map(mode_class)))
    yield Claim(
        "Ring: the modes in use", "L-16QAM, H-16QAM", ", ".join(kinds), [k in kinds for k in ("L-16QAM", "H-16QAM")]
    )
    extra = jp["ilp"]["lightpaths"].to_numpy() - ep["ilp"]["lightpaths"].to_numpy()
    yield Claim("Ring: JP needs no more lightpaths; extra ones by load, ILP", "none", _each(extra, 0), extra <= 0)
    q_db = ep["ilp"]["min_q_db"].to_numpy()
    yield Claim(
        "Ring: EP's unused margin falls with load; least residual margin, dB", "falls", _each(q_db), np.diff(q_db) <= 0
    )
    mean = [spacing_ghz(study.plan(run)).mean() for _, run in jp["ilp"].iterrows()]
    yield Claim(
        "Ring: CSO's spacing varies with load; mean, GHz", "varies", _each(mean, 0), max(mean) > 1.1 * min(mean)
    )


def _gain(studies: dict[str, Study]) -> Iterator[Claim]:
    spacing = studies["spacing"]
    runs = {"ring4": studies["ring"].where(provisioner="heuristic", margin="just_enough")}
    runs |= {name: spacing.where(scenario=name, spacing="lp") for name in ("nsfnet", "cost239")}
    gain = {name: rows["gain_percent"].to_numpy() for name, rows in runs.items()}
    low = {name: values[0] for name, values in gain.items()}
    yield Claim(
        "**The gain is over 20% at low load**; at 20% load, %",
        "over 20",
        _by_name(low),
        [value > 20 for value in low.values()],
    )
    yield Claim(
        "**The gain falls with load** (it never rises from one load to the next); by load, %",
        "falls",
        _by_name(gain),
        [np.diff(values) <= 0 for values in gain.values()],
    )
    yield Claim(
        "NSF: CSO's gain at 20% load, % (within a tenth)", "50", _each([low["nsfnet"]]), _near(low["nsfnet"], 50)
    )
    wide = {name: 100 * (spacing_ghz(spacing.plan(runs[name].iloc[0])) >= 50).mean() for name in ("nsfnet", "cost239")}
    yield Claim(
        "At 20% load most of CSO's spacings are 50 GHz or more; share, %",
        "most",
        _by_name(wide, 0),
        [share > 50 for share in wide.values()],
    )


def _strategies(studies: dict[str, Study]) -> Iterator[Claim]:
    held: dict[str, list[bool]] = {"lp": [], "cso": []}
    for study, scenarios in (("spacing", ("nsfnet", "cost239")), ("gains", ("flexible",)), ("psd", ("strategies",))):
        for scenario in scenarios:
            table = (
                studies[study]
                .where(scenario=scenario)
                .pivot(index=["load", "psd_uw_per_ghz"], columns="spacing", values="jp_tbps")
            )
            for key, cases in held.items():
                cases += list(table[key] >= table.drop(columns=list(held)).max(axis=1).fillna(0) - 1e-9)
    counts = "; ".join(f"{STRATEGIES[key]}: in {sum(cases)} of {len(cases)} cases" for key, cases in held.items())
    yield Claim("**CSO is at least as good as FIX and CAN everywhere**", "yes", counts, held["lp"])
    gain = {name: rows["gain_percent"].to_numpy() for name, rows in gain_rows(studies["gains"]).items()}
    limited = {name: gain[f"16 GBd, {name}"] for name in ("FIX", "CAN(random)")}
    yield Claim(
        "FIX and CAN(random) fit only at low load; gain by load, %",
        "yes",
        _by_name(limited),
        [np.isnan(values[3:]) for values in limited.values()],
    )
    means = [np.mean(gain[f"16 GBd, {name}"]) for name in ("CAN(opt)", "CAN(opt) to 100 GHz", "CSO", "JESM's CSO")]
    yield Claim(
        "CAN(opt) nears CSO with more candidates; mean gain with 3, with 7, of CSO and of JESM's CSO, %",
        "yes",
        _each(means),
        means[0] < means[1],
    )


def _baud(study: Study) -> Iterator[Claim]:
    single = {f"{rate} GBd": study.where(scenario="single", baud=rate) for rate in ("16", "32", "64")}
    full = [rows["jp_tbps"].iloc[-1] for rows in single.values()]
    yield Claim(
        "COST239 at full load at 16, 32 and 64 GBd, Tb/s (within a tenth)",
        "210 / 210 / 295",
        _each(full),
        _near(full, [210, 210, 295]),
    )
    jp = {name: rows["jp_tbps"].to_numpy() for name, rows in single.items()}
    yield Claim(
        "**64 GBd is ahead of 16 and 32**; by load, Tb/s", "at full load", _by_name(jp, 0), full[2] > max(full[:2])
    )
    peak = {name: rows.loc[rows["gain_tbps"].idxmax()] for name, rows in single.items()}
    loads = {name: row["load_percent"] for name, row in peak.items()}
    yield Claim(
        "**The largest absolute gain is at medium load** (40% to 60%); its load, %",
        "medium",
        _by_name(loads, 0),
        [40 <= load <= 60 for load in loads.values()],
    )
    largest = [peak[f"{rate} GBd"]["gain_tbps"] for rate in (64, 32, 16)]
    yield Claim(
        "The largest absolute gains, taken as 64, 32 and 16 GBd, Tb/s (within a tenth)",
        "33 / 22 / 19.5",
        _each(largest),
        _near(largest, [33, 22, 19.5]),
    )
    policy = {
        name: study.where(scenario="flexible", baud_policy=key)["jp_tbps"].to_numpy() for key, name in POLICIES.items()
    }
    yield Claim(
        "**High-first is the best baud policy**; by load, Tb/s",
        "yes",
        _by_name(policy, 0),
        policy["high first"] >= np.max(list(policy.values()), axis=0),
    )


def _cost(study: Study) -> Iterator[Claim]:
    rows = study.where(provisioner="heuristic")
    gain, extra = (
        rows["gain_percent"].to_numpy(),
        np.array([study.extra_lightpaths_percent(run) for _, run in rows.iterrows()]),
    )
    gaining = gain > 0
    yield Claim(
        "**Throughput grows faster than lightpaths** where it grows; by load, %",
        "yes",
        _by_name({"throughput": gain, "lightpaths": extra}),
        (gain > extra)[gaining],
    )
    for what, values, paper in (("gain", gain[gaining], [7, 27]), ("extra lightpaths", extra[gaining], [-1, 5])):
        ends = np.array([values.min(), values.max()])
        yield Claim(
            f"COST239: range of the {what} there, % (within 3 points)",
            _each(paper, 0),
            _each(ends),
            np.abs(ends - paper) <= 3,
        )


def _psd(study: Study) -> Iterator[Claim]:
    rows = study.where(scenario="strategies")
    table = rows.pivot(index="psd_uw_per_ghz", columns="spacing", values="jp_tbps")[list(STRATEGIES)].rename(
        columns=STRATEGIES
    )
    table["EP"] = rows.groupby("psd_uw_per_ghz")["ep_tbps"].max()
    best = table.idxmax().astype(float)
    yield Claim(
        "**The best PSD is near 15 µW/GHz** (within 5); at 20% load",
        "15",
        _by_name(dict(best), 0),
        (best - 15).abs() <= 5,
    )
    lead = (
        (table["CSO"] - table[["FIX", "CAN(opt)", "CAN(random)"]].max(axis=1)).loc[[15, table.index.max()]].to_numpy()
    )
    yield Claim(
        f"CSO leads most at high PSD; its lead at 15 and {table.index.max():g} µW/GHz, Tb/s",
        "yes",
        _each(lead),
        lead[1] > lead[0],
    )


def write(studies: dict[str, Study], folder: Path) -> str:
    """Returns the table that it wrote."""
    claims = [
        *(*_gain(studies), *_strategies(studies), *_baud(studies["baud"]), *_cost(studies["cost"])),
        *(*_psd(studies["psd"]), *_example(studies["example"]), *_ring(studies["ring"])),
    ]
    header, rows = ["claim", "paper", "JESM", "agrees"], [[*claim[:3], claim.verdict] for claim in claims]
    (folder / "claims.csv").write_bytes(to_csv(pd.DataFrame(rows, columns=header).replace(r"\*\*", "", regex=True)))
    lines = [f"| {' | '.join(row)} |\n" for row in (header, ["---"] * 4, *rows)]
    (folder / "claims.md").write_text("".join(lines), encoding="utf-8")
    return "".join(lines)
