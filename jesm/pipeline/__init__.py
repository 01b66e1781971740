"""What the Snakemake rules need: cache keys, the jobs themselves, and publishing."""
