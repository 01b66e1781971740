"""`jesm check --gnpy`, `jesm export`, and what is said where GNPy cannot design the line."""

import json
import shutil
import subprocess
import sys

import pytest

import jesm
from jesm.base.errors import JesmError
from jesm.commands.check import check
from jesm.commands.export import export_gnpy
from scripts.path_request import confirmed_requests
from tests.formats.gnpy.files import (
    AT_DESIGN_POWER,
    EXAMPLES,
    amplifier,
    cables,
    equipment,
    fibre,
    needs_gnpy,
    network,
    path_impairment,
    saved,
    spans,
)
from tests.formats.gnpy.random_lines import RandomFiles
from tests.helpers import read

_TWO_WAY = {"bidirectional": True, "effort": 0.1}


def without_gnpy(*arguments):
    program = "import runpy, sys; sys.modules['gnpy'] = None; runpy.run_module('jesm', run_name='__main__')"
    return subprocess.run([sys.executable, "-c", program, *map(str, arguments)], capture_output=True, text=True)


@pytest.mark.slow
def test_without_gnpy_the_line_is_approximated_with_a_warning(tmp_path):
    files, out = saved(tmp_path, cables([amplifier(delta_p=2), fibre(80), amplifier()]), equipment()), tmp_path / "plan"
    settings = [f"--set={each}" for each in (f"modes={files['modes']}", "slots=16", "margin=excessive")]
    done = without_gnpy("plan", files["network"], *settings, "--out", out)
    summary = json.loads((out / "summary.json").read_text())
    for text in (done.stdout + done.stderr, summary["warnings"][0], (out / "report.html").read_text()):
        assert "approximated, and may be several dB worse" in text
        assert "jesm[gnpy]" in text
    assert "delta_p" in next(note for note in summary["assumptions"] if "were not used, or only in part" in note)
    done = without_gnpy("check", out, "--gnpy")
    assert (done.returncode, "Install the extra jesm[gnpy]" in done.stderr) == (2, True)


@needs_gnpy
def test_files_that_gnpy_refuses_are_approximated_with_its_reason(tmp_path):
    inputs = read(**saved(tmp_path, cables(spans(1, 80)), equipment(Roadm={"target_psd_out_mWperGHz": 3e-4})))
    assert inputs.network.design is None
    assert "several dB worse than planned: GNPy refuses the files (Only one equalization type" in inputs.warnings[0]


@needs_gnpy
def test_fields_that_a_design_leaves_out_are_named(tmp_path):
    paths = {"roadm-path-impairments": [path_impairment(0, "express", **{"inband-crosstalk": -40})]}
    inputs = read(**saved(tmp_path, cables(spans(1, 80)), equipment(Roadm=paths, Fiber={"dispersion_slope": 60})))
    assert "not used: dispersion_slope." in " ".join(inputs.notes)
    assert inputs.warnings == ("network.json: these fields of its ROADMs are not modelled: roadm-inband-crosstalk.",)


@pytest.mark.slow
@needs_gnpy
def test_the_check_needs_only_the_folder(tmp_path, cli):
    drawn = RandomFiles(3)
    files = saved(tmp_path / "files", drawn.network, drawn.equipment, drawn.side_files)
    jesm.plan(**files, **AT_DESIGN_POWER).save(tmp_path / "plan")
    shutil.rmtree(tmp_path / "files")
    (tmp_path / "plan").rename(tmp_path / "moved")
    done = cli("check", "moved", "--gnpy")
    assert (done.returncode, "JESM's SNR less GNPy's" in done.stdout, "export" in done.stdout) == (0, True, False)


@pytest.mark.slow
@needs_gnpy
@pytest.mark.parametrize("physics", ["realistic", "paper"])
def test_gnpy_passes_a_link_table_unless_its_physics_leaves_noise_out(tmp_path, capsys, physics):
    jesm.plan("ring4", physics=physics, slots=24, psd_uw_per_ghz=40, effort=0.2).save(tmp_path)
    if physics == "paper":
        with pytest.raises(JesmError, match=r"GNPy finds more than 0\.2 dB short"):
            check(tmp_path, gnpy=True)
    else:
        check(tmp_path, gnpy=True)
    assert "GNPy propagated JESM's export" in capsys.readouterr().out


def routed(plan, folder):
    plan.save(folder / "plan")
    export_gnpy(folder / "plan", folder / "gnpy")
    return confirmed_requests(plan, folder / "gnpy")


@pytest.mark.slow
@needs_gnpy
def test_a_designed_line_is_routed(tmp_path):
    drawn, rippled = RandomFiles(0), [amplifier("rippled"), fibre(200), amplifier("advanced")]
    lines = [(*ends, chain) for pair, chain in (("AB", [fibre(300)]), ("BC", rippled)) for ends in (pair, pair[::-1])]
    files = saved(tmp_path, network(lines), drawn.equipment, drawn.side_files)
    plan = jesm.plan(**files, slots=32, power="per_lightpath", **_TWO_WAY)
    assert routed(plan, tmp_path) == (len(plan.lightpaths) // 2,) * 2


@pytest.mark.slow
@needs_gnpy
def test_a_workbook_is_routed(tmp_path):
    files = {"network": EXAMPLES / "meshTopologyExampleV2.xls", "modes": EXAMPLES / "eqpt_config.json"}
    plan = jesm.plan(**files, slots=48, margin="excessive", **_TWO_WAY)
    assert routed(plan, tmp_path) == (len(plan.lightpaths) // 2,) * 2


@pytest.mark.slow
@needs_gnpy
def test_a_multiband_plan_is_routed(tmp_path):
    bands = [{"name": "low", "low_thz": 188.0, "high_thz": 188.3}, {"name": "up", "low_thz": 193.0, "high_thz": 193.3}]
    plan = jesm.plan("ring4", bands=bands, **_TWO_WAY)
    assert set(plan.lightpaths["band"]) == {"low", "up"}
    assert routed(plan, tmp_path) == (len(plan.lightpaths) // 2,) * 2
    assert "Multiband_amplifier" in (tmp_path / "gnpy" / "network.json").read_text()


@pytest.mark.slow
@needs_gnpy
def test_backups_and_segments_each_have_a_request(tmp_path, write):
    links = write("l.csv", "source,target,length_km\nA,B,500\nB,C,500\nC,D,500\nD,A,500\n")
    modes = write("m.csv", "mode,baud_gbd,width_ghz,bitrate_gbps,osnr_db\nshort,32,50,200,20\n")
    plan = jesm.plan(links, modes=modes, slots=96, protection="link", regenerators="any", **_TWO_WAY)
    assert (plan.lightpaths["segment"].max() > 0, set(plan.lightpaths["role"])) == (True, {"working", "backup"})
    assert routed(plan, tmp_path) == (len(plan.lightpaths) // 2,) * 2
