# shellcheck shell=bash
# What the steps that decode share.

. "$(dirname "${BASH_SOURCE[0]}")/step.sh"
. "$(dirname "${BASH_SOURCE[0]}")/kaldi_steps.sh"
model=

# start_decoding <exp-dir> <graph-dir or lang> <data> <out-dir>
# Splits the data, and sets `out`, `data`, `pieces` and two arrays: `cmvn`, the flags that give a piece's
# speakers and their statistics, and `decoder`, all the arguments up to the features. The tools read the rest
# from the directories. If `model` is set, it is the model's file.
start_decoding() {
  data=$3 out=$4 pieces=$4/.pieces
  require_files "${model:-$1/final.mdl}" "$2/words.txt" "$data/feats.scp" "$data/utt2spk"
  if adapts_to_speakers; then split_data "$data" "$pieces"; else split_data "$data" "$pieces" --per-utt; fi
  cmvn=("--utt2spk=ark:$pieces/JOB/utt2spk")
  if [ -f "$data/cmvn.scp" ]; then cmvn+=("--cmvn-stats=scp:$pieces/JOB/cmvn.scp"); fi
  # shellcheck disable=SC2034 # read by the steps
  decoder=("${cmvn[@]}" "${forwarded[@]}" "${model:-$1}" "$2" "$2" "scp:$pieces/JOB/feats.scp")
}

# If so, a speaker stays in one job.
adapts_to_speakers() {
  local flag
  for flag in "${forwarded[@]}"; do
    if [[ $flag == --adapt[-_]to=speaker ]]; then return; fi
    if [[ $flag == --config=* ]] && grep -qs '^ *--adapt[-_]to=speaker' "${flag#*=}"; then return; fi
  done
  false
}

# time_options [DIRECTORY-OF-SEGMENTS] sets the array `times`: the flags that place words in their recordings.
# shellcheck disable=SC2120
time_options() {
  segment_options "$data" "${1:-$pieces/JOB}"
  times=("${segments[@]}")
  if [ -f "$data/reco2file_and_channel" ]; then times+=("--reco2file-and-channel=$data/reco2file_and_channel"); fi
  if [ -f "$data/frame_shift" ]; then times+=("--frame-shift=$(awk '{print 1000 * $1}' "$data/frame_shift")"); fi
}

# gather NAME [SORT-OPTION...] joins the jobs' NAME.JOB into <out-dir>/NAME.
gather() {
  LC_ALL=C sort "${@:2}" -o "$pieces/sorted" "$pieces/$1".*
  move_into_place "$pieces/sorted" "$out/$1"
}

gather_confidences() {
  rm -f "$out/ctm"
  gather text.marked -k 1,1
  gather ctm -s -k 1,2 -k 3,3n
  rm -r "$pieces"
  say "wrote $out/ctm"
}
