#!/usr/bin/env bash
#SBATCH --job-name=hemt-sweep
#SBATCH --ntasks=6
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=2G
#SBATCH --time=00:30:00
#SBATCH --requeue

# A sweep as a Slurm job. Activate the environment that holds hemt, then:
#
#     sbatch demos/slurm_sweep.sh device.toml --vg -4:1:1 --vd 0:10:0.5 --out results/family
#
# Points are stored as they are solved, so after a time-out the same command finishes the rest.
set -euo pipefail

# mpirun starts its agents with srun, whose own MPI plug-in would confuse the ranks.
export SLURM_MPI_TYPE=none

# The mpirun of the same environment is sure to match its MPI library, and finds the allocated
# nodes by itself. With a DOLFINx built on the cluster's own MPI, srun works as well.
exec mpirun -n "${SLURM_NTASKS:?submit this script with sbatch}" hemt sweep "$@"
