import pytest

from jesm.base.console import COMPILING
from tests.workflow.project import Project, append, copy_checkout

pytestmark = pytest.mark.slow

# In place of an empty cache, which would take a minute to fill.
NEW_KERNEL = """

from jesm.base.compiled import kernel


@kernel
def one():
    return 1


def none(case, paths):
    return replace(paths, first_slot=one() * paths.first_slot)
"""


def test_compiling_is_announced_once(cli, tmp_path):
    project = Project(tmp_path / "project", copy_checkout(tmp_path / "checkout"))
    strategies = project.root / "jesm" / "optimise" / "spacing" / "grids.py"
    append(strategies, NEW_KERNEL)
    for seeds, times in (([0, 1], 1), ([2], 0)):
        project.configure(a={"margin": "excessive", "sweep": {"seed": seeds}})
        project.run()
        assert project.output.count(COMPILING) == times

    append(strategies, "\n# Numba's cache follows the file.\n")
    for times in (1, 0):
        settings = ("--set=spacing=none", "--set=margin=excessive", "--set=slots=20")
        assert (
            cli("plan", "ring4", *settings, "--out", tmp_path / "plan", cwd=project.root).stderr.count(COMPILING)
            == times
        )
