#!/usr/bin/env bash
# As local/adapt_gmm.sh, by Kaldi's scripts. These have no MLLR of the means; the nearest is MAP, steps/train_map.sh.
#
# Usage: local/kaldi/adapt_gmm.sh [options] <model-dir> <lang> <data> <new-model-dir>
#  e.g.: local/kaldi/adapt_gmm.sh exp/cms/models-clean exp/lang exp/cms/train exp/cms/models-one
#
#   --nj N, --cmd CMD          jobs [4], and their runner: run.pl, queue.pl, slurm.pl [local/run_jobs.sh]
#   --utt2class FILE           make a specialist for each class: <new-model-dir>/classes/CLASS.mdl
set -euo pipefail
. "$(dirname "$0")/../lib/kaldi_decoding.sh"

start_kaldi_step utt2class 4 4 "$@"
source=${arguments[0]} lang=${arguments[1]} data=${arguments[2]} dir=${arguments[3]} work=${arguments[3]}/map
require_files "$source/final.mdl" "$data/feats.scp" ${utt2class:+"$utt2class"}
[ ! "$source" -ef "$dir" ] || die "$dir is the source; give a new directory"
rm -rf "$work" "$dir/classes"
mkdir -p "$dir/classes"
publish "$dir" "$source"/{final.mdl,tree,HCLG.fst,phones.txt,words.txt}
for class in $(classes_in "$utt2class"); do
  class_subset "$data" "$utt2class" "$class" "$work/$class/data" || continue
  logged steps/align_si.sh --nj "$(jobs_for "$work/$class/data")" --cmd "$cmd" \
    "$work/$class/data" "$lang" "$source" "$work/$class/ali"
  logged steps/train_map.sh --cmd "$cmd" "$work/$class/data" "$lang" "$work/$class/ali" "$work/$class"
  if [ -n "$utt2class" ]; then move_into_place "$work/$class/final.mdl" "$dir/classes/$class.mdl"; fi
done
if [ -z "$utt2class" ]; then move_into_place "$work/all/final.mdl" "$dir"; fi
