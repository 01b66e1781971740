"""Edits of saved plans, made in either table: those that break a promise, and those that are sound."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import jesm
from jesm.verify.folder import check_folder
from tests.exhaustive import Cable, Mode, Tiny

FIXTURES = Path(__file__).parent.parent / "fixtures"
# The rows of plan-v2. Its A – B has two cables in one duct, and only D has regenerators.
AB_WORKING, AB_BACKUP, AC_WORKING, AC_FIRST, AC_SECOND, CB_FAST, CB_SLOW, LIT = range(8)


@pytest.fixture(params=["parquet", "csv"])
def failures(request, tmp_path):
    def failures(original, edit=None, **summary):
        folder = shutil.copytree(original, tmp_path / "edited", dirs_exist_ok=True)
        stored = json.loads((folder / "summary.json").read_text())
        summary["settings"] = stored["settings"] | summary.get("settings", {})
        (folder / "summary.json").write_text(json.dumps(stored | summary))
        table = pd.read_parquet(folder / "lightpaths.parquet")
        table = table.assign(**{name: [cell.tolist() for cell in table[name]] for name in ("path", "fibres")})
        table = edit(table) if edit else table
        if request.param == "csv":
            table = table.assign(path=table["path"].map(json.dumps), fibres=table["fibres"].map(json.dumps))
        getattr(table, f"to_{request.param}")(folder / f"lightpaths.{request.param}", index=False)
        return "\n".join(check_folder(folder).failures)

    return failures


def changed(table, row, copy=False, slot=None, **cells):
    """A move to another `slot` keeps the packed slot, the frequency and n in step."""
    rows = table.to_dict("records")
    new = rows[row] | cells
    if slot is not None:
        new["center_thz"] += (slot - new["first_slot"]) * 0.0125
        new |= {"first_slot": slot, "packed_slot": slot, "n": round((new["center_thz"] - 193.1) / 0.00625)}
    return pd.DataFrame([*rows, new] if copy else [*rows[:row], new, *rows[row + 1 :]])


def change(row, **cells):
    return lambda table: changed(table, row, **cells)


LOUD_NEIGHBOUR = {"source": "B", "target": "C", "path": ["B", "C"], "demand_source": "B", "demand_target": "C"}
LOUD_NEIGHBOUR |= {"connection": 9, "copy": True, "slot": 14, "psd_uw_per_ghz": 150.0, "launch_dbm": 9.823}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("edit", "summary", "message"),
    [
        (lambda table: table.drop(CB_SLOW), {}, "C → B is unmet: it asks for 300 Gb/s and has 200"),
        (lambda table: table.drop(CB_SLOW), {"status": "partial", "unserved_gbps": 100}, "C → B is unmet"),
        (None, {"cost": 17}, "the summary says 17, and the modes cost 18"),
        (change(CB_FAST, cost=1.0), {}, "its cost is understated; its mode costs 3"),
        (change(CB_FAST, lit=True, cost=0.0), {}, "marked as lit, and no such channel is"),
        (None, {"settings": {"objective": "throughput", "budget": 17.5}}, "costs 18, which is over its budget of 17.5"),
        (change(LIT, slot=11), {}, "The lit channel B → C at 193.05 THz was moved"),
        (change(LIT, first_slot=11), {}, "it is lit, and its first_slot was moved"),
        (change(LIT, psd_uw_per_ghz=1.5625, launch_dbm=-10.0), {}, "it is lit, and its power was changed"),
        (lambda table: table.drop(LIT), {}, "was moved, changed or removed"),
        (change(CB_SLOW, **LOUD_NEIGHBOUR), {"cost": 20}, "it is lit, and with the new lightpaths it fails QoT"),
        (change(AB_BACKUP, path=["A", "B"], fibres=[0], slot=12), {}, "its backup shares the cable A – B"),
        (change(AB_BACKUP, path=["A", "B"], fibres=[1]), {}, "its backup shares the group duct."),
        (lambda table: table.drop(AB_BACKUP), {}, "it must be protected, and it has no backup"),
        (None, {"settings": {"regenerators": ["B"]}}, "a regenerator in D, where regenerators allows none"),
        (None, {"settings": {"regenerators": "none"}}, "a regenerator in D, where regenerators allows none"),
        (
            change(AC_SECOND, source="B", path=["B", "C"], slot=20),
            {},
            "gap in its connection: it starts at B, not at D",
        ),
        (lambda table: table.drop(AC_SECOND), {}, "gap in its connection: its path ends short of C"),
        (change(AC_SECOND, mode="100G", bitrate_gbps=100.0), {}, "asks for 200 Gb/s and has 100"),
        (change(AC_SECOND, mode="100G"), {}, "its bitrate_gbps is not its mode's"),
    ],
)
def test_a_broken_promise_is_rejected(failures, edit, summary, message):
    assert message in failures(FIXTURES / "plan-v2", edit, **summary)


@pytest.mark.slow
def test_a_shared_node_matters_only_under_node_protection(failures, tmp_path):
    cables = [Cable(a, b, 100) for a, b in ("SA", "SA", "AT", "AT")]
    tiny = Tiny(cables, [Mode("m", 1, 100, 1, 500)], {("S", "T"): 1}, {"slots": 1, "protection": "link"})
    tiny.plan(tmp_path).save(folder := tmp_path / "plan")
    assert failures(folder) == ""
    assert "its backup shares the node A." in failures(folder, settings={"protection": "node"})


@pytest.mark.slow
def test_a_backup_may_be_moved_to_other_slots(failures):
    assert failures(FIXTURES / "plan-v2", change(AC_SECOND, slot=20)) == ""


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    """A → B in the cheap mode and A → C in the dear one, all in the first two of twelve slots."""
    folder, modes = tmp_path_factory.mktemp("plain"), [Mode("cheap", 2, 100, 1, 900), Mode("dear", 2, 200, 2, 500)]
    cables = [Cable("A", "B", 100), Cable("A", "C", 100)]
    plan = Tiny(cables, modes, {("A", "B"): 1, ("A", "C"): 2}, {"slots": 12, "load": 0.2}).plan(folder)
    assert plan.lightpaths["mode"].tolist() == ["cheap", "dear"]
    plan.summary["settings"]["load"] = 1.0
    plan.save(folder / "plan")
    return folder / "plan"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("edit", "gbps"),
    [
        (change(0, copy=True, slot=6, connection=None, segment=None, role=None, cost=None), 300),
        (lambda table: changed(changed(table, 0, copy=True, slot=6), 1, copy=True, slot=6), 600),
        (change(0, mode="dear", bitrate_gbps=200.0), 300),
        (change(1, slot=7), 300),
        (lambda table: changed(table, 1, copy=True, target="B", path=["A", "B"], slot=6).drop(0), 300),
    ],
    ids=["a copy with blanks", "copies that carry more", "another mode", "other slots", "a copy for another pair"],
)
def test_a_sound_edit_needs_none_of_the_newer_columns(failures, plain, tmp_path, edit, gbps):
    assert failures(plain, edit) == ""
    assert check_folder(tmp_path / "edited").throughput_gbps == pytest.approx(gbps)
    settings = jesm.load(plain).summary["settings"] | {"objective": "cost", "gbps_per_unit": gbps / 3, "routes": 1}
    grown = jesm.plan(**settings | {"lit": tmp_path / "edited"})
    assert (grown.summary["status"], grown.summary["cost"]) == ("ok", 0)
