#!/bin/sh
# Start a one-node Slurm, run the given command, and stop it again.
# Run it as root under `unshare --net --mount`, which keeps the cluster apart from the machine.
set -eu
cluster=$(mktemp -d)
trap 'kill $daemons 2>/dev/null || :; wait; rm -rf "$cluster"' EXIT
daemons=

# Name look-ups fail unless some interface besides lo has an address.
ip link set lo up
ip link add near type veth peer name far
ip address add 192.0.2.1/24 dev near
ip link set near up
ip link set far up

host=$(hostname -s)
mkdir "$cluster/etc" "$cluster/state" "$cluster/spool"
cat > "$cluster/etc/slurm.conf" <<END
ClusterName=test
SlurmctldHost=$host(127.0.0.1)
AuthInfo=socket=$cluster/munge.socket
StateSaveLocation=$cluster/state
SlurmdSpoolDir=$cluster/spool
SlurmctldPidFile=$cluster/slurmctld.pid
SlurmdPidFile=$cluster/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
NodeName=$host NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=all Nodes=$host Default=YES State=UP
END
# The executor drops SLURM_CONF, so the config must be in its usual place.
mount --bind "$cluster/etc" /etc/slurm

mungekey --create --keyfile="$cluster/munge.key"
munged --foreground --force --key-file="$cluster/munge.key" --socket="$cluster/munge.socket" \
    --pid-file="$cluster/munge.pid" --seed-file="$cluster/munge.seed" >/dev/null 2>&1 &
daemons=$!
sleep 1
for daemon in slurmctld slurmd; do
    $daemon -D >/dev/null 2>&1 &
    daemons="$daemons $!"
done
for _ in $(seq 30); do
    [ "$(sinfo --noheader --format=%t 2>/dev/null)" = idle ] && break
    sleep 1
done

"$@"
squeue --noheader --states=all --format='slurm job %i %T %m %l'
