#!/usr/bin/env bash
# Train the model of local/estimate_warps.sh on audio. It needs no transcripts.
#
# Usage: local/train_warp_gmm.sh [options] <data> <model>
#  e.g.: local/train_warp_gmm.sh --envelope mel-mvdr data/train exp/vtln/model.npz
#
#   --nj N, --cmd CMD          jobs [4], and their runner: run.pl, queue.pl, slurm.pl [local/run_jobs.sh]
#   --mfcc-config FILE         [conf/mfcc.conf]
# Any other option goes to train-warp-gmm. Its default, --envelope fft, is for Kaldi's own features.
set -euo pipefail
. "$(dirname "$0")/lib/step.sh"
mfcc_config=conf/mfcc.conf

start_step 'mfcc_config *' 2 2 "$@"
data=${arguments[0]} model=${arguments[1]}
require_files "$data/wav.scp" "$data/utt2spk" "$mfcc_config"
segment_options "$data" "$data"
train_in_jobs "$model" gather train-warp-gmm "--config=$mfcc_config" "${segments[@]}" \
  "--utt2spk=ark:$data/utt2spk" "${forwarded[@]}" "scp:$data/wav.scp"
