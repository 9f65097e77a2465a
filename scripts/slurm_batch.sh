#!/bin/bash
#SBATCH --job-name=opfsdr-batch
#SBATCH --cpus-per-task=1
#SBATCH --mem=2G
#SBATCH --time=24:00:00
#
# Bound every congested PGLib-OPF case on a SLURM cluster:
#
#     sbatch scripts/slurm_batch.sh [CASES [FOLDER [FLAGS...]]]
#
# This small job holds the Dask scheduler and saves the results. It submits the workers as jobs of
# their own, and replaces those that reach their wall time. If it ends early, submit it again: the
# batch resumes. FLAGS override those below, for example --queue, --account or --interface ib0.
set -euo pipefail

exec opfsdr batch "${1:-pglib:*__api}" --out "${2:-api-batch}" \
    --slurm --workers 8 --job-cores 4 --threads 4 --memory 32GB --walltime 04:00:00 \
    --time-limit 7200 "${@:3}"
