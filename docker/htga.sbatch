#!/bin/bash
# `htga run` on a Ray cluster that lasts as long as one Slurm job. See docs/clusters.md.
# usage: sbatch --nodes=4 --cpus-per-task=32 htga.sbatch -m instance=brandimarte 'seed=range(30)'
#SBATCH --job-name=htga
#SBATCH --ntasks-per-node=1
# Two minutes before the job's time is up, the runs save themselves for `htga resume`.
#SBATCH --signal=B:TERM@120
set -euo pipefail

RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
HEAD=$(python -c 'import socket; print(socket.gethostbyname(socket.gethostname()))')
if [[ $HEAD == 127.* && $SLURM_JOB_NUM_NODES != 1 ]]; then
    echo "$(hostname) resolves to $HEAD, which the other nodes cannot reach" >&2 && exit 1
fi
# Jobs may share a node, and then need different ports and folders.
PORT=$((20000 + SLURM_JOB_ID % 10000))
SCRATCH=/tmp/htga-$SLURM_JOB_ID
export RAY_AUTH_MODE=token RAY_AUTH_TOKEN HEAD PORT SCRATCH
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
export -f node

# Waits until the last background process has started so many nodes.
await() {
    until [ "$(grep -c 'Ray runtime started' "$SCRATCH/$1.log")" -ge "$2" ]; do
        kill -0 $! 2>/dev/null || { cat "$SCRATCH/$1.log" >&2 && exit 1; }
        sleep 1
    done
}

mkdir -m 700 "$SCRATCH"
touch "$SCRATCH"/{head,workers}.log
trap 'kill $(jobs -p) 2>/dev/null; wait; rm -rf "$SCRATCH"' EXIT
export PYTHONUNBUFFERED=1

node --head --port="$PORT" --num-cpus=0 --include-dashboard=false --temp-dir="$SCRATCH" \
    &>"$SCRATCH/head.log" &
await head 1
srun --overlap --cpus-per-task="${SLURM_CPUS_PER_TASK:-1}" \
    bash -c 'node --address="$HEAD:$PORT" --num-cpus="${SLURM_CPUS_PER_TASK:-1}"' \
    &>"$SCRATCH/workers.log" &
await workers "$SLURM_JOB_NUM_NODES"

# With `resume` as the first argument, an earlier job's sweep goes on.
[ "${1:-}" = resume ] || set -- run "$@"
htga "$@" "ray.address=$HEAD:$PORT" &
driver=$!
trap 'kill -TERM $driver; wait $driver; exit' TERM
wait $driver
