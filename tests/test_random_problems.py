"""Small random networks under all the settings at once. JESM_PROBLEMS sets how many, and JESM_SEED which.

They are numbered from JESM_FIRST, so a long run can be resumed, or one problem repeated.

With JESM_RESTORING set, all of them ask for restoration. With JESM_LIVE set, all build on lit channels that have
readings, and may retune them. With JESM_BUILDING set, all have prices and may add fibres.
"""

import os
import random
import tempfile
import traceback
import warnings
from collections import Counter
from pathlib import Path
from typing import Literal, get_args, get_origin

import annotated_types
import numpy as np
import pandas as pd
import pytest

import jesm
from jesm.base.plugins import BUILT_IN
from jesm.formats.tables.csv_out import to_csv
from jesm.settings import Settings
from jesm.verify.folder import check_folder
from tests.bills import cost_by_hand
from tests.failures import assert_failures_hold
from tests.questions.properties import assert_questions_hold

pytestmark = pytest.mark.slow

PROBLEMS, SEED = int(os.environ.get("JESM_PROBLEMS", "50")), int(os.environ.get("JESM_SEED", "0"))
FIRST = int(os.environ.get("JESM_FIRST", "0"))
BATCH = 25  # problems in one test: so few that the workers end together, and enough that some have a plan
KNOWN_PROBLEMS = 100  # so many problems of seed 0 are known to have a plan in over a quarter of each batch
BATCHES = [range(FIRST, FIRST + PROBLEMS)[start : start + BATCH] for start in range(0, PROBLEMS, BATCH)]
NODES, PLANNED = "ABCDE", ("ok", "partial")
# Simplex and interior-point iterations that HiGHS may take for one problem, with its earlier plan and its replan.
SOLVER_WORK = 1_000_000
MODES = """\
mode,transceiver,baud_gbd,slots,bitrate_gbps,threshold_db,tx_osnr_db,cost,max_cd_ps_per_nm,pdl_penalty,min_thz,max_thz
a,x,16,3,100,6,36,1,,
b,x,16,3,133.33,11,36,1.5,20000,
c,y,32,5,200,7.5,,2,,1:0.2|8:2,186,197
d,y,32,5,300,12,,2,9000,
e,,64,6,400,17,34,0,,
f,y,45,4,350,16,,2,,
"""
PRICES = """\
item,price,size,band,cost_per_year,watts
degree,0.75,,,,40
degree,1,,L,0.1,
amplifier,0.2,,,,25
fibre_km,0.001,,,0.0005,
"""
OTHER_PRICES = [
    "router_port,1,100,,,10\n",
    "router_port,2.5,400,,0.2,\n",
    "add_drop,1.5,3,,,\n",
    "protection_switch,0.3,,,,\n",
]


def one_of(values):
    return lambda chance: chance.choice(values)


def some_of(values, fewest, most):
    return lambda chance: chance.sample(values, chance.randint(fewest, most))


def between(low, high):
    """Either end, anything between, or something near the low end. Whole numbers give whole numbers."""

    def value(chance):
        part = chance.choice([0.0, 1.0, chance.random(), chance.random(), 10 ** chance.uniform(-6, 0)])
        found = min(low + part * (high - low), high)
        return round(found) if isinstance(low, int) and isinstance(high, int) else found

    return value


def bands(chance):
    """Narrow, so that the problem stays small, and far enough apart for Raman scattering to matter."""
    edges = {"L": (187.5, 0.15), "C": (193.55, chance.choice([0.1, 0.3]))}
    return [{"name": name, "low_thz": low, "high_thz": low + width} for name, (low, width) in edges.items()][
        chance.randint(0, 1) :
    ]


