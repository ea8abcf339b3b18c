#!/usr/bin/env bash
# Give each utterance a class of the segmenter, to route it to a specialist: <out-dir>/utt2class.
#
# Usage: local/classify_audio.sh [options] <model> <data> <out-dir>
#  e.g.: local/classify_audio.sh exp/segmenter/model.npz data/test exp/segmenter/test
#
#   --nj N, --cmd CMD          jobs [4], and their runner: run.pl, queue.pl, slurm.pl [local/run_jobs.sh]
# Any other option goes to classify-audio.
set -euo pipefail
. "$(dirname "$0")/lib/decoding.sh"

start_step '*' 3 3 "$@"
model=${arguments[0]} data=${arguments[1]} out=${arguments[2]} pieces=${arguments[2]}/.pieces
require_files "$model" "$data/wav.scp" "$data/utt2spk"
split_data "$data" "$pieces" --per-utt
segment_options "$data" "$pieces/JOB"
run_tool "$out/log/classify.JOB.log" classify-audio "${segments[@]}" "${forwarded[@]}" \
  "$model" "scp:$pieces/JOB/wav.scp" "$pieces/utt2class.JOB"
gather utt2class -k 1,1
rm -r "$pieces"
say "wrote $out/utt2class"
