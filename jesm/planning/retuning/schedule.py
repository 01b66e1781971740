"""Keeps those of a search's retunes that its design needs, each from the first year that does.

A retune is needed in a year if without it some hop (the two end nodes of a connection) would carry less, as the network
stands or in some failure. The retunes that gain least are tried first. One that stays takes the slowest mode that is
enough, which leaves the channel most margin.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jesm.base.arrays import Array
from jesm.model.clients import held_gbps
from jesm.model.design import Design, Retunes
from jesm.model.risks import failures_of
from jesm.optimise.case import Case
from jesm.optimise.client_layer import Connection, Ends
from jesm.optimise.designs import client_layer_of
from jesm.physics.snr import Physics
from jesm.planning.hop_loads import HopLoads
from jesm.planning.restoration.failures import FailureAnalysis
from jesm.planning.restoration.restore import with_restorations
from jesm.planning.retuning.upgrades import Circuit, Upgrade, Upgrades


class _Duty(NamedTuple):
    """A duty is the traffic that some connections of one hop must go on carrying in one year."""

    loads: HopLoads
    hop: Ends
    connections: list[Connection]
    short_gbps: dict[int, float]  # what each client lacks even with every retune


class RetuneSchedule:
    def __init__(self, upgrades: Upgrades, case: Case, design: Design) -> None:
        """`upgrades` are of the user's own inputs. `case` took some retunes as done, and `design` was found for it."""
        self.upgrades, self.case, self.design, self.layer = upgrades, case, design, client_layer_of(case)
        self.mode, self.years = case.inputs.lit.mode, len(case.inputs.years)
        self.is_retuned = self.mode != upgrades.lit.mode
        new = design.lightpaths.where(~design.lightpaths.is_lit)
        self._first_lit, self._margins_db = int(new.connection.max(initial=-1)) + 1, upgrades.margins_db(new)
        self._duties = [defaultdict[int, list[_Duty]](list) for _ in range(self.years)]  # by lit connection
        self._add_duties()

    def _add_duties(self) -> None:
        layer, design, between = self.layer, self.design, defaultdict[Ends, list[Connection]](list)
        for connection in layer.connections(design.lightpaths):
            between[connection.ends].append(connection)
        retuned = set(self.upgrades.lit.connection[self.is_retuned].tolist())

        def add(loads: HopLoads, year: int, hop: Ends, connections: list[Connection]) -> None:
            if numbers := retuned & {each.number - self._first_lit for each in connections}:
                duty = _Duty(loads, hop, connections, loads.short_gbps(year, hop, connections))
                for number in numbers:
                    self._duties[year][number].append(duty)

        of_all = HopLoads(layer, design.flows, np.ones(len(layer.protected), dtype=bool))
        of_protected = HopLoads(layer, design.flows, layer.protected)
        for year in range(self.years):
            for hop, connections in between.items():
                add(of_all, year, hop, connections)
                add(of_protected, year, hop, [each for each in connections if each.is_protected])
        if design.restorations is None:
            return
        analysis = FailureAnalysis(Physics(self.case.inputs, self.case.settings), design)
        for number, failure in enumerate(failures_of(self.case.inputs.network)):
            restored = layer.connections(design.restorations.where(design.restorations.failure == number))
            restored = [each._replace(number=-1) for each in restored]  # each failure numbers its own
            for state in analysis.states(failure):
                for hop, connections in analysis.left_on(state, restored).items():
                    add(analysis.loads, state.year, hop, connections)

    def _is_enough(self, circuit: Circuit, year: int, rate_gbps: Array) -> bool:
        """Tell whether the circuit's hops carry what they did, if each lit connection has at most this rate."""
        size_gbps = None if self.layer.has_own_sizes else self.layer.settings.client_gbps
        for duty in (duty for number in circuit.connections for duty in self._duties[year][number]):
            connections = [
                each._replace(
                    rate_gbps=min(each.rate_gbps, held_gbps(rate_gbps[each.number - self._first_lit], size_gbps))
                )
                if each.number >= self._first_lit
                else each
                for each in duty.connections
            ]
            short_gbps = duty.loads.short_gbps(year, duty.hop, connections)
            if any(gbps > duty.short_gbps.get(client, 0.0) + 1e-7 for client, gbps in short_gbps.items()):
                return False
        return True

    def _searched(self) -> list[Upgrade]:
        """List the upgrades that the search took as done, those that gain least for each retune first."""
        found, rate_gbps = [], self.upgrades.modes.bitrate_gbps[self.mode]
        for circuit in self.upgrades.circuits:
            if retuned := {n: int(self.mode[n]) for n in circuit.channels.tolist() if self.is_retuned[n]}:
                found.append(Upgrade(circuit, float(rate_gbps[circuit.channels].min()), retuned))
        return sorted(found, key=lambda each: each.gain_gbps / len(each.retuned))

    def _keeps_baud_rates(self, upgrade: Upgrade, mode: Array) -> bool:
        """Tell whether the upgrade leaves the baud rates of these modes, and so every neighbour's noise."""
        baud_gbd, channels = self.upgrades.modes.baud_gbd, upgrade.circuit.channels
        own_mode = [upgrade.retuned.get(channel, self.upgrades.lit.mode[channel]) for channel in channels.tolist()]
        return bool((baud_gbd[own_mode] == baud_gbd[mode[channels]]).all())

    def _needed(self, free: list[Upgrade]) -> list[tuple[int, int, int]]:
        """Give the channel, mode and year of each retune that is needed among these upgrades."""
        rate_gbps = np.full((self.years, len(self.mode)), np.inf)  # by year and lit connection
        years, needed, found = range(self.years), [], []

        def suffices(circuit: Circuit, gbps: float, year: int) -> bool:
            trial_gbps = rate_gbps[year].copy()
            trial_gbps[list(circuit.connections)] = gbps
            return self._is_enough(circuit, year, trial_gbps)

        for upgrade in free:
            circuit = upgrade.circuit
            if all(suffices(circuit, circuit.rate_gbps, year) for year in years):
                rate_gbps[:, list(circuit.connections)] = circuit.rate_gbps
            else:
                needed.append(upgrade)
        for upgrade in needed:
            circuit = upgrade.circuit
            first = next(year for year in years if not suffices(circuit, circuit.rate_gbps, year))
            rate_gbps[:first, list(circuit.connections)] = circuit.rate_gbps
            for slower in self.upgrades.of(circuit, self._margins_db):
                is_like = slower.rate_gbps < upgrade.rate_gbps and self._keeps_baud_rates(slower, self.mode)
                if is_like and all(suffices(circuit, slower.rate_gbps, year) for year in years[first:]):
                    rate_gbps[first:, list(circuit.connections)] = slower.rate_gbps
                    found += [(channel, mode, first) for channel, mode in slower.retuned.items()]
                    break
            else:
                found += [(channel, mode, first) for channel, mode in upgrade.retuned.items()]
        return found

    def designs(self) -> Iterator[Design]:
        """Yield the design for the user's own inputs, first with the fewest retunes, and then with more.

        The search judged the noise with all its retunes done. So the verifier may refuse a design without some of
        those that change a baud rate.
        """
        searched = self._searched()
        harmless = [each for each in searched if self._keeps_baud_rates(each, self.upgrades.lit.mode)]
        for free in (searched, *([harmless] if 0 < len(harmless) < len(searched) else []), []):
            circuits = {each.circuit.connections for each in free}
            bound = (each for each in searched if each.circuit.connections not in circuits)
            from_the_start = [(channel, mode, 0) for each in bound for channel, mode in each.retuned.items()]
            yield self._with(Retunes.of(from_the_start + self._needed(free)))

    def _with(self, retunes: Retunes) -> Design:
        physics, state, channels = self.upgrades.physics, self.upgrades.state, self.design.lightpaths
        new = channels.where(~channels.is_lit)
        lit = replace(
            channels.where(channels.is_lit),
            mode=state.mode,
            psd_uw_per_ghz=state.psd,
            works=state.works,
            kept_snr_db=np.where(state.guarded, state.kept_db, -np.inf),
        )
        design = replace(self.design, lightpaths=new.then(lit), retunes=retunes)
        if design.restorations is None:
            return design
        known = [each for failure in design.failures for each in failure.unrestored]
        return with_restorations(design, design.restorations, physics.inputs, physics.settings, known)
