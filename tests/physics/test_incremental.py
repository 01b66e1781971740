import numpy as np
import pytest

from jesm.base.arrays import undb
from jesm.optimise.case import measures
from jesm.physics.incremental import Headroom
from tests.helpers import case_of, provisioned, random_graph


@pytest.mark.parametrize("seed", range(4))
def test_removing_and_adding_a_lightpath_changes_the_noise_as_the_full_model_does(seed):
    case = case_of(random_graph(seed), physics="paper", slots=60, routes=2, psd_uw_per_ghz=20, effort=0.05)
    plan = provisioned(case)
    last, fewer = len(plan.route) - 1, plan.keep(np.arange(len(plan.route) - 1))
    nsr_all, nsr_fewer = (undb(-measures.quality_db(case, own)[0]) for own in (plan, fewer))
    links, mode = case.segments.one_way(plan.route[last:]), case.modes.listed[plan.mode[last]]
    center = int(case.physics.center(mode, plan.first_slot[last]))

    headroom = Headroom(case.physics, measures.one_way(case, fewer), 1 - nsr_fewer, case.psd)
    new = headroom.newcomer(links, mode, case.psd, tolerated_nsr=1.0, node_nsr=0.0)
    _, taken, kept = headroom.probe(new, np.array([center]), first_only=False)
    assert taken[0] == pytest.approx(((nsr_all[:-1] - nsr_fewer) / (1 - nsr_fewer)).max(), rel=1e-6)
    assert 1 - kept[0] == pytest.approx(nsr_all[-1], rel=1e-6)
    added = headroom.copy()
    added.add(new, center)
    assert 1 - added.spare_nsr == pytest.approx(nsr_all, rel=1e-6)
    added.remove(links.values, center, was_added=True)
    assert added.spare_nsr[:-1] == pytest.approx(headroom.spare_nsr, rel=1e-12)
