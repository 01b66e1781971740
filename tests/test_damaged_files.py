"""Damaged inputs are planned, and damaged plans are checked. Each ends in a plan, a verdict or an input error.

JESM_DAMAGE sets how many, and JESM_SEED which. `make fuzz` also sets JESM_SECONDS, the CPU time that each may take.
"""

import contextlib
import copy
import json
import os
import random
import shutil
import signal
import time
import traceback
import warnings
from collections import Counter
from pathlib import Path

import pytest

import jesm
from jesm.commands.export import export_gnpy
from jesm.pipeline.config import load_config
from jesm.pipeline.from_tables import design_from
from jesm.report.page import plan_files
from jesm.report.workbook import workbook as workbook_of
from jesm.verify.folder import check_folder
from tests.damage import BOOKS, FILES, NUMBERS, damaged_bytes, damaged_table, damaged_text
from tests.formats.gnpy.files import needs_gnpy
from tests.formats.test_tables import workbook
from tests.questions.networks import plan_of, traffic

pytestmark = pytest.mark.slow

COUNT, SEED = int(os.environ.get("JESM_DAMAGE", "0")), int(os.environ.get("JESM_SEED", "0"))
SECONDS = float(os.environ.get("JESM_SECONDS", "0"))
FIXTURES = Path(__file__).parent / "fixtures"
QUICK = {"slots": 24, "routes": 1, "effort": 0.01, "margin": "excessive", "spacing": "none", "baud_gbd": None}
DESIGNED = {"network": "DESIGNED", "modes": "LIBRARY"}
# The settings under which each kind of file is read. Any other is a network.
USES = {
    **{kind: {"network": "CSV", "traffic": kind} for kind in ("TRAFFIC", "MATRIX", "REQUESTS", "RULES", "ROUTED")},
    **{kind: {"network": "CSV", "modes": kind, "filter_edge_ghz": 10} for kind in ("MODES", "SHEET")},
    **{kind: {"network": "GNPY", "modes": "EQUIPMENT"} for kind in ("GNPY", "EQUIPMENT")},
    **dict.fromkeys(("DESIGNED", "LIBRARY", "SIDE"), DESIGNED),
    "GNPY_BOOK": {"network": "GNPY_BOOK", "modes": "LIBRARY"},
    "LIT": {"network": "CSV", "lit": "LIT"},
}
PLANS = {
    "plan-v1": {"network": "v1.csv", "slots": 48},
    "plan-v2": {"network": "CSV"},
    "plain plan": {"network": "SPANS", "lit": "LIT", "bidirectional": True, "regenerators": "any"},
    "designed plan": DESIGNED,
    "ruled plan": {"network": "CSV", "traffic": "RULES", "lit": "LIT", "objective": "cost"},
    "plan of years": {"network": "CSV", "traffic": "RULES", "objective": "cost", "years": 3, "growth": 1},
    "groomed plan": {"network": "CSV", "objective": "cost", "gbps_per_unit": 30, "grooming": "any", "client_gbps": 10},
    "restored plan": {"network": "CSV", "traffic": "RULES", "lit": "LIT", "objective": "cost", "restoration": "link"},
}
KINDS = [*FILES, *BOOKS, *PLANS]


class TooSlow(BaseException):
    pass


@contextlib.contextmanager
def time_limit():
    def stop(*_):
        raise TooSlow

    started = time.process_time()
    signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    if SECONDS and time.process_time() - started > SECONDS:
        raise TooSlow


def write_sound_files():
    for kind, text in FILES.items():
        Path("side.json" if kind == "SIDE" else kind).write_text(text)
    rows = "001,Bern,310,0.19\nBern,Zürich,120,0.22\nBern,Zürich,140,\n"
    Path("v1.csv").write_text("source,target,length_km,attenuation_db_per_km\n" + rows)
    for kind, sheets in BOOKS.items():
        workbook(Path(f"{kind}.xlsx"), **sheets).rename(kind)


def damage_input(kind, chance):
    path = Path("side.json" if kind == "SIDE" else kind)
    if kind in FILES:
        data = damaged_text(FILES[kind], chance).encode(errors="replace")
    else:
        sheets = copy.deepcopy(BOOKS[kind])
        row = chance.choice([row for rows in sheets.values() for row in rows])
        row[chance.randrange(len(row))] = chance.choice([None, "A", "C", "FUSED", True, *NUMBERS])
        data = workbook(Path("book.xlsx"), **sheets).read_bytes()
    path.write_bytes(damaged_bytes(data, chance) if data and chance.random() < 0.15 else data)


def plan_input(kind, chance):
    if kind == "CONFIG":
        values = load_config(Path(kind)).runs[0].settings.plain()
        return jesm.plan(**values | {"effort": min(values["effort"], 1)}).summary["status"]  # more asks for more time
    objective = chance.choice([{}, {"objective": "cost", "gbps_per_unit": 100}])
    return jesm.plan(**QUICK | objective | USES.get(kind, {"network": kind})).summary["status"]


