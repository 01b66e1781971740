"""Makes the tables that finance, procurement and the field work from, with the user's own names in them."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import pandas as pd

from jesm.report.answer import answer, attention
from jesm.report.twins import twins
from jesm.results.plan import PlanTables
from jesm.results.table import fibres_of, items, ordered_modes
from jesm.verify.service import Service, orders
from jesm.verify.service.bill import itemised
from jesm.verify.service.groomed import GroomedService
from jesm.verify.service.tables import service_of

TOTAL = "Total"
_ITEMS = {"fibre_km": "fibre, km", "add_drop": "add/drop module", "degree": "ROADM degree"}
_BILL_HEADINGS = {"part_number": "Part number", "unit_price": "Unit price"}
_WAVELENGTH = ("From", "To", "Route", "Cables", "Role", "Band", "Centre, THz", "Width, GHz", "n", "m", "Mode", "Gb/s")
_CHANGES = (
    "Year",
    "Change",
    "Name",
    *_WAVELENGTH,
    "Part number",
    "Launch, dBm",
    "Residual margin, dB",
    "Previous mode",
)


def _item(name: str) -> str:
    item, _, yearly = name.partition(" ")
    return _ITEMS.get(item, item.replace("_", " ")) + (", yearly cost" if yearly else "")


def _with_total(table: pd.DataFrame, columns: list[Any]) -> pd.DataFrame:
    total = {table.columns[0]: TOTAL} | {name: float(table[name].sum()) for name in columns}
    return pd.DataFrame([*table.to_dict("records"), total], columns=table.columns)


class HandOver:
    """Each public method gives one table."""

    def __init__(self, plan: PlanTables) -> None:
        self.plan, (self.table, self.service) = plan, service_of(plan)
        self.inputs, self.bill = self.service.inputs, itemised(self.table, self.service)
        self.bill = self.bill.assign(item=self.bill["item"].map(_item))
        self.bill = self.bill.rename(columns=lambda name: _BILL_HEADINGS.get(name, name.capitalize()))
        self.rows: list[dict[Any, Any]] = self.table.assign(ordered=ordered_modes(self.table)).to_dict("records")
        links = self.inputs.network.links
        self._cable = {
            key: links.name[links.original[link]] for key, link in self.inputs.network.link_numbers().items()
        }
        self._part_number = dict(zip(self.inputs.modes.name, self.inputs.modes.part_number, strict=True))

    def summary(self, name: str) -> pd.DataFrame:
        summary, by_year = self.plan.summary, self.bill.groupby("Year")["Cost"].sum()
        rows: list[tuple[str, Any]] = [("Plan", name), *(("Answer", text) for text in answer(summary))]
        rows.append(("Cost", float(by_year.sum())))
        if len(self.inputs.years) > 1:
            discounts = self.inputs.discounts(self.service.settings.discount_rate)
            rows.append(("Discounted cost", float(by_year.reindex(self.inputs.years, fill_value=0.0) @ discounts)))
        rows += [("Needs attention", text) for text in attention(summary)]
        rows += [("Warning", text) for text in summary["warnings"]]
        rows += [("Assumption", text) for text in summary["assumptions"]]
        return pd.DataFrame(rows, columns=["What", "Value"])

    def cost_by_year(self) -> pd.DataFrame:
        costs = self.bill.groupby(["Item", "Year"])["Cost"].sum()
        rows = [
            [item, *(costs.get((item, year), 0.0) for year in self.inputs.years)]
            for item in sorted(set(self.bill["Item"]))
        ]
        years = [f"Year {year}" for year in self.inputs.years]
        table = pd.DataFrame(rows, columns=["Item", *years])
        return _with_total(table.assign(**{TOTAL: table[years].sum(axis=1)}), [*years, TOTAL])

    def orders_by_part(self) -> pd.DataFrame:
        keys = ["Item", "Description", "Part number", "Band", "Unit price"]
        table = self.bill.groupby(keys, as_index=False)[["Quantity", "Cost"]].sum()
        for year in self.inputs.years if len(self.inputs.years) > 1 else ():
            own = self.bill["Quantity"].where(self.bill["Year"] == year, 0.0)
            table[f"In year {year}"] = own.groupby([self.bill[key] for key in keys]).sum().to_numpy()
        return _with_total(table, ["Cost"])

    def orders_by_site(self) -> pd.DataFrame:
        columns = ["Site", "Year", "Item", "Description", "Part number", "Band", "Quantity", "Unit price", "Cost"]
        return _with_total(self.bill.sort_values(columns[:3], kind="stable")[columns], ["Cost"])

    def transceivers(self) -> pd.DataFrame:
        """Give the order list of whole devices. Without a price table, the bill counts one-way lightpaths instead."""
        table = orders.transceivers(self.table, self.service, self.inputs).sort_values(["node", "year"], kind="stable")
        table = table.assign(part_number=table["mode"].map(self._part_number))
        headings = {"node": "Site", "year": "Year", "transceiver": "Transceiver", "mode": "Mode"}
        headings |= {"part_number": "Part number", "band": "Band", "transceivers": "For services"}
        headings |= {"regenerator_transceivers": "For regenerators", "spare_transceivers": "Spares"}
        return table[table[list(headings)[-3:]].any(axis=1)][list(headings)].rename(columns=headings)

    def _wavelength(self, row: dict[Any, Any]) -> dict[str, Any]:
        path = items(row["path"])
        hops = list(zip(pairwise(path), fibres_of(row), strict=False))
        cables = [
            (self._cable[*hop, fibre] or " – ".join(hop)) + f" (fibre {fibre})" * bool(fibre) for hop, fibre in hops
        ]
        says_more = any(self._cable[*hop, fibre] or fibre for hop, fibre in hops)
        cells = row["source"], row["target"], " > ".join(path), ", ".join(cables) * says_more, row["role"], row["band"]
        figures = row["center_thz"], 12.5 * row["slots"], row["n"], row["m"], row["mode"], row["bitrate_gbps"]
        return dict(zip(_WAVELENGTH, (*cells, *figures), strict=True))

    def changes(self) -> pd.DataFrame:
        """List what to build, to light and to retune, in that order within each year."""
        found = []
        for own in self.plan.summary["builds"]:
            cable = self._cable[own["source"], own["target"], own["fibre"]] or f"{own['source']} – {own['target']}"
            place = {"From": own["source"], "To": own["target"], "Cables": f"{cable} (fibre {own['fibre']})"}
            found.append({"Year": own["year"], "Change": "build", **place, "Band": own["band"]})
        for row in (row for row in self.rows if row["previous_mode"] or not row["lit"]):
            year, change = (row["retune_year"], "retune") if row["lit"] else (row["year"], "light")
            found.append(
                {"Year": int(year), "Change": change, "Name": row["name"] or ", ".join(row["demands"])}
                | self._wavelength(row)
                | {"Part number": self._part_number[row["ordered"]], "Launch, dBm": round(row["launch_dbm"], 2)}
                | {"Residual margin, dB": round(row["q_db"], 2), "Previous mode": row["previous_mode"]}
            )
        return pd.DataFrame(found, columns=_CHANGES).sort_values(["Year", "Change"], kind="stable")

    def _lightpaths_of(self, service: Service) -> Iterator[tuple[int, tuple[str, ...], int]]:
        """Yield each demand with the grooming nodes of a flow, and a lightpath that may carry that flow.

        A two-way circuit also has the lightpaths that run back.
        """
        twin_of = twins(service, self.table["center_thz"].tolist())
        for number, (demand, hops) in enumerate(service.flow_paths()):
            stops = service.flows[number].stops[1:-1] if isinstance(service, GroomedService) else ()
            for bearer in (bearer for bearers in hops for bearer in bearers):
                twin = twin_of.get(id(bearer)) if self.inputs.traffic.two_way[demand] else None
                for path in (*bearer.paths, *(twin.paths if twin else ())):
                    yield from ((demand, stops, row) for row in path)

    def services(self) -> pd.DataFrame:
        """List which service rides which wavelength, and in which years. One that has none says why."""
        years_of = defaultdict[tuple[int, tuple[str, ...], int, str], list[int]](list)
        for year in self.inputs.years:
            for demand, stops, row in self._lightpaths_of(self.service.in_year(year)):
                mode = self.rows[row]["previous_mode" if self.rows[row]["retune_year"] > year else "mode"]
                years_of[demand, stops, row, mode].append(year)
        wavelengths = defaultdict[int, list[dict[str, Any]]](list)
        mode_gbps = dict(zip(self.inputs.modes.name, self.inputs.modes.bitrate_gbps.tolist(), strict=True))
        for (demand, stops, row, mode), years in years_of.items():
            own = {"Years": ", ".join(map(str, dict.fromkeys(years))), "Changes lightpaths at": ", ".join(stops)}
            lightpath = self.rows[row] | {"mode": mode, "bitrate_gbps": mode_gbps[mode]}
            wavelengths[demand].append(own | {"Channel": lightpath["name"]} | self._wavelength(lightpath))
        headings = {"name": "Service", "source": "A end", "target": "Z end", "asked_gbps": "Asked, Gb/s"}
        headings |= {"carried_gbps": "Carried, Gb/s"} | ({"year": "In year"} if len(self.inputs.years) > 1 else {})
        headings |= {"latency_ms": "Latency, ms", "reason": "Why it is short"}
        demands = orders.demands(self.service)[list(headings)].rename(columns=headings).to_dict("records")
        return pd.DataFrame([demand | own for row, demand in enumerate(demands) for own in wavelengths[row] or [{}]])
