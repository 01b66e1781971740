"""Each table is read rightly, or a warning or a refusal names the column that was not understood."""

from pathlib import Path

import numpy as np
import pytest
import yaml

from jesm import InputError
from jesm.pipeline.reading import read_run
from jesm.settings import make_settings

TABLES = yaml.safe_load(Path(__file__).with_name("planners_tables.yaml").read_text(encoding="utf-8"))
RING = "source,target,km\nAlby,Brun,100\nBrun,Cove,100\nCove,Dale,100\nDale,Alby,100\n"


def read(write, table, **settings):
    key = "network" if table["table"] == "links" else table["table"]
    values = {"network": write("ring.csv", RING), "modes": "openroadm", key: write("table.csv", table["text"])}
    return read_run(make_settings(values | {"objective": "cost" if key == "traffic" else "throughput"} | settings))


def is_right(inputs, table):
    means, modes = table["means"], inputs.modes
    if table["table"] == "traffic":
        totals = inputs.demand_by_year.sum(axis=1)[[0, -1]]
        return np.allclose(totals, [sum(means["gbps"]), sum(means.get("last_gbps", means["gbps"]))])
    found = {
        "km": np.sort(inputs.network.links.length_km)[::2],
        "thz": inputs.lit.center_thz,
        "gbps": modes.bitrate_gbps,
        "baud_gbd": modes.baud_gbd,
        "width_ghz": modes.slots * 12.5,
        "cost": modes.cost * (1000 if "kEUR" in table["text"] else 1),  # costs stay in the table's own unit
    }
    return all(np.allclose(sorted(found[key]), sorted(values), rtol=1e-4) for key, values in means.items())


@pytest.mark.slow
@pytest.mark.parametrize("table", TABLES, ids=lambda table: table["name"])
def test_a_table_is_read_rightly_or_the_column_is_named(write, table):
    try:
        inputs = read(write, table)
    except InputError as error:
        cells = {cell for line in table["text"].splitlines()[:3] for cell in line.replace(";", ",").split(",") if cell}
        assert any(repr(cell) in str(error) for cell in cells)
        return
    warnings = " ".join(inputs.warnings)
    unused = " ".join(note for note in inputs.notes if "were not used" in note)
    warned = [heading for heading in table["matters"] if f"'{heading}" in warnings]
    assert [heading for heading in table["matters"] if f"'{heading}" in unused and heading not in warned] == []
    assert is_right(inputs, table) or warned
