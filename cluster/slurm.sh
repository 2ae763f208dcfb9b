#!/bin/bash
# Runs one lbbd command on a Ray cluster made of a Slurm job's nodes. With lbbd on the PATH of every node:
#     sbatch --nodes=4 cluster/slurm.sh solve county --out runs/county time_limit=3000
# See docs/how-to/clusters.md.
#SBATCH --job-name=lbbd
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=16
#SBATCH --mem-per-cpu=1500M
#SBATCH --time=01:00:00
# A minute before Slurm's limit, lbbd is asked to save its work, for a later --resume.
#SBATCH --signal=B:TERM@60
# The run outlives the loss of any node but the first. If that fails, Slurm may start this script again.
#SBATCH --no-kill
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

RAY_AUTH_TOKEN=$(od -An -N32 -tx1 /dev/urandom | tr -d ' \n')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0

restarts=${SLURM_RESTART_COUNT:-0}
if ((restarts > 0)) && [[ $1 =~ ^(solve|sweep|evaluate)$ && " $* " =~ \ --out[\ =] ]]; then
    set -- "$@" --resume
fi

# This script runs on the job's first node, which becomes the head.
head_ip=$(python3 -c 'import ray; print(ray.util.get_node_ip_address())')
port=$((20000 + SLURM_JOB_ID % 10000))
# An earlier start may have left its sockets behind.
folder=/tmp/lbbd-$SLURM_JOB_ID-$restarts
# A step needs its own --no-kill, and must not end with the first of its nodes that does.
step=(srun --overlap --no-kill --kill-on-bad-exit=0 --wait=0 --cpus-per-task="$SLURM_CPUS_PER_TASK")
node=(ray start --block --min-worker-port=0 --max-worker-port=0 --temp-dir="$folder")

# One of the head's CPUs is left to the driver.
"${step[@]}" --nodes=1 --ntasks=1 --nodelist="$SLURMD_NODENAME" "${node[@]}" \
    --head --node-ip-address="$head_ip" --port="$port" --include-dashboard=false \
    --num-cpus=$((SLURM_CPUS_PER_TASK > 1 ? SLURM_CPUS_PER_TASK - 1 : 1)) &

until [[ -S $folder/session_latest/sockets/raylet ]]; do
    if ((SECONDS > 180)); then
        echo "Ray's head did not start within three minutes" >&2
        exit 1
    fi
    sleep 1
done

others=$((SLURM_JOB_NUM_NODES - 1))
if ((others > 0)); then
    "${step[@]}" --nodes="$others" --ntasks="$others" --exclude="$SLURMD_NODENAME" "${node[@]}" \
        --address="$head_ip:$port" --num-cpus="$SLURM_CPUS_PER_TASK" &
fi

# Nodes are used as they join. Slurm ends them when this command ends.
exec lbbd "$@" address="$head_ip:$port"
