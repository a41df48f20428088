#!/bin/bash
# Makes the tables and figures of an experiment. `deap-rsu submit` uses this very script. By hand:
#
#   sbatch --dependency=afterany:ARRAY_JOB slurm/analysis.sbatch PYTHON DIR
#
# `afterok` would wait for ever once a task fails. An unfinished study is analysed as far as it goes.
#
#SBATCH --job-name=deap-rsu-analysis
#SBATCH --nodes=1
#SBATCH --ntasks=1
#SBATCH --open-mode=append

set -eu
if (($# != 2)); then
    echo "usage: sbatch analysis.sbatch PYTHON DIR" >&2
    exit 2
fi
python=$1 folder=$2

"$python" -P -m deap_rsu status "$folder"
exec "$python" -P -m deap_rsu.analyze "$folder"
