# shellcheck shell=bash
# The systems of conf/systems.yaml: each a front end, with a recogniser trained and tested on its features.
#
# The functions read the corpus from $data and the language from $lang, and work under $exp:
#   fbank/PART          the filter-bank features that systems share
#   SYSTEM/raw/PART     its own features, if it asks for another spectrum or for VTLN
#   SYSTEM/PART         its final features, for PART in train, dev (if the corpus has one) and test
#   SYSTEM/frontend, vtln, model, tune, decode
# shellcheck disable=SC2154 # recipe.sh, run.sh and each system's settings.sh set the variables

# select_systems LIST sets the array `selected` from a comma list of systems and groups.
select_systems() {
  local names
  names=$(kaldi-plugins list-systems --settings-dir="$exp" conf/systems.yaml "$1")
  read -r -a selected <<<"$names"
}

is_selected() { [[ " ${selected[*]} " == *" $1 "* ]]; }

# for_each_system FUNCTION
# On one machine the systems run side by side and share the --nj jobs. On a cluster each gets --nj of its own.
for_each_system() {
  local width=${#selected[@]} all_jobs=$nj system queue=()
  local nj=$all_jobs
  if [[ ${cmd%% *} =~ (^|/)(run_jobs\.sh|run\.pl)$ ]]; then
    if ((width > all_jobs)); then width=$all_jobs; fi
    nj=$((all_jobs / width))
  fi
  # The costly systems stand last in the grid. They start first, so that no core is left waiting for them.
  for system in "${selected[@]}"; do queue=("$system" "${queue[@]}"); done
  in_parallel "$width" "$1" "${queue[@]}"
}

parts() { if [ -d "$data/dev" ]; then echo train dev test; else echo train test; fi; }

make_shared_features() {
  local part
  for part in $(parts); do
    once "$exp/fbank/$part" "$data/$part" conf/mfcc.conf -- extract "$data/$part" "$exp/fbank/$part" '' fft
  done
}

# extract <data> <new-data> <warp-model or ''> <envelope> [OPTION...]
extract() {
  kaldi-plugins copy-data-dir "$1" "$2"
  if [ -n "$3" ]; then step estimate_warps "$3" "$2"; fi
  if [ "$4" = fft ]; then
    step make_fbank --fbank-config conf/mfcc.conf --compress false "${@:5}" "$2"
  else
    step make_mvdr --output fbank --compress false --envelope "${@:4}" "$2"
  fi
}

apply_front_end() {
  local dir=$exp/$1 features=$exp/fbank model='' part options
  # shellcheck source=/dev/null
  . "$dir/settings.sh"
  if [ "$envelope" != fft ] || $vtln || [ ${#feature_options[@]} -gt 0 ]; then
    features=$dir/raw
    make_own_features "$dir"
  fi
  if [ -n "$trainer" ]; then
    model=$dir/frontend/model.npz
    once "$dir/frontend" "$features/train" -- step "$trainer" "${trainer_options[@]}" "$features/train" "$model"
  fi
  for part in $(parts); do
    # Two bytes a value halve the disk space, and lose nothing that matters.
    options=(--compression-method=3 "${step_options[@]}")
    if [ "$part" = train ]; then options+=("${training_data_options[@]}"); fi
    if [ "$trainer" = train_codebook ]; then options+=(--codebook); fi
    once "$dir/$part" "$features/$part" "$model" -- \
      step "$step" "${options[@]}" ${model:+"$model"} "$features/$part" "$dir/$part"
  done
}

make_own_features() {
  local dir=$1 model='' part
  if $vtln; then
    model=$dir/vtln/model.npz
    once "$dir/vtln" "$data/train" conf/mfcc.conf -- \
      step train_warp_gmm --envelope "$envelope" "${feature_options[@]}" "$data/train" "$model"
  fi
  for part in $(parts); do
    once "$dir/raw/$part" "$data/$part" conf/mfcc.conf "$model" -- \
      extract "$data/$part" "$dir/raw/$part" "$model" "$envelope" "${feature_options[@]}"
  done
}

train_system() {
  local dir=$exp/$1 config
  config=$(config_for_corpus train)
  once "$dir/model" "$dir/train" "$lang" "$config" conf/kaldi.conf -- \
    train_recogniser "$config" "$dir/train" "$lang" "$dir/model"
}

# Without a development set, the settings of conf/decode.conf stand.
decode_system() {
  local dir=$exp/$1 settings=conf/decode.conf
  if [ -d "$data/dev" ]; then
    settings=$dir/tune/decode.conf
    once "$dir/tune" "$dir/model" "$dir/dev" conf/{decode,tune,kaldi}.conf -- \
      tune_recogniser "$dir/model" "$lang" "$dir/dev" "$dir/tune"
  fi
  once "$dir/decode" "$dir/model" "$dir/test" conf/{decode,kaldi}.conf "$settings" -- \
    recognise "$settings" "$dir/model" "$lang" "$dir/test" "$dir/decode"
}
