#!/usr/bin/env bash
# Train the model of local/estimate_warps.sh on audio. It needs no transcripts.
#
# Usage: local/train_warp_gmm.sh [options] <data> <model>
#  e.g.: local/train_warp_gmm.sh --envelope mel-mvdr data/train exp/vtln/model.npz
#
#   --cmd CMD                  runner of the one job, which trains on a sample of bounded size
#   --mfcc-config FILE         [conf/mfcc.conf]
# Any other option goes to train-warp-gmm. Its default, --envelope fft, is for Kaldi's own features.
set -euo pipefail
. "$(dirname "$0")/lib/step.sh"
mfcc_config=conf/mfcc.conf

start_step 'mfcc_config *' 2 2 "$@"
data=${arguments[0]} model=${arguments[1]}
require_files "$data/wav.scp" "$data/utt2spk" "$mfcc_config"
mkdir -p "$(dirname "$model")"
segment_options "$data" "$data"
run_tool "$(dirname "$model")/log/train-warp-gmm.log" train-warp-gmm "--config=$mfcc_config" "${segments[@]}" \
  "--utt2spk=ark:$data/utt2spk" "${forwarded[@]}" "scp:$data/wav.scp" "$model"
say "wrote $model"
