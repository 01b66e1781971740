"""The table of stages and the driver that orders them, with the two ways to run their jobs: here, or by Snakemake."""
