import pytest

from jesm import InputError
from jesm.base import bundle
from jesm.commands.settings import GROUPS, reference_tables
from jesm.pipeline.config import load_config
from jesm.settings import Settings

SWEEP = "defaults: {network: ring4, slots: 60}\n"
SWEEP += "scenarios:\n  NO:\n    sweep: {load: [0.2, 1.0], baud_gbd: [[16], [16, 32]]}\n  001:\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_sweeps_and_names(write, tmp_path, encoding):
    config = load_config(write("sub/c.yaml", SWEEP.replace("\n", "\r\n"), encoding))
    assert [run.folder for run in config.runs][1::3] == ["NO-load=0.2-baud_gbd=16+32", "001"]
    assert [run.settings.load for run in config.runs] == [0.2, 0.2, 1, 1, 1]
    assert config.results_dir == tmp_path / "sub" / "results"


def test_any_name_is_one_harmless_folder(write):
    names = ["a/b", "..", "<script>", "$x_", "{key}", "-rf", "a%2Fb", "東" * 99, "東" * 98]
    runs = load_config(
        write("c.yaml", "defaults: {network: ring4}\nscenarios:\n" + "".join(f"  '{n}':\n" for n in names))
    ).runs
    assert [run.name for run in runs] == names
    assert [run.folder for run in runs[:7]] == [
        "a%2Fb",
        "%2E%2E",
        "%3Cscript%3E",
        "%24x_",
        "%7Bkey%7D",
        "%2Drf",
        "a%252Fb",
    ]
    assert len(runs[7].folder.encode()) < 255


BOMB = "a: &a [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"{b}: &{b} [{', '.join([f'*{a}'] * 9)}]\n" for a, b in zip("abcdefgh", "bcdefghi", strict=True)
)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("scenarios: {a: {network: ring4, lod: 1}}", "scenario 'a': unknown setting 'lod'. Did you mean 'load'"),
        ("scenarios: {a: {network: ring4, sweep: {load: [0.5, 20]}}}", "load cannot be 20"),
        ("scenarios: {a: {network: ring4, slots: true}}", "slots cannot be True"),
        ("scenarios: {a: {network: ring4, slots: 100000}}", "less than or equal to 8000"),
        ("scenarios: {a: {network: ring4, psd_uw_per_ghz: nan}}", "finite number"),
        ("scenarios: {a: {network: ring4, spacing_ghz: 40}}", "multiples of 12.5"),
        ("scenarios: {a: {network: ring4, load: 1, sweep: {load: [1]}}}", "both set and swept"),
        ("scenarios: {a: {network: ring4, sweep: {load: 1}}}", "must be a list"),
        ("scenarios: {a: {load: 1}}", "no network is set"),
        ("scenarios: {a: {network: ring4}, A: {network: ring4}}", "share a folder"),
        ("scenarios:\n  a: {}\n  a: {}", "line 3: the key 'a' is there twice"),
        ("scenario: {}", "Did you mean 'scenarios'"),
        ("defaults: {}", "no scenarios"),
        ("scenarios:\n\ta: 1", "line 2: this is not valid YAML"),
        ("defaults: !!python/name:print ''", "tag .* is not allowed"),
        ("[" * 5000, "nests deeper"),
        ("a: &a [*a]", "nests deeper"),
        (BOMB, "expands to more than"),
        (f"scenarios: {{a: {{sweep: {{seed: {list(range(99))}, slots: {list(range(99))}}}}}}}", "limit of 2,000 runs"),
    ],
    ids=lambda value: value[:40],
)
def test_bad_configs(write, text, message):
    with pytest.raises(InputError, match=rf"c\.yaml.*{message}"):
        load_config(write("c.yaml", text))


def test_the_documented_settings_are_the_models():
    assert reference_tables() in (bundle.ROOT / "docs" / "settings.md").read_text(), "Run: make docs"
    assert sorted(" ".join(GROUPS.values()).split()) == sorted(Settings.model_fields)


@pytest.mark.parametrize("setting", ["objective: cost", "budget: 0", "protection: link", "regenerators: [A]"])
def test_what_the_heuristic_cannot_do_is_refused_by_name(write, setting):
    scenario = f"{{network: ring4, {setting}, sweep: {{provisioner: [fast, heuristic]}}}}"
    with pytest.raises(InputError, match=f"'heuristic' cannot plan with {setting.split(':')[0]}="):
        load_config(write("c.yaml", f"scenarios: {{a: {scenario}}}"))
