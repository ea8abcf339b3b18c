# shellcheck shell=bash
# What the steps that decode share.

. "$(dirname "${BASH_SOURCE[0]}")/step.sh"

# start_decoding <model-dir> <lang> <data> <out-dir>
# Splits the data, and sets `out`, `data`, `pieces` and two arrays: `cmvn`, the flags that normalise a
# piece's features, and `decoder`, all the arguments up to the features.
start_decoding() {
  local model_dir=$1 lang=$2 graph=$1/HCLG.fst
  data=$3 out=$4 pieces=$4/.pieces cmvn=()
  if [ -f "$lang/HCLG.fst" ]; then graph=$lang/HCLG.fst; fi # a graph directory of Kaldi's mkgraph.sh
  require_files "$model_dir/final.mdl" "$graph" "$lang/words.txt" "$data/feats.scp" "$data/utt2spk"
  split_data "$data" "$pieces" --per-utt
  if [ -f "$data/cmvn.scp" ]; then
    cmvn=("--cmvn-stats=scp:$pieces/JOB/cmvn.scp" "--utt2spk=ark:$pieces/JOB/utt2spk")
    if grep -qs -e '--norm[-_]vars=true' "$model_dir/cmvn_opts"; then cmvn+=(--norm-vars); fi
  fi
  # shellcheck disable=SC2034 # read by the steps
  decoder=("${cmvn[@]}" "${forwarded[@]}" "$model_dir/final.mdl" "$graph" "$lang" "scp:$pieces/JOB/feats.scp")
}

# time_options sets the array `times`: the flags that place words in their recordings.
time_options() {
  segment_options "$data" "$pieces/JOB"
  times=("${segments[@]}")
  if [ -f "$data/frame_shift" ]; then times+=("--frame-shift=$(awk '{print 1000 * $1}' "$data/frame_shift")"); fi
}

# gather NAME [SORT-OPTION...] joins the jobs' NAME.JOB into <out-dir>/NAME.
gather() {
  LC_ALL=C sort "${@:2}" -o "$pieces/sorted" "$pieces/$1".*
  mv "$pieces/sorted" "$out/$1"
}
