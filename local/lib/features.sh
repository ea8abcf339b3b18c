# shellcheck shell=bash
# The bodies of the steps that make features from audio, or new features from old.

. "$(dirname "${BASH_SOURCE[0]}")/step.sh"
. "$(dirname "${BASH_SOURCE[0]}")/kaldi_steps.sh"
compress=true
write_utt2num_frames=true
write_utt2dur=true

# make_features TOOL CONFIG KIND <data> [<log-dir> [<feat-dir>]]
# KIND is what the tool writes, unless its --output says otherwise: mfcc, fbank or some other name.
make_features() {
  local tool=$1 config=$2 kind=$3 data=$4 log_dir=${5:-$4/log} feat_dir=${6:-$4/data}
  local name pieces vtln=() durations=() type=${tool#compute-}
  require_files "$data/wav.scp" "$data/utt2spk" "$config"
  type=${type%-feats} name=$(basename "$(cd "$data" && pwd)")
  pieces=$feat_dir/.pieces_${type}_$name
  if [ -f "$data/spk2warp" ]; then
    vtln=("--vtln-map=ark:$data/spk2warp" "--utt2spk=ark:$data/utt2spk")
  elif [ -f "$data/utt2warp" ]; then
    vtln=("--vtln-map=ark:$data/utt2warp")
  fi
  if $write_utt2dur; then durations=("--write-utt2dur=ark,t:$pieces/utt2dur.JOB"); fi
  split_data "$data" "$pieces" --per-utt
  segment_options "$data" "$pieces/JOB"
  write_pieces "$log_dir/make_${type}_$name.JOB.log" "$pieces" "$tool" "--config=$config" "${vtln[@]}" \
    "${segments[@]}" "${durations[@]}" "${forwarded[@]}" "scp:$pieces/JOB/wav.scp"
  kaldi-plugins gather-feats "--kind=$kind" "--neutral-cmvn=${neutral_cmvn:-false}" "--write-utt2num-frames=$write_utt2num_frames" \
    "$pieces" "$feat_dir/raw_${type}_$name" "$data" "$data" -- "$tool" "--config=$config" "${vtln[@]}" "${forwarded[@]}"
  say "made $type features for $data"
}

# transform_features TOOL <src-data> <dst-data> [<model>]
transform_features() {
  local tool=$1 src=$2 dst=$3 pieces=$3/data/.pieces speakers=() split=(--per-utt) command
  require_files "$src/feats.scp" "$src/utt2spk" "${@:4}"
  [ ! "$src" -ef "$dst" ] || die "$dst is the source; give a new directory"
  describe_features "$src"
  command=("$tool" "${description[@]}" "${forwarded[@]}" "${@:4}")
  if ${per_speaker:-false}; then speakers=("--utt2spk=ark:$pieces/JOB/utt2spk") split=(); fi
  split_data "$src" "$pieces" "${split[@]}"
  write_pieces "$dst/log/$tool.JOB.log" "$pieces" "$tool" "${speakers[@]}" "${command[@]:1}" "scp:$pieces/JOB/feats.scp"
  show_warnings "$dst/log/$tool.JOB.log"
  kaldi-plugins gather-feats --neutral-cmvn "$pieces" "$dst/data/feats" "$src" "$dst" -- "${command[@]}"
  say "wrote $dst"
}

# train_on_features TOOL <data> <model>
train_on_features() {
  require_files "$2/feats.scp"
  describe_features "$2"
  train_in_jobs "$3" 'count gather' "$1" "${description[@]}" "${forwarded[@]}" "scp:$2/feats.scp"
  show_warnings "$(dirname "$3")/log/$1.log"
}

# write_pieces LOG PIECES TOOL ARGUMENT...
# The archives stay in PIECES until all jobs are done, so a failure leaves earlier features as they were.
write_pieces() {
  local log=$1 pieces=$2
  shift 2
  run_tool "$log" "$@" --allow-empty "--compress=$compress" "--write-num-frames=ark,t:$pieces/utt2num_frames.JOB" \
    "ark,scp:$pieces/feats.JOB.ark,$pieces/feats.JOB.scp"
}

# describe_features <data> sets the array `description`: the flags by which a tool finds out what its features are.
describe_features() { description=("--data-dir=$1" ${mfcc_config:+"--mfcc-config=$mfcc_config"}); }
