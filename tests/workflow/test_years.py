from tests.workflow.project import Project, append, copy_checkout

# Stands in for the real one, to show which plan each run was handed.
WITH_LIT = """

def with_lit(inputs, settings, path):
    import dataclasses, json

    load = json.loads((path / "summary.json").read_text())["settings"]["load"]
    return dataclasses.replace(inputs, notes=(*inputs.notes, f"Built on load {load}."))
"""


def test_a_changed_year_reruns_with_those_after_it_and_no_others(tmp_path):
    project = Project(tmp_path / "project", copy_checkout(tmp_path / "checkout"))
    append(project.root / "jesm" / "plans" / "lit.py", WITH_LIT)
    for load, rerun in ((0.6, {"y1", "y2", "y3", "other"}), (0.7, {"y2", "y3"})):
        project.configure(
            y3={"builds_on": "y2"}, y2={"builds_on": "y1", "load": load}, y1={}, other={"builds_on": "y1", "load": 0.4}
        )
        project.run()
        assert {line.split()[0] for line in project.output.splitlines() if " Step " in line} == rerun
        assert project.log.count("(Rule: result)") == len(rerun)
        assert f"Built on load {load}." in project.plan("y3").summary["assumptions"]
        assert "Built on load 0.5." in project.plan("y2").summary["assumptions"]
