import numpy as np
import pytest

import jesm
from jesm.verify.folder import check_folder

MODES = "mode,baud_gbd,width_ghz,bitrate_gbps,threshold_db\nnarrow,28,37.5,100,8\nwide,64,75,400,12\n"


@pytest.fixture
def settings(write):
    return {
        "network": write("links.csv", "source,target,length_km\nA,B,200\nB,C,300\nA,C,400\n"),
        "modes": write("modes.csv", MODES),
        "lit": write("lit.csv", "path,center_thz,width_ghz,launch_dbm\nA > B,193.61875,37.5,0\n"),
        "blocked_thz": [[193.9, 193.91]],
        "slots": 90,
        "load": 0.45,
        "effort": 0.2,
    }


def channels(plan, pitch_ghz):
    new = plan.lightpaths[~plan.lightpaths["lit"]]
    assert (new["m"] * 12.5 == pitch_ghz).all()
    return (new["center_thz"].to_numpy() - 193.1) * 1000 / pitch_ghz


@pytest.mark.slow
@pytest.mark.parametrize("pitch_ghz", [37.5, 50, 100])
@pytest.mark.parametrize(
    "method",
    [
        *({"spacing": name} for name in ("cso", "lp", "fix", "none")),
        *({"spacing": name, "load": 0.25} for name in ("can_opt", "can_random")),
        {"provisioner": "heuristic"},
        {"provisioner": "ilp", "margin": "excessive"},
        {"objective": "cost", "gbps_per_unit": 900, "power": "per_lightpath", "bidirectional": True},
    ],
    ids=str,
)
def test_every_method_keeps_to_the_grid(settings, pitch_ghz, method):
    found = channels(jesm.plan(**settings | method, grid_ghz=pitch_ghz), pitch_ghz)
    assert len(found) >= 6
    assert found == pytest.approx(np.round(found), abs=1e-6)


def test_every_channel_of_each_band_is_used(write):
    """C holds 191.35 to 196.05 THz, and L 186.55 to 190.05."""
    network = write("links.csv", "source,target,length_km,one_way\nA,B,50,yes\n")
    files = {"traffic": write("t.csv", "source,target,demand\nA,B,1\n"), "modes": write("modes.csv", MODES)}
    plan = jesm.plan(network, **files, grid_ghz=50, bands=["C", "L"], margin="excessive", effort=0.1)
    assert sorted(np.round(channels(plan, 50))) == [*range(-131, -60), *range(-35, 60)]
    assert "wider than grid_ghz, and were not used: wide" in " ".join(plan.summary["assumptions"])


def test_a_lightpath_off_the_grid_fails_the_check(settings, tmp_path):
    plan = jesm.plan(**settings | {"lit": None, "objective": "cost", "gbps_per_unit": 1}, grid_ghz=50, spacing="none")
    plan.lightpaths.loc[0, ["first_slot", "center_thz", "n"]] += 21, 0.2625, 42
    plan.save(tmp_path / "plan")
    assert "not one channel of the fixed grid of 50 GHz" in check_folder(tmp_path / "plan").failures[0]


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"grid_ghz": 40}, "multiples of 12.5"),
        ({"grid_ghz": 25}, "none of the modes in use fits"),
        ({"grid_ghz": 50, "spacing": "fix", "spacing_ghz": 75}, "off the fixed grid"),
        ({"grid_ghz": 100, "slots": 7}, "no whole channel"),
    ],
)
def test_a_grid_that_cannot_be_kept_is_refused(settings, more, message):
    with pytest.raises(jesm.InputError, match=message):
        jesm.plan(**settings | more)


def test_a_saved_channel_is_judged_by_todays_mode_although_the_grid_widens_that(settings, write, tmp_path):
    settings |= {"lit": None, "baud_gbd": [28], "load": 0.2}
    jesm.plan(**settings).save(tmp_path / "earlier")
    settings |= {"modes": write("modes.csv", MODES.replace("100,8", "100,9")), "lit": tmp_path / "earlier", "load": 1}
    table = jesm.plan(**settings | {"grid_ghz": 50, "blocked_thz": [], "slots": 120}).lightpaths
    assert table["threshold_db"][table["lit"]].min() >= 9
