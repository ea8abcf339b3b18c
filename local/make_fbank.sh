#!/usr/bin/env bash
# Compute filter-bank features, for machines that lack Kaldi's steps/make_fbank.sh.
# It follows the directory's segments, spk2warp and utt2warp, and writes feats.scp, utt2num_frames, utt2dur
# and frame_shift. Utterances that are too short for a frame are taken out, with the old lists in .backup.
#
# Usage: local/make_fbank.sh [options] <data> [<log-dir> [<feat-dir>]]
#  e.g.: local/make_fbank.sh --nj 8 data/train
#
#   --nj N, --cmd CMD          jobs [4], and their runner: run.pl, queue.pl, slurm.pl [local/run_jobs.sh]
#   --fbank-config FILE        [conf/fbank.conf]
#   --compress true|false      [true]
#   --write-utt2num-frames true|false, --write-utt2dur true|false   [true]
# Any other option goes to compute-fbank-feats.
set -euo pipefail
. "$(dirname "$0")/lib/features.sh"
fbank_config=conf/fbank.conf

start_stand_in 'fbank_config compress write_utt2num_frames write_utt2dur *' '' 1 3 "$@"
make_features compute-fbank-feats "$fbank_config" fbank "${arguments[@]}"
