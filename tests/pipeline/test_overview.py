import io

import pandas as pd
import pytest

from jesm.pipeline.jobs.overview import summary_table
from jesm.pipeline.workflow.layout import Entry


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (["auto", 25.0, None], ["auto", "25.0", None]),
        ([3, "auto"], ["3", "auto"]),
        ([["A", "B"], "any"], ['["A", "B"]', "any"]),
        ([["C"], [{"name": "S"}]], ['["C"]', '[{"name": "S"}]']),
        ([["C", {"name": "S"}]], ['["C", {"name": "S"}]']),
        ([1, 2.5], [1.0, 2.5]),
        ([[16.0], None, []], [[16.0], None, []]),
    ],
)
def test_a_setting_of_mixed_types_becomes_text(values, expected):
    table = summary_table([(Entry("a", "a", "a", {}, ""), {"settings": {"x": value}}) for value in values])
    column = pd.read_parquet(io.BytesIO(table.to_parquet()))["x"]
    assert [value.tolist() if hasattr(value, "tolist") else value for value in column] == expected
