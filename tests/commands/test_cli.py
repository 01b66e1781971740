import json

import pytest

import jesm


@pytest.mark.slow
def test_plan_check_export(cli, tmp_path):
    done = cli(
        "plan",
        "ring4",
        "--set",
        "slots=32",
        "--set",
        "baud_gbd=[16, 32]",
        "--set",
        "bidirectional=true",
        "--out",
        "my plan",
    )
    assert (done.returncode, "\x1b" in done.stderr) == (0, False)
    assert "Step 0" in done.stderr
    assert "is valid" in cli("check", "my plan").stdout

    assert cli("export", "my plan", "--to", "gnpy", "--out", "gnpy").returncode == 0
    plan = jesm.load(tmp_path / "my plan")
    assert 2 * len(json.loads((tmp_path / "gnpy" / "requests.json").read_text())["path-request"]) == len(
        plan.lightpaths
    )

    failed = cli("plan", "ring4", "--set", "slots=2", "--out", "my plan")
    assert (failed.returncode, "Too little spectrum" in failed.stderr) == (1, True)
    assert jesm.load(tmp_path / "my plan").summary == plan.summary

    plan.summary["throughput_gbps"] *= 2
    plan.save(tmp_path / "my plan")
    assert cli("check", "my plan").returncode == cli("export", "my plan", "--out", "gnpy").returncode == 1


@pytest.mark.slow
def test_bad_input_exits_with_2(cli, write):
    for arguments, message in (
        (("plan", "cost293", "--out", "x"), "Did you mean 'cost239'"),
        (("plan", "ring4", "--set", "load", "--out", "x"), "write KEY=VALUE"),
        (("inspect", "none.csv"), "none.csv: cannot read it"),
        (("check", "."), "there is no summary.json"),
        (("run",), "jesm init"),
        (("run", write("c.yaml", "scenarios: {a: {network: ring4, spacng: fix}}")), "Did you mean 'spacing'"),
    ):
        done = cli(*arguments)
        assert (done.returncode, message in done.stderr) == (2, True), done.stderr


@pytest.mark.slow
def test_inspect(cli, write):
    text = cli("inspect", write("l.csv", "source,target,length_km,owner\nA,B,100,x\nC,D,100,y")).stdout
    assert all(
        part in text for part in ("4 nodes", "columns were not used: 'owner'", "18 dB ROADM loss", "no route", "A → C")
    )


@pytest.mark.slow
def test_init_writes_samples_that_load_and_replaces_nothing(cli, tmp_path):
    assert cli("init", "demo").returncode == 0
    files = [word for name in ("traffic", "modes", "lit") for word in ("--set", f"{name}={name}.csv")]
    done = cli("inspect", "links.csv", *files, cwd=tmp_path / "demo")
    assert "Every pair is in reach" in done.stdout
    assert cli("init", "demo").returncode == 2


def test_help_and_version(cli):
    assert "jesm init demo" in cli("--help").stdout
    assert cli("--version").stdout == f"jesm {jesm.__version__}\n"


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_a_console_that_lacks_a_character(cli, write, monkeypatch, encoding):
    monkeypatch.setenv("PYTHONIOENCODING", encoding)
    done = cli("inspect", write("l.csv", "source,target,length_km\nA,B,100\n東,D,100"))
    assert (done.returncode, "A -> \\u6771" in done.stdout) == (0, True)
    assert cli("settings").returncode == 0


@pytest.mark.slow
def test_a_name_that_the_terminal_cannot_show_is_escaped(cli, write, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    done = cli("inspect", write("l.csv", "source,target,km\nOslo,Tromsø,90"))
    assert done.returncode == 0
    assert r"Troms\xf8" in done.stdout
