#!/usr/bin/env bash
# Runs a sweep through a one-node Slurm, and compares its plans with a local run's. Needs root on Debian.
set -euo pipefail
cd "$(dirname "$0")/.."

if [ "${1:-}" != --inside ]; then
    [ "$(id -u)" = 0 ] || { echo "make cluster-test installs and starts Slurm, so it needs root." >&2; exit 2; }
    if ! command -v slurmctld >/dev/null || ! command -v ip >/dev/null; then
        apt-get update -q
        # Keeps the packages from starting their daemons on the host's network.
        if [ ! -e /usr/sbin/policy-rc.d ]; then
            trap 'rm -f /usr/sbin/policy-rc.d' EXIT
            printf '#!/bin/sh\nexit 101\n' >/usr/sbin/policy-rc.d
            chmod +x /usr/sbin/policy-rc.d
        fi
        DEBIAN_FRONTEND=noninteractive apt-get install -y -q --no-install-recommends slurm-wlm munge iproute2
    fi
    # Slurm's daemons bind every address, so they get a network with loopback alone.
    # They are in a PID namespace too, and so end with this script whatever happens.
    work=$(mktemp -d) status=0
    unshare --net --mount --pid --fork --kill-child --mount-proc bash scripts/cluster_test.sh --inside "$work" || status=$?
    rm -rf "$work" # only now, since Slurm writes its state there as it stops
    exit $status
fi

bin="$PWD/.venv/bin"
work=$2
ip link set lo up
ip address add 127.0.0.2/8 dev lo # without a second address, Slurm's name look-up finds none
mkdir -p "$work"/{etc,state,spool,local,slurm} /run/munge
cat >"$work/etc/slurm.conf" <<CONF
ClusterName=jesm
SlurmctldHost=$(hostname -s)(127.0.0.1)
SlurmUser=root
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
NodeName=$(hostname -s) NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=main Nodes=ALL Default=YES State=UP
CONF
mount --bind "$work/etc" /etc/slurm # SLURM_CONF would not reach srun inside a job
mount -t tmpfs tmpfs /run/munge
mungekey --create --keyfile "$work/munge.key"
munged --force --key-file "$work/munge.key" --log-file "$work/munge.log" --seed-file "$work/munge.seed" 2>/dev/null
slurmctld -L "$work/slurmctld.log"
slurmd -L "$work/slurmd.log"
for _ in $(seq 30); do
    [ "$(sinfo -h -o %t)" = idle ] && break
    sleep 1
done

for place in local slurm; do
    cat >"$work/$place/config.yaml" <<CONFIG
scenarios:
  ring: {network: ring4, slots: 40, margin_step_db: 1, sweep: {load: [0.5, 1.0]}}
  first: {network: ring4, slots: 40, margin: excessive, objective: cost, gbps_per_unit: 100}
  second: {network: ring4, slots: 40, margin: excessive, objective: cost, gbps_per_unit: 400, builds_on: first}
  cut: {network: ring4, slots: 40, margin: excessive, objective: cost, gbps_per_unit: 100, restoration: link}
CONFIG
done
(cd "$work/local" && "$bin/jesm" run --quiet all --config 'baud_gbd=[16, 32]')
mv "$work/slurm" "$work/on cluster"
# This Slurm keeps no accounts, so sacct would never see a job end.
(cd "$work/on cluster" && "$bin/jesm" run --profile=slurm --config 'baud_gbd=[16, 32]' \
    --slurm-no-account --slurm-status-command squeue \
    --slurm-init-seconds-before-status-checks 4 --seconds-between-status-checks 4)
echo "Slurm ran $(squeue -h -t all | wc -l) jobs."
scontrol shutdown

for run in "$work"/local/results/runs/*; do
    for file in lightpaths.csv summary.json; do
        cmp "$run/$file" "$work/on cluster/results/runs/${run##*/}/$file"
    done
done
cmp "$work"/{local,"on cluster"}/results/runs/cut/restorations.csv
echo "The Slurm run gave the same plans as the local one."