# The settings whose values would make a problem large or slow, or must suit its files. Every other setting's values
# follow from its type, so a new one joins by itself.
CHOSEN = {
    "length_scale": one_of([0.01, 0.5, 3.0, 12.0]),
    "modes": one_of(["openroadm", "modes.csv", "modes.csv"]),
    "baud_gbd": some_of([16, 32, 64], 1, 3),
    "bands": bands,
    "slots": between(1, 64),
    "band_center_thz": one_of([187.5, 193.1, 193.7]),
    "blocked_thz": some_of([[192.48, 192.5], [193.66, 193.7], [193.6, 193.61]], 0, 2),
    "grid_ghz": one_of([37.5, 50, 75]),
    "filter_edge_ghz": between(1.0, 12.0),
    "restoration": one_of(["link"]),
    "span_km": between(20.0, 200.0),
    "gbps_per_unit": one_of([0.3, 37.0, 100.0, 400.0, 1e6]),
    "budget": one_of([0, 3, 12.5, 40, 1000]),
    "prices": one_of(["prices.csv"]),
    "energy_price_per_kwh": one_of([1e-4, 0.002]),
    "expansion": some_of(["fibres", "bands"], 1, 2),
    "max_fibres": between(1, 4),
    "retune": one_of(["mode"]),
    "retune_cost": one_of([0.05, 0.4, 3.0]),
    "confidence": one_of([0.5, 0.9, 0.99, 0.999999]),
    "years": between(2, 5),
    "growth": between(-0.6, 1.5),
    "regenerators": one_of(["any", "any", "any", [], ["A"], ["B"], ["C", "A"]]),
    "grooming": one_of(["any", "any", "any", ["A"], ["B", "A"], []]),
    "max_transits": between(0, 4),
    "transit_cost_per_gbps": one_of([1e-4, 0.002, 0.05, 1e6]),
    "client_gbps": one_of([0.1, 10, 100, 133.3, 250]),
    "routes": between(1, 12),
    "psd_uw_per_ghz": between(0.001, 200),
    "margin_step_db": between(0.3, 100),
    "spacing_ghz": some_of([25, 37.5, 75, 100], 1, 2),
    "time_limit_s": one_of([0.3]),
    "effort": one_of([0.01, 1.0, 2.0]),
    "provisioner": one_of(BUILT_IN["provisioner"]),
    "spacing": one_of(BUILT_IN["spacing"]),
    "solver": one_of(["highs"]),
    "encoding": one_of(["cp1252"]),
    "columns": one_of([{"traffic": {"ignore": ["protected"]}}, {"links": {"ignore": ["srlg", "bands"]}}]),
}
# These name files or runs. The problem supplies the first four, and the others have tests of their own.
FILES = {"network", "traffic", "lit", "lit_year", "equipment", "builds_on"}
# Changed in every second problem or so. The others seldom are, or hardly any problem would have a plan.
COMMON = {
    "objective",
    "protection",
    "regenerators",
    "bidirectional",
    "power",
    "margin",
    "physics",
    "modes",
    "load",
    "unreachable",
    "years",
    "growth",
    "grooming",
    "restoration",
    "retune",
}
OFTEN = {
    "retune_cost",
    "prices",
    "expansion",
    "protection_by",
    "two_way",
    "provisioner",
    "spacing",
    "bands",
    "budget",
    "grid_ghz",
    "filter_edge_ghz",
    "client_gbps",
    "transit_cost_per_gbps",
}


def values_of(name):
    if name in CHOSEN:
        return CHOSEN[name]
    field = Settings.model_fields[name]
    if get_origin(field.annotation) is Literal:
        return one_of(get_args(field.annotation))
    if field.annotation is bool:
        return one_of([False, True])
    limits = {type(limit): limit for limit in field.metadata}
    low = getattr(limits.get(annotated_types.Ge), "ge", 1e-3)
    high = getattr(limits.get(annotated_types.Le), "le", getattr(limits.get(annotated_types.Lt), "lt", 1e5) * 0.99)
    if field.annotation is int:
        return between(int(low), int(high))
    assert "float" in str(field.annotation), f"Add values for the setting {name} to CHOSEN."
    return between(float(low), float(high))


