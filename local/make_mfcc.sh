#!/usr/bin/env bash
# Compute MFCCs, for machines that lack Kaldi's steps/make_mfcc.sh.
# It follows the directory's segments, spk2warp and utt2warp, and writes feats.scp, utt2num_frames, utt2dur
# and frame_shift. Utterances that are too short for a frame are taken out, with the old lists in .backup.
#
# Usage: local/make_mfcc.sh [options] <data> [<log-dir> [<feat-dir>]]
#  e.g.: local/make_mfcc.sh --nj 8 data/train
#
#   --nj N, --cmd CMD          jobs [4], and their runner: run.pl, queue.pl, slurm.pl [local/run_jobs.sh]
#   --mfcc-config FILE         [conf/mfcc.conf]
#   --compress true|false      [true]
#   --write-utt2num-frames true|false, --write-utt2dur true|false   [true]
# Any other option goes to compute-mfcc-feats.
set -euo pipefail
. "$(dirname "$0")/lib/features.sh"
mfcc_config=conf/mfcc.conf

start_stand_in 'mfcc_config compress write_utt2num_frames write_utt2dur *' '' 1 3 "$@"
make_features compute-mfcc-feats "$mfcc_config" mfcc "${arguments[@]}"
