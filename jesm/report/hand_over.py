"""Makes the tables that finance, procurement and the field work from, with the user's own names in them."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from jesm.model.moves import moves_in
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
    "Previous route",
)
_BY_LIGHTPATH = (
    "With no price table, the bill counts one transceiver for each one-way lightpath, at its source. This plan needs "
    "other numbers of whole devices, so order those of the sheet Transceivers."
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
        network = self.inputs.network
        self._cable = {key: network.cable_name(link) for key, link in network.link_numbers().items()}
        self._part_number = dict(zip(self.inputs.modes.name, self.inputs.modes.part_number, strict=True))
        self._order_list = orders.transceivers(self.table, self.service, self.inputs)
        self._bills_whole_devices = bool(self.inputs.prices) or self._billed_devices() == self._needed_devices()

    def _billed_devices(self) -> Counter[tuple[str, int, str]]:
        own = self.bill[self.bill["Item"] == "transceiver"]
        return +Counter(own.groupby(["Site", "Year", "Description"])["Quantity"].sum().to_dict())

    def _needed_devices(self) -> Counter[tuple[str, int, str]]:
        own = self._order_list.assign(count=self._order_list.eval("transceivers + regenerator_transceivers"))
        return +Counter(own.groupby(["node", "year", "mode"])["count"].sum().to_dict())

    def _orders(self) -> pd.DataFrame:
        """Give the bill, with a remark on each row whose quantity must not be ordered as it stands."""
        is_misleading = (self.bill["Item"] == "transceiver") & (not self._bills_whole_devices)
        return self.bill.assign(Remark=is_misleading.map({True: "Order by the sheet Transceivers.", False: ""}))

    def summary(self, name: str) -> pd.DataFrame:
        summary, by_year = self.plan.summary, self.bill.groupby("Year")["Cost"].sum()
        rows: list[tuple[str, Any]] = [("Plan", name), *(("Answer", text) for text in answer(summary))]
        rows.append(("Cost", float(by_year.sum())))
        if len(self.inputs.years) > 1:
            discounts = self.inputs.discounts(self.service.settings.discount_rate)
            rows.append(("Discounted cost", float(by_year.reindex(self.inputs.years, fill_value=0.0) @ discounts)))
        rows += [("Needs attention", text) for text in attention(summary)]
        rows += [("Needs attention", _BY_LIGHTPATH)] * (not self._bills_whole_devices)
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
        keys, bill = ["Item", "Description", "Remark", "Part number", "Band", "Unit price"], self._orders()
        table = bill.groupby(keys, as_index=False)[["Quantity", "Cost"]].sum()
        for year in self.inputs.years if len(self.inputs.years) > 1 else ():
            own = bill["Quantity"].where(bill["Year"] == year, 0.0)
            table[f"In year {year}"] = own.groupby([bill[key] for key in keys]).sum().to_numpy()
        return _with_total(table, ["Cost"])

    def orders_by_site(self) -> pd.DataFrame:
        """The site of a fibre or a line amplifier is its cable, which is given by its ends and by the user's name."""
        network, bill = self.inputs.network, self._orders()
        cable_at = {network.cable_title(link): self._cable[key] for key, link in network.link_numbers().items()}
        table = bill.assign(Cable=bill["Site"].map(cable_at).fillna(""))
        table = table.sort_values(["Site", "Year", "Item"], kind="stable")
        columns = ["Site", "Cable", "Year", "Item", "Description", "Remark", "Part number", "Band"]
        return _with_total(table[[*columns, "Quantity", "Unit price", "Cost"]], ["Cost"])

    def transceivers(self) -> pd.DataFrame:
        """Give the order list of whole devices. Without a price table, the bill counts one-way lightpaths instead."""
        table = self._order_list.sort_values(["node", "year"], kind="stable")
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
        """List what to build, to light, to retune and to move, in that order within each year."""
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
        table = pd.DataFrame([*found, *self._moves()], columns=_CHANGES)
        order = table["Change"].map({"build": 0, "light": 1, "retune": 2, "move": 3})
        return table.iloc[np.lexsort((order, table["Year"]))]

    def _moves(self) -> Iterator[dict[str, Any]]:
        """Yield a row for each time that groomed traffic moves. Its routes list the ends and the grooming nodes."""
        years, flows = self.inputs.years, self.service.read[0] if isinstance(self.service, GroomedService) else []
        for move in moves_in((flow.demand, years.index(flow.year), flow.gbps, flow.stops) for flow in flows):
            source, target, name = self.service.keys[move.demand]
            step = -1 if self.inputs.traffic.is_turned[move.demand] else 1
            taken, left = ("; ".join(" > ".join(stops[::step]) for stops in own) for own in (move.taken, move.left))
            what = {"Year": years[move.year], "Change": "move", "Name": name, "From": source, "To": target}
            yield what | {"Route": taken, "Gb/s": round(move.gbps, 3), "Previous route": left}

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

    def _flow_gbps(self) -> dict[tuple[int, tuple[str, ...]], dict[str, Any]]:
        """Give the cells that say how many Gb/s a demand sends through some grooming nodes in each year."""
        years = self.inputs.years
        heading = {year: f"Flow in year {year}, Gb/s" if len(years) > 1 else "Flow, Gb/s" for year in years}
        found = defaultdict[tuple[int, tuple[str, ...]], dict[str, Any]](lambda: dict.fromkeys(heading.values(), 0.0))
        for flow in self.service.read[0] if isinstance(self.service, GroomedService) else ():
            found[flow.demand, flow.stops[1:-1]][heading[flow.year]] += round(flow.gbps, 3)
        return found

    def services(self) -> pd.DataFrame:
        """List which service rides which wavelength, and in which years. One that has none says why."""
        years_of = defaultdict[tuple[int, tuple[str, ...], int, str], list[int]](list)
        for year in self.inputs.years:
            for demand, stops, row in self._lightpaths_of(self.service.in_year(year)):
                mode = self.rows[row]["previous_mode" if self.rows[row]["retune_year"] > year else "mode"]
                years_of[demand, stops, row, mode].append(year)
        wavelengths = defaultdict[int, list[dict[str, Any]]](list)
        mode_gbps = dict(zip(self.inputs.modes.name, self.inputs.modes.bitrate_gbps.tolist(), strict=True))
        flow_gbps = self._flow_gbps()
        for (demand, stops, row, mode), years in years_of.items():
            own = {"Years": ", ".join(map(str, dict.fromkeys(years))), "Changes lightpaths at": ", ".join(stops)}
            own |= flow_gbps.get((demand, stops), {})
            lightpath = self.rows[row] | {"mode": mode, "bitrate_gbps": mode_gbps[mode]}
            wavelengths[demand].append(own | {"Channel": lightpath["name"]} | self._wavelength(lightpath))
        headings = {"name": "Service", "source": "A end", "target": "Z end", "asked_gbps": "Asked, Gb/s"}
        headings |= {"carried_gbps": "Carried, Gb/s"}
        if len(self.inputs.years) > 1:
            headings |= {"year": "Asked and carried in year", "latency_ms": "Longest latency of any year, ms"}
        else:
            headings |= {"latency_ms": "Longest latency, ms"}
        headings |= {"reason": "Why it is short"}
        demands = orders.demands(self.service)[list(headings)].rename(columns=headings).to_dict("records")
        return pd.DataFrame([demand | own for row, demand in enumerate(demands) for own in wavelengths[row] or [{}]])
