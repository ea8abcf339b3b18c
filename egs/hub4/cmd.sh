# shellcheck shell=bash
# The runner of the jobs. On a cluster, name one of Kaldi's, as in "$KALDI_ROOT/egs/wsj/s5/utils/slurm.pl --mem 2G".
export train_cmd=run_jobs.sh
