#!/usr/bin/env bash
# Write <data>/spk2warp, which local/make_mvdr.sh and Kaldi's steps/make_mfcc.sh then follow.
#
# Usage: local/estimate_warps.sh [options] <model> <data>
#  e.g.: local/estimate_warps.sh exp/vtln/model.npz data/test
#
#   --nj N, --cmd CMD          jobs [4], and their runner: run.pl, queue.pl, slurm.pl [local/run_jobs.sh]
# Any other option goes to estimate-warp.
set -euo pipefail
. "$(dirname "$0")/lib/step.sh"

start_step '*' 2 2 "$@"
model=${arguments[0]} data=${arguments[1]}
pieces=$data/.pieces_warp
require_files "$model" "$data/wav.scp" "$data/utt2spk"
split_data "$data" "$pieces"
segment_options "$data" "$pieces/JOB"
run_tool "$data/log/estimate-warp.JOB.log" estimate-warp "${segments[@]}" "--utt2spk=ark:$pieces/JOB/utt2spk" \
  --allow-empty "${forwarded[@]}" "$model" "scp:$pieces/JOB/wav.scp" "ark,t:$pieces/spk2warp.JOB"
LC_ALL=C sort -o "$pieces/sorted" "$pieces"/spk2warp.*
move_into_place "$pieces/sorted" "$data/spk2warp"
rm -r "$pieces"
say "wrote $data/spk2warp"
