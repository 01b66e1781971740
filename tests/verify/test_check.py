import json

import pandas as pd
import pytest

import jesm
from jesm.verify.folder import check_folder, checked_plan


@pytest.fixture
def folder(ring_plan, tmp_path):
    ring_plan.save(tmp_path / "plan")
    return tmp_path / "plan"


def edit_summary(folder, change):
    summary = json.loads((folder / "summary.json").read_text())
    change(summary)
    (folder / "summary.json").write_text(json.dumps(summary))


def overlap(table):
    return pd.concat([table, table.iloc[:1]])


def packed_overlap(table):
    return table.assign(packed_slot=0)


def broken_path(table):
    row = table.index[(table["source"] == "A") & (table["target"] == "C")][0]
    table.at[row, "path"] = ["A", "C"]
    return table


def ambitious(table):
    baud = table.at[0, "baud_gbd"]
    table.loc[0, ["mode", "bitrate_gbps"]] = f"256QAM r0.77 {baud:g}GBd", 375 * baud / 32
    return table


@pytest.mark.slow
@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (overlap, "overlaps lightpath"),
        (packed_overlap, "in the packed layout"),
        (broken_path, "there is no link A → C"),
        (ambitious, "fails QoT"),
        (lambda table: table.assign(bitrate_gbps=table["bitrate_gbps"] * 2), "bitrate_gbps is not its mode's"),
        (lambda table: table.assign(first_slot=table["first_slot"] + 20), "past the band's edge"),
        (lambda table: table.assign(packed_slot=table["packed_slot"] + 20), "past the load limit"),
        (lambda table: table.assign(center_thz=193.0), "center_thz"),
        (lambda table: table.assign(launch_dbm=9.0), "launch_dbm"),
        (lambda table: table.assign(psd_uw_per_ghz=float("nan")), "not a finite number"),
        (
            lambda table: table.assign(
                psd_uw_per_ghz=table["psd_uw_per_ghz"] * 10, launch_dbm=table["launch_dbm"] + 10
            ),
            "fails QoT",
        ),
        (lambda table: table[table["target"] != "A"], "overstated"),
        (lambda table: table.drop(columns="mode"), "lack the columns mode"),
        (lambda table: table.iloc[:0], "no lightpaths"),
    ],
)
def test_an_edited_table_is_rejected(folder, edit, message):
    edit(jesm.load(folder).lightpaths).to_parquet(folder / "lightpaths.parquet")
    assert message in "\n".join(check_folder(folder).failures)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda summary: summary.update(throughput_gbps=summary["throughput_gbps"] + 0.1), "overstated"),
        (lambda summary: summary.update(dropped_pairs=[["A", "B"]]), "unreachable is not 'drop'"),
        (lambda summary: summary["settings"].update(blocked_thz=[[193.4, 193.7]]), "blocked range"),
        (lambda summary: summary["settings"].update(bidirectional=True), "no lightpath runs back"),
        (lambda summary: summary["settings"].update(fibre_power_max_dbm=0), "over fibre_power_max_dbm"),
        (lambda summary: summary["settings"].update(power="per_lightpath", psd_max_uw_per_ghz=1), "over psd_max"),
        (lambda summary: summary["settings"].update(design_margin_db=3), "fails QoT"),
    ],
)
def test_an_edited_summary_is_rejected(folder, change, message):
    edit_summary(folder, change)
    assert message in "\n".join(check_folder(folder).failures)


def test_an_edit_of_the_csv_alone_is_seen(folder):
    overlap(pd.read_csv(folder / "lightpaths.csv")).to_csv(folder / "lightpaths.csv", sep=";", decimal=",", index=False)
    assert check_folder(folder).failures[0].startswith("lightpaths.csv: Lightpath 0")


def test_the_figures_are_those_of_a_soundly_edited_csv(folder, ring_plan):
    table = pd.read_csv(folder / "lightpaths.csv")
    table["psd_uw_per_ghz"] *= 0.999
    table.to_csv(folder / "lightpaths.csv", index=False)
    plan, verdict = checked_plan(folder)
    assert verdict.failures == []
    assert verdict.min_q_db < ring_plan.summary["min_q_db"] - 0.001
    assert list(plan.lightpaths["psd_uw_per_ghz"]) == list(table["psd_uw_per_ghz"])


def test_a_sound_edit_passes(folder):
    plan = jesm.load(folder)
    plan.lightpaths = plan.lightpaths.iloc[1:]
    plan.summary["throughput_gbps"] = 0.0
    plan.save(folder)
    verdict = check_folder(folder)
    assert verdict.failures == []
    assert "out of date" in verdict.warnings[0]
