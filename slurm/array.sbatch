#!/bin/bash
# One task of an array: runs its share of an experiment. `deap-rsu submit` uses this very script. By hand:
#
#   sbatch --array=0-9 --cpus-per-task=4 slurm/array.sbatch PYTHON EXPERIMENT.yaml DIR 10
#
# PYTHON has deap-rsu installed, DIR gets the results, and the last number is the size of the array.
# Any further words go to `deap-rsu run`.
#
#SBATCH --job-name=deap-rsu
#SBATCH --nodes=1
#SBATCH --ntasks=1
#SBATCH --signal=B:USR1@60
#SBATCH --requeue
#SBATCH --open-mode=append

set -u
if (($# < 4)); then
    echo "usage: sbatch --array=0-N array.sbatch PYTHON EXPERIMENT.yaml DIR TASKS [options of run]" >&2
    exit 2
fi
python=$1 experiment=$2 folder=$3 tasks=$4
shift 4

# With several CPUs, `run` starts a SCOOP worker on each.
# It runs in the background because bash acts on a signal only between commands, or during `wait`.
"$python" -P -m deap_rsu.run "$experiment" --out "$folder" \
    --task "${SLURM_ARRAY_TASK_ID:?submit this script with --array}/$tasks" \
    --workers "${SLURM_CPUS_PER_TASK:-1}" "$@" &
study=$!

# USR1 says that the time limit is near. On either signal, `run` saves its searches and stops.
out_of_time=false
trap 'out_of_time=true; kill -USR1 "$study" 2>/dev/null' USR1
trap 'kill -TERM "$study" 2>/dev/null' TERM

# A trapped signal ends `wait` early. The last `wait` gives the true exit code.
while kill -0 "$study" 2>/dev/null; do
    wait "$study"
done
wait "$study"
code=$?

if $out_of_time && ((code > 128)); then
    # A run that cannot be saved, and is longer than the time limit, would go round for ever.
    if ((${SLURM_RESTART_COUNT:-0} < ${DEAP_RSU_MAX_REQUEUES:-50})); then
        echo "The time limit is near. This task will go on from its checkpoints." >&2
        scontrol requeue "${SLURM_ARRAY_JOB_ID}_${SLURM_ARRAY_TASK_ID}"
    else
        echo "This task has been requeued too often. Submit again, with a longer --time." >&2
    fi
fi
exit "$code"
