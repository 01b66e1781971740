"""Refinement goes beyond the paper: it gives each lightpath a margin, and optionally a power, of its own.

The paper's loop lowers one margin for all lightpaths, step by step. Refinement starts from the best step and alternates
between provisioning with estimated noise and fitting modes, frequencies and powers on the exact GN model.

Noise is measured as NSR, the noise-to-signal ratio 1/SNR. Two words are JESM's own. A lightpath's *usage* is its NSR
over the most that its mode tolerates, so it passes while that is at most 1. Its *criticality* is its share in holding
the plan back; the criticalities sum to 1.
"""
