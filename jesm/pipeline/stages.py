"""The table of stages. `jesm.plan` and the workflow's rules both run what it lists.

A stage is the function of its name in its module. The module is imported only when the stage runs, so a job loads no
more than it uses. A stage is given only the settings that it declares, and reading another raises. Its folder in the
cache is named by a hash of those settings and of its code, so runs that agree on them share its output.
"""

from dataclasses import dataclass
from typing import Any

from jesm.base.arrays import Columns
from jesm.model.design import Design
from jesm.model.routes import Routes
from jesm.optimise.records import Candidates, Lightpaths
from jesm.planning.restoration.records import Proposal
from jesm.planning.runs import Alternatives, VirtualTopology
from jesm.planning.variants import Variants
from jesm.settings import READING_SETTINGS, Settings

# Each set of settings holds the one before it. The others, such as `network`, act only through the inputs.
_LINE = {"physics", "bands", "slots", "band_center_thz", "grid_ghz", "blocked_thz", "span_km", "attenuation_db_per_km"}
_LINE |= {"beta2_ps2_per_km", "gamma_per_w_km", "raman_per_w_km_thz", "noise_figure_db", "connector_loss_db"}
_LINE |= {"splice_loss_db_per_km", "roadm_loss_db", "tx_osnr_db", "add_drop_osnr_db", "roadm_pdl_db", "roadm_pmd_ps"}
_LINE |= {"amplifier_pdl_db", "amplifier_pmd_ps", "pmd_ps_per_sqrt_km", "filter_edge_ghz", "design_margin_db"}
_LINE |= {"psd_uw_per_ghz", "power", "psd_max_uw_per_ghz", "fibre_power_max_dbm", "confidence"}
_ROUTING = _LINE | {"objective", "gbps_per_unit", "protection", "regenerators", "client_gbps", "routes"}
_ROUTING |= {"bidirectional", "unreachable", "provisioner", "effort", "protection_by", "energy_price_per_kwh"}
CASE_SETTINGS = _ROUTING | {"load", "budget", "margin_step_db", "seed"}
_PROVISIONING = CASE_SETTINGS | {"baud_policy", "solver", "mip_gap", "time_limit_s"}
_SPACING = _PROVISIONING | {"spacing", "spacing_ghz", "spacing_neighbours", "spacing_lp_max_pairs"}
_REFINEMENT = _SPACING | {"margin"}
_YEARS = _REFINEMENT | {"discount_rate"}
_GROOMING = {"grooming", "max_transits", "transit_cost_per_gbps"}
_ALL = set(Settings.model_fields)
_VARIANTS = _ALL - READING_SETTINGS | {"model_error_db", "reading_error_db"}  # an added fibre has the line fitted again


@dataclass(frozen=True)
class Stage:
    name: str
    module: str  # within the package
    folder: str  # of the cache
    settings: set[str]
    reads: str  # the names of its function's arguments, which the driver and the runner know how to provide
    writes: str  # the name under which later stages read its output
    record: Any  # the class of that output

    @property
    def file(self) -> str:
        return f"{self.writes}.parquet" if issubclass(self.record, Columns) else f"{self.writes}.json"

    def declared(self, shares_by_year: bool) -> set[str]:
        """The routes depend on the discount rate only if they settle, year by year, which demands share connections."""
        return self.settings | {"discount_rate"} if shares_by_year and self.name == "routes" else self.settings


_PROVISION, _CONCLUDE = "optimise.provisioning.stage", "pipeline.conclusion"
# These are the paper's five stages, which make one step of the margin loop.
STEP = (
    Stage("precalc", "optimise.precalc", "provisioning", _PROVISIONING, "case step", "candidates", Candidates),
    Stage("max_throughput", _PROVISION, "provisioning", _PROVISIONING, "case candidates", "packed", Lightpaths),
    Stage(
        "remove_redundant", _PROVISION, "provisioning", _PROVISIONING, "case candidates packed", "reduced", Lightpaths
    ),
    Stage("spacing", "optimise.spacing.stage", "spacing", _SPACING, "case reduced", "spaced", Lightpaths),
    Stage("qot_check", "optimise.qot", "spacing", _SPACING, "case spaced", "checked", Lightpaths),
)
_STAGES = (
    Stage(
        name="groom",
        module="planning.grooming.virtual_topology",
        folder="grooming",
        settings=CASE_SETTINGS | _GROOMING | {"margin"},
        reads="inputs settings",
        writes="topology",
        record=VirtualTopology,
    ),
    Stage("routes", "optimise.routing.stage", "routes", _ROUTING, "inputs settings given_routes", "routes", Routes),
    *STEP,
    Stage("refine", "optimise.refine.stage", "refine", _REFINEMENT, "case steps progress", "refined", Design),
    Stage(
        "plan_years",
        "planning.years.stage",
        "years",
        _YEARS,
        "case refined first_step progress placed",
        "built",
        Design,
    ),
    Stage("assign_flows", "planning.grooming.stage", "flows", _YEARS | _GROOMING, "runs", "alternatives", Alternatives),
    Stage("leave_room", _CONCLUDE, "restoration", _ALL, "runs designs rounds", "proposal", Proposal),
    Stage(
        name="restore_failures",
        module="planning.restoration.restore",
        folder="restoration",
        settings=_YEARS | _GROOMING,
        reads="inputs settings proposal batch memo",
        writes="restored",
        record=Design,
    ),
    Stage(
        name="choose_variants",
        module="planning.choose_variants",
        folder="variants",
        settings=_VARIANTS,
        reads="searches as_read settings turn progress",
        writes="variants",
        record=Variants,
    ),
    Stage("result", _CONCLUDE, "result", _ALL, "searches as_read settings timed_out", "plan/summary", dict),
)
STAGES = {stage.name: stage for stage in _STAGES}
WRITER_OF = {stage.writes: stage for stage in _STAGES}
