# shellcheck shell=bash
# The bodies of the steps that make features from audio, or new features from old.

. "$(dirname "${BASH_SOURCE[0]}")/step.sh"
compress=true

# make_features TOOL CONFIG KIND <data> [<log-dir> [<feat-dir>]]
# KIND is what the tool writes: mfcc or fbank.
make_features() {
  local tool=$1 config=$2 kind=$3 data=$4 log_dir=${5:-$4/log} feat_dir=${6:-$4/data}
  local name pieces vtln=() type=${tool#compute-}
  require_files "$data/wav.scp" "$data/utt2spk" "$config"
  type=${type%-feats} name=$(basename "$(cd "$data" && pwd)")
  pieces=$feat_dir/.pieces_${type}_$name
  if [ -f "$data/spk2warp" ]; then
    vtln=("--vtln-map=ark:$data/spk2warp" "--utt2spk=ark:$data/utt2spk")
  elif [ -f "$data/utt2warp" ]; then
    vtln=("--vtln-map=ark:$data/utt2warp")
  fi
  split_data "$data" "$pieces" --per-utt
  segment_options "$data" "$pieces/JOB"
  write_pieces "$log_dir/make_${type}_$name.JOB.log" "$pieces" "$tool" "--config=$config" "${vtln[@]}" \
    "${segments[@]}" "--write-utt2dur=ark,t:$pieces/utt2dur.JOB" "${forwarded[@]}" "scp:$pieces/JOB/wav.scp"
  kaldi-plugins gather-feats --frame-shift="$(frame_shift_of "$config")" \
    "$pieces" "$feat_dir/raw_${type}_$name" "$data" "$data"
  record_config "$config" "$data" "$kind"
  say "made $type features for $data"
}

# transform_features TOOL <src-data> <dst-data> [<model>]
transform_features() {
  local tool=$1 src=$2 dst=$3 pieces=$3/data/.pieces speakers=() split=(--per-utt)
  require_files "$src/feats.scp" "$src/utt2spk" "${@:4}"
  [ ! "$src" -ef "$dst" ] || die "$dst is the source; give a new directory"
  describe_features "$src"
  if ${per_speaker:-false}; then speakers=("--utt2spk=ark:$pieces/JOB/utt2spk") split=(); fi
  split_data "$src" "$pieces" "${split[@]}"
  write_pieces "$dst/log/$tool.JOB.log" "$pieces" "$tool" "${description[@]}" "${speakers[@]}" \
    "${forwarded[@]}" "${@:4}" "scp:$pieces/JOB/feats.scp"
  kaldi-plugins gather-feats --neutral-cmvn "$pieces" "$dst/data/feats" "$src" "$dst"
  if [ -n "$mfcc_config" ]; then record_config "$mfcc_config" "$dst" "$(forwarded_value output mfcc)"; fi
  say "wrote $dst"
}

# train_on_features TOOL <data> <model>
train_on_features() {
  require_files "$2/feats.scp"
  describe_features "$2"
  train_in_jobs "$3" 'count gather' "$1" "${description[@]}" "${forwarded[@]}" "scp:$2/feats.scp"
}

# write_pieces LOG PIECES TOOL ARGUMENT...
# The archives stay in PIECES until all jobs are done, so a failure leaves earlier features as they were.
write_pieces() {
  local log=$1 pieces=$2
  shift 2
  run_tool "$log" "$@" --allow-empty "--compress=$compress" "--write-num-frames=ark,t:$pieces/utt2num_frames.JOB" \
    "ark,scp:$pieces/feats.JOB.ark,$pieces/feats.JOB.scp"
}

# Sets the array `description` from --mfcc-config, or else from the config that Kaldi's steps and ours
# leave beside the features, or else from the recipe's own.
describe_features() {
  local candidate
  description=()
  if [ -f "$1/conf/fbank.conf" ] && [ ! -f "$1/conf/mfcc.conf" ]; then description=(--input=fbank); fi
  for candidate in "$1/conf/mfcc.conf" "$1/conf/fbank.conf" conf/mfcc.conf; do
    if [ -z "$mfcc_config" ] && [ -f "$candidate" ]; then mfcc_config=$candidate; fi
  done
  if [ -n "$mfcc_config" ]; then description+=("--mfcc-config=$mfcc_config"); fi
}

record_config() {
  mkdir -p "$2/conf"
  cp "$1" "$2/conf/.new"
  rm -f "$2/conf/mfcc.conf" "$2/conf/fbank.conf"
  mv "$2/conf/.new" "$2/conf/$3.conf"
}

# forwarded_value NAME DEFAULT
forwarded_value() {
  local flag value=$2
  for flag in "${forwarded[@]}"; do
    if [[ ${flag//_/-} == "--$1="* ]]; then value=${flag#*=}; fi
  done
  echo "$value"
}

frame_shift_of() {
  local configured
  configured=$(LC_ALL=C tr -cd '\n -~' <"$1" | sed -n 's/^ *--frame[-_]shift *= *\([0-9.]*\).*/\1/p' | tail -n 1)
  forwarded_value frame-shift "${configured:-10}"
}
