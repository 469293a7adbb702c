#!/usr/bin/env bash
#SBATCH --job-name=pmsim-sweep
#SBATCH --output=pmsim-sweep-%A_%a.log
#SBATCH --open-mode=append
#SBATCH --nodes=1
#SBATCH --ntasks=1
#SBATCH --requeue
#
# One shard of a sweep for each task of a Slurm job array. The arguments are those of pmsim sweep:
#
#   sbatch --array=1-16 --cpus-per-task=8 sweep.sh drive.json --vary KEY=A,B,C -o results
#   pmsim merge results
#
# A task that is requeued or submitted again goes on where it stopped. To submit only some, give the
# number of all the shards: SHARDS=16 sbatch --array=3,7 ...
# PMSIM names the program if it is not on the PATH.
set -euo pipefail

refuse() {
    echo "sweep.sh: $*" >&2
    exit 2
}

[[ -n ${SLURM_ARRAY_TASK_ID:-} ]] || refuse "submit this with sbatch --array=1-N"
if [[ -z ${SHARDS:-} ]]; then
    SHARDS=$SLURM_ARRAY_TASK_COUNT
    [[ ${SLURM_ARRAY_TASK_MIN:-} == 1 && ${SLURM_ARRAY_TASK_MAX:-} == "$SHARDS" ]] ||
        refuse "the array is not 1-N; to run some shards of N, set SHARDS=N"
fi
exec "${PMSIM:-pmsim}" sweep --shard "$SLURM_ARRAY_TASK_ID/$SHARDS" \
    --jobs "${SLURM_CPUS_PER_TASK:-1}" "$@"
