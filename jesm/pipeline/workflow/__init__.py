"""What the Snakefile needs: the config as cache paths, their keys, and the session around the jobs."""
