"""The verifier checks a plan from its tables alone. No optimiser imports it, and it imports none."""
