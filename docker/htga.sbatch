#!/bin/bash
# `htga run` on a Ray cluster that lasts as long as one Slurm job.
# See docs/researchers/clusters.md.
# usage: sbatch --nodes=4 --cpus-per-task=32 htga.sbatch -m instance=brandimarte 'seed=range(30)'
#SBATCH --job-name=htga
#SBATCH --ntasks-per-node=1
# Two minutes before the job's time is up, the runs save themselves for `htga resume`.
#SBATCH --signal=B:TERM@120
set -euo pipefail

RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
HEAD=$(python -c 'import socket; print(socket.gethostbyname(socket.gethostname()))')
if [[ $HEAD == 127.* ]]; then
    if [ "$SLURM_JOB_NUM_NODES" != 1 ]; then
        echo "$(hostname) resolves to $HEAD, which the other nodes cannot reach" >&2 && exit 1
    fi
    HEAD=127.0.0.1 # Debian names a machine 127.0.1.1, where Ray would not listen.
fi
# Jobs may share a node, and then need different ports and folders.
PORT=$((20000 + SLURM_JOB_ID % 10000))
SCRATCH=$(mktemp -d /tmp/htga-XXXXXX)
export RAY_AUTH_MODE=token RAY_AUTH_TOKEN HEAD PORT SCRATCH
export AUTOSCALER_METRIC_PORT=0 DASHBOARD_METRIC_PORT=0 RAY_TMPDIR=$SCRATCH
# Or the driver would look for its address on the route to a public name server.
export RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER=0
unset RAY_ADDRESS

# `ray start` with the given options, on a node that contacts nobody but its cluster.
node() {
    exec python -c '
import os, socket, sys
from pathlib import Path
from htga_ray.cluster.quiet import quiet_environment

os.environ |= quiet_environment(Path(os.environ["SCRATCH"], "home"), loopback=False)
with socket.socket(type=socket.SOCK_DGRAM) as route:
    route.connect((os.environ["HEAD"], int(os.environ["PORT"])))
    address = route.getsockname()[0]
from htga_ray.cluster.internals import ray_start

ray_start(address, sys.argv[1:])' --block --disable-usage-stats --object-store-memory=268435456 \
        --min-worker-port=0 --max-worker-port=0 --dashboard-agent-listen-port=0 "$@"
}

# Ray wants the same folder on every node. Nodes are killed, since their own shutdown can hang.
worker() {
    local made=''
    [ -O "$SCRATCH" ] || { mkdir -m 700 "$SCRATCH" && made=$SCRATCH; } || exit
    node --address="$HEAD:$PORT" --num-cpus="${SLURM_CPUS_PER_TASK:-1}" &
    trap : TERM
    wait $!
    kill -KILL $!
    wait
    [ -z "$made" ] || rm -rf "$made"
}
export -f node worker

# Waits until the last background process has started so many nodes.
await() {
    until [ "$(grep -c 'Ray runtime started' "$SCRATCH/$1.log")" -ge "$2" ]; do
        kill -0 $! 2>/dev/null || { cat "$SCRATCH/$1.log" >&2 && exit 1; }
        sleep 1
    done
}

clean_up() {
    set +e
    # Through Slurm, because a signal to srun would kill the workers before they had tidied up.
    [ -z "$workers" ] || { scancel --signal=TERM "$SLURM_JOB_ID"; wait "$workers"; }
    kill -KILL "$head"
    wait
    rm -rf "$SCRATCH"
} 2>/dev/null
head='' workers=''
trap clean_up EXIT

touch "$SCRATCH"/{head,workers}.log
export PYTHONUNBUFFERED=1

node --head --port="$PORT" --num-cpus=0 --include-dashboard=false --temp-dir="$SCRATCH" \
    &>"$SCRATCH/head.log" &
head=$!
await head 1
srun --overlap --cpus-per-task="${SLURM_CPUS_PER_TASK:-1}" bash -c worker &>"$SCRATCH/workers.log" &
workers=$!
await workers "$SLURM_JOB_NUM_NODES"

# With `resume` as the first argument, an earlier job's sweep goes on.
[ "${1:-}" = resume ] || set -- run "$@"
htga "$@" "ray.address=$HEAD:$PORT" &
driver=$!

# scancel ends the workers too, and the driver would wait for them in vain. Its checkpoints remain.
interrupt() {
    set +e
    kill -TERM $driver
    while kill -0 $driver && kill -0 $workers; do sleep 1; done
    kill -KILL $driver
    wait $driver
    exit $?
} 2>/dev/null
trap interrupt TERM
wait $driver
