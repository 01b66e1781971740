"""Count a plan's derived tables, which are those that follow from its lightpaths, its summary and its inputs."""

import pandas as pd

from jesm.model.band import Band
from jesm.results.live_tables import calibration_table, readings_table, retunes_table
from jesm.results.plan import PlanTables, inputs_of
from jesm.results.table import completed
from jesm.settings import stored_settings
from jesm.verify.service import Service, orders
from jesm.verify.service.bill import itemised
from jesm.verify.service.groomed import service_for


def service_of(plan: PlanTables) -> tuple[pd.DataFrame, Service]:
    """Return the plan's table with all its columns, and the service that it gives the demands."""
    inputs, settings = inputs_of(plan), stored_settings(plan.summary["settings"])
    table = completed(plan.lightpaths, inputs, Band.of(settings))
    return table, service_for(table, plan.summary, inputs, settings, plan.flows)


def tables_of(plan: PlanTables) -> dict[str, pd.DataFrame]:
    """Give the tables that apply to this plan, by the names of their files."""
    table, service = service_of(plan)
    inputs, settings = service.inputs, service.settings
    tables = {"demands.csv": orders.demands(service), "transceivers.csv": orders.transceivers(table, service, inputs)}
    tables["bill.csv"] = itemised(table, service)
    if settings.retune != "none":
        tables["retunes.csv"] = retunes_table(table, inputs)
    if inputs.calibration:
        tables["calibration.csv"] = calibration_table(inputs, inputs.calibration, Band.of(settings))
        tables["readings.csv"] = readings_table(inputs, inputs.calibration)
    return tables