def ruled_traffic(chance, nodes, links):
    """A few demands on fewer pairs, most of them named."""
    pairs = [chance.sample(nodes, 2) for _ in range(chance.randint(1, 3))]
    text, names = "name,source,target,demand,protected,restored,via,avoid,max_latency_ms,disjoint_from", []
    text += ",two_way,client_gbps\n"
    two_way, clients = (
        chance.choice([[""], [""], ["", "yes", "no"]]),
        chance.choice([[""], [""], ["", "10", "40", "100"]]),
    )
    for number in range(chance.randint(1, 6)):
        ends = chance.choice(pairs)[:: chance.choice([1, 1, -1])]
        others = chance.sample(sorted(set(nodes) - set(ends)), len(nodes) - 2)
        avoidable = others[1:] + [group for group in "xy" if f",{group}," in links]
        rules = [
            chance.choice(own) if own and chance.random() < 0.25 else ""
            for own in (others[:1], avoidable, ["3", "8", "20"], names)
        ]
        name = f"s{number}" if chance.random() < 0.85 else ""
        flags = [chance.choice(["", "yes", "no"]) if name else "" for _ in range(2)]
        text += ",".join([name, *ends, str(chance.choice([1, 50, 133.3, 400, 900])), *flags, *rules])
        text += f",{chance.choice(two_way)},{chance.choice(clients)}\n"
        names += [name] * bool(name)
    return text


def with_candidates(chance, links):
    header, first, *rows = links.splitlines()
    terms = [",,,", ",,,", ",,,", ",yes,,", ",yes,2,", ",yes,,7", ",,2,"]
    return "\n".join(
        [f"{header},candidate,available_from,build_cost", f"{first},,,", *(row + chance.choice(terms) for row in rows)]
    )


def random_problem(chance):
    nodes = NODES[: chance.choice([2, 3, 3, 4, 4, 5])]
    ends = [(a, b) for a, b in zip(nodes, nodes[1:] + nodes[0], strict=True) if chance.random() < 0.93]
    ends += [chance.sample(nodes, 2) for _ in range(chance.randint(0 if ends else 1, 3))]
    links = "source,target,length_km,one_way,srlg,bands,attenuation_db_per_km\n"
    for a, b in ends:
        km = chance.choice([0, 80, 80, *(round(chance.uniform(5, 1500)) for _ in range(5))])
        rare = [chance.choice(values) if chance.random() < 0.1 else "" for values in (["yes"], "xy", "CL", ["0.25"])]
        links += f"{a},{b},{km},{','.join(rare)}\n"
    used = sorted({node for pair in ends for node in pair})
    files = {"links.csv": links, "modes.csv": MODES}
    values = {"slots": chance.randint(6, 56), "time_limit_s": 0.3, "effort": 0.3}
    if chance.random() < 0.3:
        files["traffic.csv"], values["traffic"] = ruled_traffic(chance, used, links), "traffic.csv"
    elif chance.random() < 0.65:
        pairs = {tuple(chance.sample(used, 2)) for _ in range(chance.randint(1, 5))}
        rows = (
            f"{a},{b},{chance.choice([1, 50, 133.3, 400, 900])},{chance.choice(['', 'yes', 'no'])}\n"
            for a, b in sorted(pairs)
        )
        files["traffic.csv"], values["traffic"] = "source,target,demand,protected\n" + "".join(rows), "traffic.csv"
    else:
        values["gbps_per_unit"] = 150.0
    for name in sorted(set(Settings.model_fields) - FILES):
        if chance.random() < (0.55 if name in COMMON else 0.25 if name in OFTEN else 0.06):
            values[name] = values_of(name)(chance)
    if os.environ.get("JESM_RESTORING"):
        values |= {"objective": "cost", "provisioner": "fast", "restoration": "link"}
    if os.environ.get("JESM_BUILDING"):
        values |= {"expansion": chance.choice([["fibres"], ["fibres", "bands"]]), "provisioner": "fast"}
        values |= {"objective": "cost"} if chance.random() < 0.7 else {}
    files["prices.csv"] = PRICES + "".join(row for row in OTHER_PRICES if chance.random() < 0.6)
    if chance.random() < 0.95:  # mostly keep clear of the combinations that are refused
        if "expansion" in values:
            values |= {"prices": "prices.csv", "max_fibres": values.get("max_fibres", 3)}
            values["expansion"] = values["expansion"] if "bands" in values else ["fibres"]
        if "prices" in values and chance.random() < 0.5:
            files["links.csv"] = with_candidates(chance, links)
        if "bands" in values:
            del values["slots"]
        if values.get("objective") == "cost":
            values.pop("budget", None)
        if values.get("objective") != "cost" or values.get("provisioner", "fast") != "fast":
            values.pop("years", None)
            values.pop("restoration", None)
    lit = chance.choice([None, None, "plan", "plan", "readings", "table"])
    if os.environ.get("JESM_LIVE"):
        lit, values["retune"] = "readings", "mode"
    if lit == "table":
        center = chance.choice([193.65, 193.69375, 193.7]) - (
            1.2 if values.get("physics") == "paper" and "bands" not in values else 0
        )
        files["lit.csv"] = (
            f"path,center_thz,width_ghz,launch_dbm\n{'>'.join(ends[0])},{center:.5f},37.5,{chance.randint(-5, 5)}\n"
        )
        values["lit"] = "lit.csv"
    second_year = {
        "gbps_per_unit": 2 * values.get("gbps_per_unit", 1),
        "design_margin_db": chance.choice([0, 0.3, 1.5, 4]),
        "power": chance.choice(["uniform", "per_lightpath"]),
        "psd_uw_per_ghz": chance.choice(["auto", "auto", 5, 35]),
        "margin": chance.choice(["per_lightpath", "just_enough", "excessive"]),
    }
    if lit == "readings":
        second_year["seed_of_readings"] = chance.randrange(10**6)
    return files, values, second_year if lit in ("plan", "readings") else None


