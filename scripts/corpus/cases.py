"""The settings of each plan of the corpus. A `lit` of "@name" is the plan of that earlier case."""

from pathlib import Path

from jesm.base import bundle
from scripts.bench.measure import Values, installed, operator_case

_STARTER, _GNPY = bundle.RESOURCES / "starter", installed("gnpy", "example-data")
_RING: Values = {"network": "ring4", "physics": "paper", "slots": 48, "baud_gbd": 16, "psd_uw_per_ghz": 25}
_PAPER: Values = _RING | {"network": "cost239", "slots": 120, "load": 0.6, "margin": "just_enough"}
_NARROW: Values = {"network": "cost239", "slots": 96, "effort": 0.3}
_CIRCUITS: Values = {"network": _STARTER / "links.csv", "traffic": _STARTER / "traffic.csv", "two_way": True}
_CIRCUITS |= {"objective": "cost", "modes": "openroadm"}
_POLSKA: Values = operator_case("polska", "priced", 1.0) | {"effort": 0.3}
_RULES: Values = {"network": "cost239", "traffic": Path(__file__).with_name("rules.csv"), "objective": "cost"}
_RULES |= {"modes": "openroadm", "protection": "link", "bidirectional": True}
_DESIGNED: Values = {"network": _GNPY / "meshTopologyExampleV2.json", "equipment": _GNPY / "eqpt_config.json"}
_DESIGNED |= {"slots": 64, "effort": 0.2}

CASES: dict[str, Values] = {
    "ilp": _RING | {"provisioner": "ilp", "margin": "just_enough", "load": 0.5, "spacing": "lp"},
    "ilp at least cost": _RING | {"provisioner": "ilp", "objective": "cost", "gbps_per_unit": 250, "slots": 24},
    "heuristic": _PAPER | {"provisioner": "heuristic"},
    "heuristic with fixed spacing": _PAPER | {"provisioner": "heuristic", "spacing": "fix"},
    "candidate spacings": _PAPER | {"spacing": "can_opt", "load": 0.4},
    "throughput": _NARROW,
    "own powers": _NARROW | {"power": "per_lightpath", "baud_gbd": 32, "effort": 0.1},
    "budget": _NARROW | {"budget": 200},
    "fixed grid": _NARROW | {"grid_ghz": 50, "baud_gbd": 32, "slots": 192},
    "regenerators": {"network": "nsfnet", "regenerators": "any", "slots": 160, "baud_gbd": 32, "effort": 0.1},
    "two bands": {"network": "ring4", "bands": ["C", "L"], "baud_gbd": 64, "effort": 0.1},
    "groomed throughput": {"network": "ring4", "slots": 24, "grooming": "any", "client_gbps": 10},
    "designed line": _DESIGNED,
    "designed line, restored": _DESIGNED | {"objective": "cost", "gbps_per_unit": 150, "restoration": "link"},
    "circuits": _CIRCUITS,
    "protected": _CIRCUITS | {"protection": "node"},
    "restored": _CIRCUITS | {"restoration": "link"},
    "restored in two bands": _CIRCUITS | {"restoration": "link", "bands": ["C", "L"], "gbps_per_unit": 3},
    "planned again": _CIRCUITS | {"restoration": "link", "lit": "@restored"},
    "grown": _CIRCUITS | {"restoration": "link", "lit": "@restored", "gbps_per_unit": 1.6},
    "lit table": _CIRCUITS | {"modes": _STARTER / "modes.csv", "lit": _STARTER / "lit.csv"},
    "filters": _CIRCUITS | {"filter_edge_ghz": 10, "regenerators": "any", "design_margin_db": 2},
    "priced": _POLSKA | {"gbps_per_unit": 4},
    "years": _POLSKA | {"years": 4, "growth": 0.4},
    "years that fill": _POLSKA | {"years": 3, "growth": 0.8, "slots": 96, "gbps_per_unit": 2},
    "groomed": _POLSKA | {"grooming": "any", "gbps_per_unit": 0.3, "transit_cost_per_gbps": 0.001},
    "groomed years": _POLSKA | {"grooming": "any", "gbps_per_unit": 0.2, "years": 3, "growth": 0.4, "client_gbps": 10},
    "groomed and restored": _POLSKA | {"grooming": "any", "gbps_per_unit": 0.2, "restoration": "link"},
    "restored years": _POLSKA | {"years": 2, "growth": 0.8, "restoration": "link", "effort": 0.1},
    "restored when crowded": _POLSKA | {"restoration": "link", "slots": 128, "effort": 0.1},
    "rules": _RULES,
    "rules, groomed and restored": _RULES | {"grooming": "any", "restoration": "link"},
    "rules at most throughput": _RULES | {"objective": "throughput", "slots": 96, "effort": 0.3},
}
