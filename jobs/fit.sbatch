#!/bin/bash
# A fit, which requeues itself until it is done. The arguments are those of `mpisgi fit`, CONFIG first. Give
# the sampler two walkers for each task:
#
#     sbatch jobs/fit.sbatch disk.toml image.fits --free turbulence.alpha=1e-4..1e-2:log \
#         --distance "121 pc" --inclination 35 --position-angle 86 --sample 1000 --walkers 128 --out runs/fit
#
#SBATCH --job-name=mpisgi-fit
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=B:USR1@90
# ======================== EDIT FOR YOUR SITE: from here ========================
##SBATCH --account=my-account
##SBATCH --partition=my-partition
#SBATCH --ntasks=64
#SBATCH --time=04:00:00
# module load openmpi hdf5
[ -f .venv/bin/activate ] && source .venv/bin/activate
# By default, the launcher that suits the MPI library. Or name one, such as mpirun.
launcher=${MPISGI_LAUNCHER:-$(python -m mpisgi info | sed -n 's/^slurm_launcher *//p')}
max_requeues=100
# ======================== EDIT FOR YOUR SITE: to here ==========================

name=$(basename -- "$1")
out=runs/${name%.*}-fit arguments=()
while [ $# -gt 0 ]; do
    case $1 in
        --out) out=$2; shift ;;
        --out=*) out=${1#--out=} ;;
        --overwrite) [ "${SLURM_RESTART_COUNT:-0}" = 0 ] && arguments+=("$1") ;;  # a requeued job goes on
        *) arguments+=("$1") ;;
    esac
    shift
done

# SLURM warns this shell with USR1. Not every launcher would survive that signal and pass it on, so the
# ranks are told through a file. TERM means scancel.
folder=${out/#\~/$HOME} warned= cancelled=
signal_file=$folder/.signal-$SLURM_JOB_ID-${SLURM_RESTART_COUNT:-0}
mkdir -p "$folder" && touch "$signal_file-began" || exit 2
trap 'rm -f "$signal_file" "$signal_file-began"' EXIT
trap 'warned=1; touch "$signal_file"' USR1
trap 'cancelled=1' TERM

$launcher env "MPISGI_SIGNAL_FILE=$signal_file" python -m mpisgi fit "${arguments[@]}" --out "$out" &
launched=$!
# A trapped signal ends a wait early, so wait until the launcher is gone, and then for its status.
while kill -0 "$launched" 2>/dev/null; do wait "$launched"; done
wait "$launched"
exit_status=$?

# The fit's files are asked, since a launcher may hide the exit status.
if [ "$folder/summary.json" -nt "$signal_file-began" ]; then
    exit 0
elif [ "$exit_status" = 2 ]; then
    exit 2
elif [ -n "$cancelled" ] || [ -e "$folder/STOP" ]; then
    echo "Stopped on request. Submit the job again to go on."
    exit 75
elif [ "$exit_status" != 75 ] && [ -z "$warned" ]; then
    echo "The fit ended with status $exit_status and no result, so it is not requeued." >&2
    exit 1
elif [ "${SLURM_RESTART_COUNT:-0}" -ge "$max_requeues" ]; then
    echo "Not finished after $max_requeues requeues. Submit the job again to go on." >&2
    exit 75
fi
echo "Requeueing."
scontrol requeue Incomplete "$SLURM_JOB_ID"