def with_readings(earlier, seed):
    """The plan's lightpaths as a table of lit channels. Most have a reading, of which a few are far off."""
    random, table = np.random.default_rng(seed), earlier.lightpaths
    error_db = random.normal(-0.5, 0.7) + random.normal(0, 0.3, len(table))
    error_db += random.choice([0, -7, 7], len(table), p=[0.9, 0.05, 0.05])
    osnr_db = (table["osnr_db"] + error_db).clip(0, 60).where(random.random(len(table)) < 0.7)
    fixed = random.choice(["", "yes"], len(table), p=[0.9, 0.1])
    table.assign(measured_osnr_db=osnr_db, fixed=fixed, name=[f"={n}" for n in table.index]).pipe(
        lambda own: Path("read.csv").write_bytes(to_csv(own.drop(columns="year")))
    )
    return table[fixed == "yes"]


def outcome_of(folder, values):
    """A verified plan within its limits, a reason, or an input error."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            plan = jesm.plan("links.csv", **values)
        except jesm.InputError as error:
            assert len(str(error)) > 30
            return "refused"
    summary = plan.summary
    plan.save(folder)
    if summary["status"] == "infeasible":
        verdict = "No plan exists" if summary["proven"] else "Found no plan"
        assert [str(each.message) for each in caught] == [f"{verdict}. {summary['reason']}"]
        assert summary["proven"] or "Out of reach" not in summary["reason"].partition("without them")[0]
        assert len(summary["reason"]) > 30
        return "infeasible"
    assert [str(each.message) for each in caught] == []
    checked = check_folder(Path(folder))
    assert checked.failures == []
    assert not [text for text in checked.warnings if "out of date" in text]
    slack = 1 + 1e-6
    is_comparable = len(summary["by_year"]) == 1 and (plan.flows is None or summary["settings"]["objective"] == "cost")
    assert summary["excessive_throughput_gbps"] <= summary["throughput_gbps"] or not is_comparable
    assert summary["throughput_gbps"] <= summary["bound_gbps"] * slack + 1e-5
    assert summary["discounted_floor"] <= summary["discounted_cost"] * slack <= summary["cost"] * slack**2
    assert summary["bound_gbps"] <= summary["ceiling_gbps"]
    assert summary["cost_floor"] <= summary["cost"] * slack
    assert summary["throughput_gbps"] == pytest.approx(checked.throughput_gbps, rel=1e-6, abs=1e-4)
    assert (summary["status"] == "partial") == any(
        (each["unserved_gbps"] or summary["settings"]["unreachable"] == "error") and each["reason"]
        for each in summary["shortfalls"] + summary["unrestored"]
    )
    if summary["settings"]["prices"]:
        assert summary["cost"] == pytest.approx(cost_by_hand(Path(folder), Path("prices.csv")))
    if plan.restorations is not None:
        assert_failures_hold(Path(folder))
    return summary["status"]


def assert_planning_again_changes_nothing(values):
    """A budget would be spent again. Transit is paid for again, though nothing is bought."""
    first = jesm.load("plan")
    if first.lightpaths.empty or first.summary["settings"]["budget"] is not None:
        return
    assert outcome_of("again", values | {"lit": "plan", "lit_year": first.summary["by_year"][-1]["year"]}) in PLANNED
    again = jesm.load("again")
    assert (again.lightpaths["lit"].all(), again.summary["spares"]) == (True, [])
    assert again.summary["throughput_gbps"] >= first.summary["throughput_gbps"] * (1 - 1e-9) - 1e-5
    for key, columns in (("shortfalls", ("year",)), ("unrestored", ("failure",))):
        before, after = (
            {
                tuple(each[name] for name in (*columns, "source", "target", "name")): each["unserved_gbps"]
                for each in plan.summary[key]
            }
            for plan in (first, again)
        )
        assert all(gbps <= before.get(demand, 0) * (1 + 1e-9) + 1e-5 for demand, gbps in after.items()), key


@pytest.fixture
def solver_work(monkeypatch):
    """Counts HiGHS's iterations, and fails a solve that has no limit of time."""
    import highspy

    work, run = Counter(), highspy.Highs.run

    def counted(highs):
        assert highs.getOptions().time_limit <= 60
        status = run(highs)
        work["iterations"] += max(highs.getInfo().simplex_iteration_count, 0) + max(
            highs.getInfo().ipm_iteration_count, 0
        )
        return status

    monkeypatch.setattr(highspy.Highs, "run", counted)
    return work


