# jesm run --profile slurm, or in a checkout: snakemake --profile workflow/profiles/slurm
executor: slurm
jobs: 100
# A group asks for the sum of the CPUs of its jobs that could run at once. This keeps a step at one.
cores: 1
local-cores: 1
# Each attempt doubles a job's memory and time.
retries: 2
latency-wait: 60
# A job prints its cause of failure on its node.
show-failed-logs: true
