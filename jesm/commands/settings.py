"""Makes the tables of settings that `jesm settings` prints and the manual holds."""

from jesm.settings import Settings

# The questions, each with the settings that answer it. A test sees that each setting stands here once.
GROUPS = {
    "What do most plans need?": "network traffic gbps_per_unit modes objective two_way bidirectional "
    "design_margin_db lit years growth grooming restoration",
    "What else may the plan use, and what must it survive?": "protection protection_by regenerators max_transits "
    "transit_cost_per_gbps client_gbps baud_gbd budget unreachable",
    "What else is on the bill, and what may be built?": "prices energy_price_per_kwh expansion max_fibres",
    "What came before, and what is a later cost worth?": "builds_on lit_year discount_rate",
    "What may change in a live network, and how far are its files trusted?": "retune retune_cost confidence "
    "model_error_db reading_error_db",
    "Which spectrum is there?": "bands slots band_center_thz grid_ghz blocked_thz load",
    "How are my files read?": "equipment length_scale route_factor km_per_unit default_length_km encoding decimal "
    "columns unmodelled",
    "What is the line made of?": "physics span_km attenuation_db_per_km beta2_ps2_per_km gamma_per_w_km "
    "raman_per_w_km_thz noise_figure_db connector_loss_db splice_loss_db_per_km roadm_loss_db tx_osnr_db "
    "add_drop_osnr_db roadm_pdl_db amplifier_pdl_db roadm_pmd_ps amplifier_pmd_ps pmd_ps_per_sqrt_km filter_edge_ghz",
    "How much power and margin?": "psd_uw_per_ghz power psd_max_uw_per_ghz fibre_power_max_dbm margin margin_step_db",
    "Which method, and for how long?": "effort seed routes provisioner baud_policy spacing spacing_ghz "
    "spacing_neighbours spacing_lp_max_pairs solver mip_gap time_limit_s",
}


def reference_tables() -> str:
    """List every setting, in Markdown."""
    defaults, blocks = Settings().plain(), []
    for question, names in GROUPS.items():
        rows = [
            f"| `{name}` | {_shown(defaults[name])} | {Settings.model_fields[name].description} |"
            for name in names.split()
        ]
        blocks.append("\n".join([f"## {question}", "", "| setting | default | meaning |", "|---|---|---|", *rows]))
    return "\n\n".join(blocks)


def _shown(default: object) -> str:
    if default in (None, ""):
        return ""
    return f"`{default:g}`" if isinstance(default, float) else f"`{str(default).lower()}`"