def assert_nothing_is_harmed(earlier, later):
    """On bare thresholds, which are the first year's less its design margin."""
    before_db = earlier.lightpaths["snr_db"].to_numpy()
    bare_db = earlier.lightpaths["threshold_db"] - earlier.lightpaths["model_margin_db"]
    bare_db = bare_db.to_numpy() - earlier.summary["settings"]["design_margin_db"]
    lit = later.lightpaths[later.lightpaths["lit"]]
    margin_db, spare_db = later.summary["settings"]["design_margin_db"], before_db - bare_db
    keeps = lit["snr_db"].to_numpy() - bare_db >= np.where(spare_db > margin_db, margin_db, spare_db / 2) - 1e-6
    assert (keeps | (lit["previous_mode"] != "")).all()
    if later.summary["settings"]["confidence"] is None:
        is_warned = any("at least half" in text for text in later.summary["warnings"])
        assert is_warned == (spare_db < margin_db - 1e-9).any()


def assert_retuning_only_helps(earlier, fixed, values):
    """A retuned channel stays in its place with its transceivers, and the plan is better than the one with none."""
    plan, before = jesm.load("plan"), earlier.lightpaths
    lit = plan.lightpaths[plan.lightpaths["lit"]].reset_index(drop=True)
    retuned, kept = lit["previous_mode"] != "", ["path", "center_thz", "slots", "transceiver", "launch_dbm"]
    pd.testing.assert_frame_equal(lit[kept], before[kept], check_dtype=False)
    assert not retuned[fixed].any()
    assert (lit["q_db"][retuned] >= -1e-9).all()
    if plan.summary["settings"]["retune"] == "none" or outcome_of("none", values | {"retune": "none"}) not in PLANNED:
        return bool(retuned.any())

    assert is_better(plan.summary, jesm.load("none").summary) or not retuned.any()
    return bool(retuned.any())


def is_better(ours, theirs):
    """Fails if ours is worse."""

    def rank(summary):
        service = -len(summary["dropped_pairs"]), [-round(each["unserved_gbps"], 4) for each in summary["by_year"]]
        return *service, round(summary["throughput_gbps"], 4)

    assert rank(ours) >= rank(theirs)
    if rank(ours) > rank(theirs) or (ours["by_failure"] and (theirs["unrestored"] or theirs["warnings"])):
        return True
    assert ours["discounted_cost"] <= theirs["discounted_cost"] * (1 + 1e-9)
    return ours["discounted_cost"] < theirs["discounted_cost"]


