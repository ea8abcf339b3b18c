#!/usr/bin/env bash
# Adapt a model of the embedded trainer to transcribed data by MLLR. <new-model-dir> gets final.mdl and the
# graph. With --utt2class, final.mdl stays as it was, and the specialists go to classes/CLASS.mdl: decode with
# --utt2class FILE --class-models <new-model-dir>/classes.
#
# Usage: local/adapt_gmm.sh [options] <model-dir> <lang> <data> <new-model-dir>
#  e.g.: local/adapt_gmm.sh --utt2class data/train/utt2class exp/mono data/lang data/train exp/specialists
#
#   --nj N, --cmd CMD          jobs [4], and their runner: run.pl, queue.pl, slurm.pl [local/run_jobs.sh]
#   --utt2class FILE           the class of each utterance
#   --passes N                 times to align and adapt [2]
# Any other option goes to adapt-gmm.
set -euo pipefail
. "$(dirname "$0")/lib/decoding.sh"
utt2class=
passes=2

start_step 'utt2class passes *' 4 4 "$@"
model_dir=${arguments[0]} lang=${arguments[1]}
require_files "${arguments[2]}/text" ${utt2class:+"$utt2class"}
((passes > 0)) || die "--passes cannot be 0"
[ ! "$model_dir" -ef "${arguments[3]}" ] || die "${arguments[3]} is the source; give a new directory"
start_decoding "${arguments[@]}"

work=$pieces/model routing=() models=$pieces/model
mkdir "$work"
for name in final.mdl HCLG.fst tree {cmvn,delta,splice}_opts final.mat; do
  if [ -f "$model_dir/$name" ]; then cp "$model_dir/$name" "$work"; fi
done
if [ -n "$utt2class" ]; then models=$work/classes; fi

for pass in $(seq "$passes"); do
  run_tool "$out/log/align.$pass.JOB.log" align-gmm "${cmvn[@]}" "${routing[@]}" "$work/final.mdl" "$lang" \
    "scp:$pieces/JOB/feats.scp" "ark:$pieces/JOB/text" "ark:$pieces/ali.JOB"
  adapt=(adapt-gmm "--share-dir=$pieces" "--num-jobs=$nj" "${cmvn[@]}" "${routing[@]}"
    ${utt2class:+"--utt2class=$utt2class"} "${forwarded[@]}"
    "$work/final.mdl" "scp:$pieces/JOB/feats.scp" "ark:$pieces/ali.JOB" "$models")
  run_tool "$out/log/gather.$pass.JOB.log" "${adapt[@]}" --phase=gather --job=JOB
  run_tool "$out/log/adapt.$pass.log" "${adapt[@]//JOB/1}" --phase=fit
  if [ -n "$utt2class" ]; then routing=("--utt2class=$utt2class" "--class-models=$models"); fi
done
rm -rf "$out/classes"
move_into_place "$work"/* "$out"
rm -r "$pieces"
say "wrote $out"
