#!/usr/bin/env bash
# Decode development data by Kaldi's scripts, and write the best LM weight and word penalty to <out-dir>/decode.conf.
# It tries the lm_weights of conf/kaldi.conf with the --word-penalties of --tune-config.
#
# Usage: local/kaldi/tune_decoder.sh [options] <model-dir> <lang> <data> <out-dir>
#  e.g.: local/kaldi/tune_decoder.sh exp/cms/model exp/lang exp/cms/dev exp/cms/tune
#
#   --nj N, --cmd CMD          jobs [4], and their runner: run.pl, queue.pl, slurm.pl [local/run_jobs.sh]
#   --tune-config FILE         [conf/tune.conf]
#   --utt2class FILE, --class-models DIR   send each utterance to the specialist DIR/CLASS.mdl
set -euo pipefail
. "$(dirname "$0")/../lib/kaldi_decoding.sh"
tune_config=conf/tune.conf

start_kaldi_step 'tune_config utt2class class_models' 4 4 "$@"
make_lattices "${arguments[@]}"
choose_settings "${arguments[@]:1}" "${arguments[3]}"/kaldi/*/lattices/lat.*.gz
