from dataclasses import replace

import numpy as np

from jesm.optimise.case import measures
from jesm.optimise.spacing import program
from jesm.optimise.spacing.cso import cso
from jesm.optimise.spacing.stage import spacing
from tests.helpers import case_of, provisioned


def two_links(write, **settings):
    """Four lightpaths of four slots on a long link, and two with much slack on a short one."""
    return case_of(
        write("links.csv", "source,target,length_km\nA,B,2000\nB,C,100\n"),
        traffic=write("traffic.csv", "source,target,demand\nA,B,400\nB,C,200\n"),
        modes=write("modes.csv", "baud_gbd,slots,bitrate_gbps,threshold_db\n32,4,100,5\n"),
        objective="cost",
        slots=64,
        **settings,
    )


def test_lp_is_the_programs_solution_rounded_and_nothing_more(write, monkeypatch):
    case = two_links(write, spacing="lp")
    packed = provisioned(case)
    assert measures.least_margin_db(case, spacing(case, packed)) > measures.least_margin_db(case, packed) + 0.3
    poor = 1.25 * packed.packed_slot + np.where(packed.packed_slot > 4, 0.7, 0.3)  # any later move would improve on it
    monkeypatch.setattr(program, "solve", lambda *_: (poor, ""))
    assert spacing(case, packed).first_slot.tolist() == np.round(poor).tolist()


def test_cso_spreads_the_lightpaths_that_have_slack(write):
    case = two_links(write, spacing_lp_max_pairs=0)
    spaced = cso(case, provisioned(case))
    assert sorted(spaced.first_slot[spaced.pair == 1]) == [0, 60]
    even = replace(spaced, first_slot=np.array([0, 20, 40, 60, 0, 60]))
    assert measures.least_margin_db(case, spaced) >= measures.least_margin_db(case, even)
