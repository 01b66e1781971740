import pytest

from jesm import InputError
from jesm.base import bundle
from jesm.commands.run import snakemake_arguments


@pytest.fixture
def parsed(write, tmp_path, monkeypatch):
    """The arguments, as Snakemake understands them."""
    from snakemake.cli import parse_args

    monkeypatch.chdir(tmp_path)
    write("config.yaml", "")
    write("study.yaml", "")
    return lambda line: parse_args(snakemake_arguments(line.split()))[1]


@pytest.mark.parametrize(
    "line",
    [
        "study.yaml --config slots=20 --config seed=0",
        "study.yaml --config=slots=20 -n -Cseed=0",
        "--configfile study.yaml -C slots=20 seed=0",
        "--config slots=20 seed=0 --configfile=study.yaml -- all",
    ],
)
def test_every_spelling_reaches_snakemake(parsed, line):
    *settings, config = parsed(line).config
    assert (settings, config.endswith("/study.yaml")) == (["slots=20", "seed=0"], True)


@pytest.mark.parametrize("line", ["--profile slurm", "--profile=slurm"])
def test_the_bundled_profile(parsed, line):
    assert any(str(bundle.ROOT) in word and word.endswith("slurm") for word in snakemake_arguments(line.split()))


def test_targets_and_a_users_cores(parsed, write):
    write("profiles/default/config.yaml", "cores: 7\n")
    assert (list(parsed("north").targets), parsed("north").cores) == (["north"], 7)


@pytest.mark.parametrize(
    ("line", "message"),
    [("study.yaml --configfile config.yaml", "Give one"), ("--config seed=0 study.yaml", "write KEY=VALUE")],
)
def test_mistakes(parsed, line, message):
    with pytest.raises(InputError, match=message):
        parsed(line)


@pytest.mark.slow
@pytest.mark.parametrize("text", ["cores: 7\n", "keep-going: true\n"])
@pytest.mark.parametrize("line", ["", "--profile mine", "--workflow-profile mine", "--workflow-profile=mine"])
def test_a_profiles_cores_count_and_else_all_do(parsed, write, monkeypatch, line, text):
    every = parsed("").cores
    write("mine/config.yaml", text)
    if not line:
        monkeypatch.setenv("SNAKEMAKE_PROFILE", "mine")
    assert parsed(line).cores == (7 if "cores" in text else every)


def test_a_folder_named_default_is_no_profile(parsed, write):
    write("default/config.yaml", "scenarios: {a: {network: ring4}}\n")
    assert parsed("north").scheduler == "greedy"
