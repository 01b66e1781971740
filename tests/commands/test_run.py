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
