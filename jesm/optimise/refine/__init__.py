"""Beyond the paper: a margin, and optionally a power, for each lightpath."""
