import pytest

import jesm
from jesm.pipeline.config import load_config
from jesm.pipeline.workflow.project import Project

SWEPT = "y1: {sweep: {load: [0.5, 1]}}"


def config_of(write, scenarios):
    return load_config(write("c.yaml", f"defaults: {{network: ring4}}\nscenarios: {{{scenarios}}}"))


def test_a_swept_run_builds_on_its_match(write):
    later = "y2: {builds_on: y1, sweep: {seed: [7], load: [1.0, 0.5]}}, y3: {builds_on: y1-load=1}"
    bases = [run.settings.builds_on for run in config_of(write, f"{later}, {SWEPT}").runs]
    assert bases == ["y1-load=1", "y1-load=0.5", "y1-load=1", None, None]


@pytest.mark.parametrize(
    ("scenarios", "message"),
    [
        ("year1: {}, b: {builds_on: yaer1}", "run 'b': builds_on is 'yaer1'.*Did you mean 'year1'"),
        ("a: {}, b: {builds_on: a, lit: x.csv}", "run 'b': both builds_on and lit"),
        ("a: {builds_on: a}", "circle: a → a"),
        ("c: {builds_on: a}, a: {builds_on: b}, b: {builds_on: a}", "circle: a → b → a"),
        (SWEPT + ", y2: {builds_on: y1}", "none of whose runs matches.*'y1-load=0.5'"),
    ],
)
def test_what_cannot_be_built_on_is_named(write, scenarios, message):
    with pytest.raises(jesm.InputError, match=message):
        config_of(write, scenarios)


def test_only_a_config_has_runs():
    with pytest.raises(jesm.InputError, match="only a config has runs"):
        jesm.plan("ring4", builds_on="a")


def test_lit_is_read_before_any_job(write):
    with pytest.raises(jesm.InputError, match=r"missing\.csv.*In scenario 'a'"):
        Project(config_of(write, "a: {lit: missing.csv}"))
