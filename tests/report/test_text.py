"""What the terminal shows at the end of a run."""

from jesm.report.text import overview
from tests.questions.networks import RING, plan_of, traffic


def test_it_leads_with_the_cost_the_service_and_the_survival():
    summary = plan_of(traffic(AB=100), RING[:1], restoration="link").summary
    text = " ".join(overview([("east", summary)]).split())
    assert text.startswith(
        "east: The plan costs 4, and serves all the traffic: 100 Gb/s. "
        "No plan with these settings serves that for less."
    )
    assert "comes back in 0 of the 1 failures" in text
    assert "Needs attention: - The worst failure leaves 100 Gb/s unrestored. The cause is 'cut off'." in text


def test_a_table_of_several_runs_has_only_the_columns_that_apply():
    summary = plan_of(traffic(AB=100), years=2).summary
    heading = next(line for line in overview([("a", summary), ("b", summary)]).splitlines() if line.startswith("run"))
    assert heading.split() == ["run", "cost", "discounted", "floor", "above", "residual"]
