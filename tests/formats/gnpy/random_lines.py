"""Random GNPy files, from the fields that GNPy documents."""

from itertools import pairwise

import numpy as np

from tests.formats.gnpy.files import amplifier, equipment, fibre, mode, network, path_impairment

_TABLE_HZ = [190.5e12, 192.5e12, 194e12, 197e12]
_VARIETIES = ["", "", "flat", "mid", "big", "rippled", "advanced", "dual", "ila", "narrow", "weak"]


class RandomFiles:
    """A row of ROADMs. With `in_dbm`, their targets are all in dBm a channel."""

    def __init__(self, seed, in_dbm=False):
        self.random, self.in_dbm = np.random.default_rng(seed), in_dbm
        self.power_mode = self.chance(0.75)
        self.sites = "ABCD"[: self.random.integers(2, 5)]
        self.side_files = {"side ripple.json": self.side_file(), "side advanced.json": self.side_file()}
        self.side_files["side advanced.json"]["nf_fit_coeff"] = [0.0002, 0.047, 0.036, self.between(5, 6.5)]
        self.lines = [(*ends, self.line()) for pair in pairwise(self.sites) for ends in (pair, pair[::-1])]
        self.network = network(self.lines, {site: self.roadm(site) for site in self.sites})
        self.equipment = self.library()

    def chance(self, probability):
        return bool(self.random.random() < probability)

    def between(self, low, high, digits=2):
        return round(float(self.random.uniform(low, high)), digits)

    def pick(self, options):
        return options[self.random.integers(len(options))]

    def some(self, probability, **values):
        return {key: value for key, value in values.items() if self.chance(probability)}

    def side_file(self):
        def ripple(size_db):
            return np.round(size_db * np.sin(np.linspace(0, self.between(3, 20), 48) + self.between(0, 6)), 4).tolist()

        shape = np.round(1 + np.linspace(0, 1, 48) ** self.between(1, 1.5) * self.between(0.5, 1.7), 4).tolist()
        ripples = {"nf_ripple": ripple(self.between(0, 0.5)), "gain_ripple": ripple(self.between(0, 0.4))}
        return {"f_min": 191.275e12, "f_max": 196.125e12, "dgt": shape, **ripples}

    def fibre(self, longest_km):
        km = self.between(5, longest_km)
        params = self.some(0.3, con_in=self.between(0, 1), con_out=self.between(0, 1), att_in=self.between(0, 3))
        params["loss_coef"] = self.between(0.17, 0.24, 3)
        if km < 80 and self.chance(0.25):  # GNPy fails to divide a fibre with a table
            values = [round(params["loss_coef"] + self.between(-0.01, 0.01, 3), 3) for _ in _TABLE_HZ]
            params["loss_coef"] = {"value": values, "frequency": _TABLE_HZ}
        if km < 80 and self.chance(0.25):
            params["lumped_losses"] = [{"position": self.between(1, km - 1), "loss": self.between(0.2, 2)}]
        dispersion = self.pick([1, 1, -1]) * self.between(4, 22)
        table = {"value": [round((dispersion + step) * 1e-6, 8) for step in (1, 0.3, 0, -1)], "frequency": _TABLE_HZ}
        one = {"dispersion": round(dispersion * 1e-6, 8)}
        tabled = {"dispersion_per_frequency": table} if km < 80 else one
        params |= self.pick([{}, {}, one, one | {"dispersion_slope": 60.0}, tabled])
        params |= self.pick([{}, {}, {"effective_area": self.pick([55e-12, 72e-12, 125e-12])}, {"gamma": 0.0016}])
        params |= self.pick([{}, {}, {"ref_wavelength": 1.56e-6}, {"ref_frequency": 192e12}])
        if self.chance(0.1):
            return fibre(round(km * 1000), length_units="m", **params)
        return fibre(km, self.pick(["SSMF", "SSMF", "negative", "by gamma"]), **params)

    def amplifier(self, loss_db, more=()):
        operational = self.some(
            0.25,
            tilt_target=self.between(-1.5, 1.5),
            delta_p=self.between(-2, 2),
            out_voa=self.between(0, 2),
            in_voa=self.between(0, 1.5),
        )
        if self.chance(0.5):
            operational["gain_target"] = round(loss_db + self.between(-1, 1.5), 2)
        return amplifier(self.pick([*_VARIETIES, *more]), **operational)

    def line(self):
        def fused():
            return {"type": "Fused", "params": {"loss": self.between(0, 1)}}

        if self.chance(0.1):
            return [self.fibre(350)]
        if self.chance(0.1):  # no booster, so the fibre is short
            return [fused(), self.fibre(30), self.amplifier(25)]
        chain = [self.amplifier(19, ["booster"])] if self.chance(0.8) else []
        for _ in range(self.random.integers(1, 5)):
            glass = [self.fibre(50), fused(), self.fibre(50)] if self.chance(0.15) else [self.fibre(120)]
            params = [each["params"] for each in glass[::2]]
            km = sum(each["length"] / (1000 if each["length_units"] == "m" else 1) for each in params)
            chain += [*glass, self.amplifier(0.21 * km + 1, ["preamp"])]
        return chain[:-1] + self.pick([chain[-1:]] * 4 + [[], [fused()]])

    def target(self):
        """The key for a whole ROADM, the key for a degree, and a value."""
        dbm = self.between(-23, -16)
        kinds = [
            ("target_pch_out_db", "per_degree_pch_out_db", dbm),
            ("target_psd_out_mWperGHz", "per_degree_psd_out_mWperGHz", round(10 ** (dbm / 10) / 32, 8)),
            ("target_out_mWperSlotWidth", "per_degree_psd_out_mWperSlotWidth", round(10 ** (dbm / 10) / 50, 8)),
        ]
        return kinds[0] if self.in_dbm else self.pick(kinds)

    def roadm(self, site):
        params, detailed = self.some(0.3, add_drop_osnr=self.between(30, 40), pdl=0.5, pmd=3e-12), self.chance(0.4)
        if self.chance(0.4):
            key, _, value = self.target()
            params[key] = value
        if self.chance(0.2):
            params["restrictions"] = {"preamp_variety_list": ["big", "mid"], "booster_variety_list": ["rippled"]}
        numbered = list(enumerate(self.lines))
        out = [f"{n}.0" for n, (a, _, chain) in numbered if a == site and chain[0]["type"] != "Fiber"]
        ins = [f"{n}.{len(chain) - 1}" for n, (_, b, chain) in numbered if b == site and chain[-1]["type"] != "Fiber"]
        for degree in out:
            if self.chance(0.3):
                _, key, value = self.target()
                params.setdefault(key, {})[degree] = value
        if detailed and out and ins:
            params["per_degree_impairments"] = [
                {"from_degree": self.pick(ins), "to_degree": self.pick(out), "impairment_id": 3},
                {"from_degree": f"trx {site}", "to_degree": self.pick(out), "impairment_id": 4},
            ]
        return {"params": params} | ({"type_variety": "detailed"} if detailed else {})

    def transceivers(self):
        """GNPy judges a spectrum as a whole, so either all modes have a receiver model, or none; so with penalties."""
        modes, modelled, width = [], self.chance(0.3), self.pick([(32, 50), (64, 75)])
        for gbps in (100, 200, 300, 400):
            limits = {
                "tx-channel-power-max-dbm": self.between(-12, 2),
                "tx-channel-power-min-dbm": -20,
                "rx-channel-power-min-dbm": self.between(-30, -19),
                "rx-channel-power-max-dbm": self.between(-19, 0),
            }
            more = self.some(0.4, **limits) | {"tx_osnr": self.between(30, 45)}
            for end in ("tx", "rx"):  # GNPy's schema takes no highest power without a lowest
                if f"{end}-channel-power-max-dbm" in more:
                    more.setdefault(f"{end}-channel-power-min-dbm", -20)
            more["penalties"] = [
                {"chromatic_dispersion": cd, "penalty_value": self.between(0, 1)} for cd in (-3e4, 0, 3e4)
            ]
            more["penalties"] += [{"pdl": self.between(1, 4), "penalty_value": 1}, {"pmd": 30, "penalty_value": 1}]
            if modelled:
                noise = {"snr_trx_db_0.1nm": self.between(27, 36), "snr_prx_db_0.1nm": self.between(75, 90)}
                more["detailed_rx"] = {"k1": 0.375, "k2": round(45 / gbps, 3), "BER-threshold": 0.02, **noise}
                more["detailed_rx"]["rx-ref-channel-power-dbm"] = -19
            modes.append(mode(gbps, 5 + gbps / 20 + self.between(0, 2), *width, **more))
        tuning = {"min": round(self.between(191.3, 193.6) * 1e12), "max": round(self.between(193.8, 196) * 1e12)}
        return [{"type_variety": "card", "frequency": tuning, "mode": modes}]

    def library(self):
        penalties = [{"chromatic_dispersion": cd, "penalty_value": db} for cd, db in ((-4e4, 1), (0, 0), (4e4, 1))]
        penalties += [{"pdl": 4, "penalty_value": 2}, {"pmd": 40, "penalty_value": 1}]
        modes = [mode(100, 10), mode(150, 15, ghz=37.5), mode(200, 19, penalties=penalties), mode(250, 23)]
        modes += [mode(300, 18, 64, 75), mode(400, 22, 64, 75, penalties=penalties), mode(500, 26, 64, 75)]
        span = {"power_mode": self.power_mode, "delta_power_range_db": self.pick([[0, 0, 0.5], [-2, 3, 0.5]])}
        span |= self.some(0.4, padding=self.between(5, 14), EOL=self.between(0, 1.5), con_in=0.3, con_out=0.4)
        span |= self.some(0.3, max_length=self.between(90, 140), power_slope=0.4, span_loss_ref=18, voa_margin=0.5)
        reference = {"power_dbm": self.between(-2, 2), "sys_margins": self.pick([0, 1])}
        reference |= self.some(0.3, tx_power_dbm=self.between(-10, 3))
        files = equipment(modes, Span=span, SI=reference)
        mid, plain = files["Edfa"][1], files["Roadm"][0]
        mid |= {"out_voa_auto": self.chance(0.3)} | self.some(0.3, pdl=0.3, pmd=1e-12)
        fixed = {"gain_flatmax": 27, "gain_min": 0, "p_max": 22, "allowed_for_design": False}
        named = mid | {"allowed_for_design": False}
        low_thz, high_thz = self.between(191.3, 193.4), self.between(194, 196)
        stages = {"type_def": "dual_stage", "preamp_variety": "mid", "booster_variety": self.pick(["mid", "ila"])}
        others = {
            "rippled": named | {"default_config_from_json": "side ripple.json"},
            "advanced": fixed | {"type_def": "advanced_model", "advanced_config_from_json": "side advanced.json"},
            "dual": stages | {"gain_min": 26, "allowed_for_design": False},
            "ila": fixed | {"type_def": "openroadm", "nf_coef": [-8.104e-4, -6.221e-2, -5.889e-1, 37.62]},
            "preamp": fixed | {"type_def": "openroadm_preamp"},
            "booster": fixed | {"type_def": "openroadm_booster"},
            "narrow": named | {"f_min": round(low_thz * 1e12), "f_max": round(high_thz * 1e12)},
            "weak": named | {"p_max": self.between(14, 20)},
        }
        # GNPy's validator crashes unless an entry's name comes first.
        files["Edfa"] += [{"type_variety": name} | values | {"type_variety": name} for name, values in others.items()]
        files["Fiber"].append({"type_variety": "by gamma", "dispersion": 8e-6, "gamma": 0.0014, "pmd_coef": 2e-15})
        ways = [
            path_impairment(0, "express", maxloss=self.between(5, 18), pdl=0.4),
            path_impairment(1, "add", osnr=self.between(32, 42), maxloss=self.between(5, 14)),
            path_impairment(2, "drop", osnr=self.between(32, 42), pmd=2e-12),
            path_impairment(3, "express", low_thz=self.pick([191.3, 193.5]), osnr=38, maxloss=self.between(5, 22)),
            path_impairment(4, "add", high_thz=self.pick([196.1, 193.9]), osnr=self.between(28, 35)),
        ]
        files["Roadm"].append({"type_variety": "detailed", **plain, "roadm-path-impairments": ways})
        return files