def damage_plan(kind, chance):
    shutil.rmtree("plan", ignore_errors=True)
    folder = shutil.copytree(kind, Path("plan"))
    read = [path for path in sorted(folder.rglob("*.*")) if path.suffix in (".parquet", ".json")]
    read += sorted(folder.glob("flows.*")) * 3
    if restorations := sorted(folder.glob("restorations.*")):
        read += [*restorations, folder / "transceivers.csv"] * 4
    path = chance.choice(
        [*read, *(folder / name for name in ("lightpaths.csv", "lightpaths.parquet", "summary.json") * 3)]
    )
    data, way = path.read_bytes(), chance.random()
    if way < 0.03:
        path.unlink()
    elif way < 0.2:
        path.write_bytes(damaged_bytes(data, chance))
    elif path.suffix == ".parquet":
        path.write_bytes(damaged_table(data, chance))
    else:
        path.write_bytes(damaged_text(data.decode(), chance).encode(errors="replace"))
    return path


def use_plan(kind, chance):
    way = chance.random()
    if way < 0.15:
        lit = {"lit": "plan", "lit_year": PLANS[kind].get("years")}
        return jesm.plan(**QUICK | PLANS[kind] | lit).summary["status"]
    if way < 0.3:
        jesm.load("plan").save("copy")
        shutil.rmtree("copy")
    if check_folder(Path("plan")).failures:
        return "fails"
    if way > 0.9:
        export_gnpy(Path("plan"), Path("export"))
    return "ok"


@needs_gnpy
@pytest.mark.parametrize("kind", KINDS)
def test_damage_ends_in_a_plan_a_verdict_or_an_input_error(kind, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    warnings.filterwarnings("ignore", "No plan exists|Found no plan")
    write_sound_files()
    if (FIXTURES / kind).is_dir():
        shutil.copytree(FIXTURES / kind, kind)
    elif kind in PLANS:
        jesm.plan(**QUICK | PLANS[kind]).save(kind)
    damage, use = (damage_plan, use_plan) if kind in PLANS else (damage_input, plan_input)
    assert (
        (check_folder(Path(kind)).failures == []) if kind in PLANS else use(kind, random.Random(0)) in ("ok", "partial")
    )

    outcomes, faults = Counter(), {}
    for number in range(-(-COUNT // len(KINDS)) or (40 if kind in PLANS else 8)):
        chance = random.Random(f"{SEED} {kind} {number}")
        damaged = damage(kind, chance)
        try:
            with time_limit():
                outcomes[use(kind, chance)] += 1
        except jesm.InputError as error:
            assert len(str(error)) > 30
            outcomes["refused"] += 1
        except (Exception, TooSlow) as error:  # a long run goes on, so that it shows every fault
            frames = [frame for frame in traceback.extract_tb(error.__traceback__) if "jesm" in frame.filename]
            places = " < ".join(f"{Path(frame.filename).name}:{frame.lineno}" for frame in frames[:-5:-1])
            faults.setdefault(places, f"{kind} {number} {damaged or ''}: {error!r:.200} at {places}")
    print(kind, dict(outcomes))
    assert not faults, "\n".join(faults.values())


@pytest.mark.parametrize(
    ("settings", "cause"), [({"slots": 1}, "lit channel lies outside the band"), ({"network": 1}, "name no network")]
)
def test_a_summary_that_does_not_suit_its_plan_is_refused(tmp_path, settings, cause):
    path = shutil.copytree(FIXTURES / "plan-v2", tmp_path / "plan") / "summary.json"
    summary = json.loads(path.read_text())
    path.write_text(json.dumps(summary | {"settings": summary["settings"] | settings}))
    with pytest.raises(jesm.InputError, match=cause):
        check_folder(path.parent)


@pytest.mark.parametrize("number", ["NaN", "1e999"])
def test_a_summary_with_a_number_that_json_lacks_is_refused(tmp_path, number):
    path = shutil.copytree(FIXTURES / "plan-v1", tmp_path / "plan") / "summary.json"
    path.write_text(path.read_text().replace("{", f'{{"mine": {number},', 1))
    with pytest.raises(jesm.InputError, match="not a plan's summary"):
        jesm.load(path.parent)


def test_a_blank_cell_of_fibres_is_the_first_fibre_also_when_lit(tmp_path):
    settings = {"slots": 24, "load": 0.5, "margin": "excessive"}
    plan = jesm.plan("ring4", **settings)
    plan.lightpaths.at[0, "fibres"] = None
    plan.save(tmp_path)
    assert jesm.plan("ring4", **settings, lit=tmp_path).summary["lit_lightpaths"] == len(plan.lightpaths)


@pytest.mark.parametrize("fixture", ["plan-v1", "plan-v4"])
def test_a_summary_that_lacks_any_key_is_used_or_refused(tmp_path, fixture):
    whole, outcomes = json.loads((FIXTURES / fixture / "summary.json").read_text()), Counter()
    for key in whole:
        folder = shutil.copytree(FIXTURES / fixture, tmp_path / key)
        (folder / "summary.json").write_text(json.dumps({name: whole[name] for name in whole if name != key}))
        try:
            plan = jesm.load(folder)
        except jesm.InputError:
            outcomes["refused"] += 1
            continue
        assert plan_files(plan)["report.html"]
        assert workbook_of(plan, key)
        assert not jesm.diff(plan, plan)
        assert design_from(plan).lightpaths
        outcomes["used"] += 1
    assert set(outcomes) == {"used", "refused"}


def test_a_lit_plan_may_lack_any_column_of_its_restorations():
    study = {"restoration": "link"}
    first = plan_of(traffic(AB=100), **study)
    for column in ("failure", "path", "mode", "demand_target", "connection", "role", "demands"):
        lit = copy.copy(first)
        lit.restorations = first.restorations.drop(columns=column)
        assert plan_of(traffic(AB=100), **study, lit=lit).summary["status"] == "ok"
