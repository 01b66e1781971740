from dataclasses import replace

import pytest

import jesm
from jesm.pipeline.stages import STAGES
from jesm.settings import READING_SETTINGS, Settings, UndeclaredSettingError


def test_a_stage_that_reads_a_setting_it_has_not_declared_raises(monkeypatch):
    monkeypatch.setitem(STAGES, "spacing", replace(STAGES["spacing"], settings=STAGES["spacing"].settings - {"seed"}))
    with pytest.raises(UndeclaredSettingError, match="reads seed"):
        jesm.plan("ring4", slots=24, load=0.5)


def test_every_setting_is_read_with_the_inputs_or_declared_by_a_search():
    searches = [stage for name, stage in STAGES.items() if name not in ("leave_room", "choose_variants", "result")]
    declared = set().union(*(stage.settings for stage in searches))
    of_variants = {"retune", "retune_cost", "expansion", "max_fibres", "restoration"}
    assert set(Settings.model_fields) - declared - READING_SETTINGS == of_variants