def assert_prices_only_help(values):
    """The plan that is made without the price table, priced afterwards by hand, is no cheaper."""
    ours = jesm.load("plan").summary
    if not ours["settings"]["prices"] or "candidate" in Path("links.csv").read_text() or ours["status"] != "ok":
        return False
    unpriced = values | {"prices": None, "expansion": [], "energy_price_per_kwh": 0}
    if ours["settings"]["objective"] != "cost" or len(ours["by_year"]) > 1 or outcome_of("unpriced", unpriced) != "ok":
        return False
    if (theirs := jesm.load("unpriced").summary)["dropped_pairs"] != ours["dropped_pairs"] or theirs["warnings"]:
        return False
    energy = {"energy_price_per_kwh": ours["settings"]["energy_price_per_kwh"]}
    assert ours["cost"] <= cost_by_hand(Path("unpriced"), Path("prices.csv"), **energy) * (1 + 1e-9)
    return True


def assert_expansion_only_helps(values):
    ours = jesm.load("plan").summary
    if values.get("expansion") and outcome_of("as it is", values | {"expansion": []}) in PLANNED:
        theirs = jesm.load("as it is").summary  # which may build candidate cables too
        assert is_better(ours, theirs) or ours["builds"] in ([], theirs["builds"])
    return bool(ours["builds"])


@pytest.mark.parametrize("batch", BATCHES, ids=lambda batch: f"{batch[0]}-{batch[-1]}")
def test_every_problem_ends_in_a_valid_plan_a_reason_or_an_input_error(batch, monkeypatch, solver_work):
    outcomes, seen, failures = Counter(), Counter(), []

    def solve(problem):
        files, values, second_year = problem
        solver_work.clear()
        with tempfile.TemporaryDirectory() as folder, monkeypatch.context() as patch:
            patch.chdir(folder)
            for name, text in files.items():
                Path(name).write_text(text)
            earlier, fixed = None, []
            first_year = values | {"load": 0.5, "unreachable": "drop"}
            if second_year and "seed_of_readings" in second_year:  # this leaves margin for retuning to spend
                first_year["design_margin_db"] = 6
            if second_year and outcome_of("earlier", first_year) in PLANNED:
                earlier = jesm.load("earlier")
                values = values | second_year | {"lit": "earlier", "lit_year": values.get("years")}
                if (seed := values.pop("seed_of_readings", None)) is not None and len(earlier.lightpaths):
                    fixed = with_readings(earlier, seed).index
                    values |= {"lit": "read.csv", "lit_year": None}
            outcomes[outcome := outcome_of("plan", values)] += 1
            if values.get("lit") == "earlier" and outcome in PLANNED:
                assert_nothing_is_harmed(earlier, jesm.load("plan"))
            if earlier and len(earlier.lightpaths) and outcome in PLANNED:
                seen["with retunes"] += assert_retuning_only_helps(earlier, fixed, values)
                seen["with readings"] += values["lit"] == "read.csv"
            if outcome in PLANNED:
                seen["with builds"] += assert_expansion_only_helps(values)
                seen["priced afterwards"] += assert_prices_only_help(values)
                seen["ways to add"] += assert_questions_hold(Path("plan"), random.Random(str(problem)))
                assert_planning_again_changes_nothing(values)
        assert solver_work["iterations"] <= SOLVER_WORK
        seen["most solver work"] = max(seen["most solver work"], solver_work["iterations"])

    for number in batch:
        problem = random_problem(random.Random(f"{SEED} {number}"))
        try:
            solve(problem)
        except Exception:  # a long run goes on, so that it shows every fault
            failures.append(f"Problem {number}: {problem}\n{traceback.format_exc()}")
            print(failures[-1], flush=True)
    print(dict(outcomes), dict(seen))
    assert not failures
    # Nearly half of all problems have a plan. By chance, one batch in 60 has under a quarter, and one in 20,000 under a
    # tenth. So the known problems are held to a quarter, and only a run of many other batches to a tenth.
    least_share = 1 / 4 if SEED == 0 and batch[-1] < KNOWN_PROBLEMS else 1 / 10
    assert outcomes["ok"] + outcomes["partial"] > BATCH * least_share or len(batch) < BATCH, outcomes
