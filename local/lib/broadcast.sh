# shellcheck shell=bash
# The experiments of egs/hub4's conf/systems.txt. They share whatever they have in common, under exp:
#   classes/NAME               a segmenter, or the classifier of the specialists NAME
#   segments/CLASSES/PART      a data directory of automatic segments
#   routes/MODELS-ROUTING/SET  utt2class. A SET is clean, train, dev, or test-SEGMENTS
#   fbank/SET, FRONT-END/SET   features
#   FRONT-END/models-MODELS    a recogniser, with models-MODELS-tune and models-MODELS-confidence
#   EXPERIMENT                 its ctm
# shellcheck disable=SC2154 # recipe.sh and run.sh set the variables

. "$(dirname "${BASH_SOURCE[0]}")/systems.sh"

# locate_language DIR makes --lexicon and --lm, which are relative to DIR, absolute.
locate_language() {
  local name
  [[ ${lexicon:+given} == "${lm:+given}" ]] || die "give both --lexicon and --lm"
  for name in lexicon lm; do
    if [[ ${!name:-/} != /* ]]; then printf -v "$name" %s "$1/${!name}"; fi
    require_files ${!name:+"${!name}"}
  done
}

experiment_names() { awk 'NF && !/^#/ {print $1}' conf/systems.txt; }

# read_experiment NAME sets front_end, models, routing, cuts and the array decoder_flags.
read_experiment() {
  local fields
  read -r -a fields <<<"$(awk -v name="$1" '$1 == name' conf/systems.txt)"
  ((${#fields[@]})) || die "there is no experiment '$1'; choose from $(experiment_names | xargs)"
  front_end=${fields[1]:-} models=${fields[2]:-} routing=${fields[3]:-} cuts=${fields[4]:-}
  decoder_flags=("${fields[@]:5}")
  [[ $1 =~ ^[[:alnum:]][[:alnum:]_.+-]*$ && ! $1 =~ ^(classes|segments|routes|fbank|lang|plots|cms|cdcn|robust_frontend)$ &&
    "$models $routing $cuts" =~ ^((clean|one)\ -|(marked|tree)\ (labels|classifier))\ (given|auto|bic)$ ]] ||
    die "conf/systems.txt: the line of '$1' does not follow the comment at the top"
  [ "$front_end" = cms ] || require_files "local/train_$front_end.sh" "local/apply_$front_end.sh"
}

expand_experiments() { if [ "$1" = all ]; then experiment_names; else echo "${1//,/ }"; fi; }

require_experiments() {
  local name
  for name in $(expand_experiments "$1"); do read_experiment "$name"; done
}

has_labels() { grep -qs '^[^ ]* [^ ]* [^ ]* [MF] ' "data/$1/labels"; }

has_specialists() { [[ $1 == marked || $1 == tree ]]; }

# select_experiments LIST sets the array `selected` to those that the corpus allows.
select_experiments() {
  local name
  selected=()
  corpus_kind >/dev/null
  if [[ -z $lexicon && $(corpus_kind) == licensed ]]; then
    say "without --lexicon and --lm, the shows are only segmented, into exp/segments"
    return
  fi
  lexicon=${lexicon:-data/dict/lexicon.txt} lm=${lm:-data/lm.arpa}
  for name in $(expand_experiments "$1"); do
    read_experiment "$name"
    if ! has_labels train && { has_specialists "$models" || [ "$cuts" = auto ]; }; then
      say "leaving out $name: the training shows have no labels"
    elif [ "$routing" = labels ] && ! has_labels test; then
      say "leaving out $name: the test shows have no labels"
    else
      selected+=("$name")
    fi
  done
}

can_recognise() { ((${#selected[@]})); }

# for_each_experiment FUNCTION calls it with each name, and with that experiment's variables set.
for_each_experiment() {
  local name
  for name in "${selected[@]}"; do
    read_experiment "$name"
    "$1" "$name"
  done
}

specialists_in_use() { for_each_experiment echo_specialists | sort -u; }
echo_specialists() { if has_specialists "$models"; then echo "$models"; fi; }

# shared DIR ... is `once`, for work that several experiments ask for: even --force does it only one time.
shared() {
  [[ " ${shared_so_far:-} " != *" $1 "* ]] || return 0
  once "$@"
  shared_so_far+=" $1"
}

data_of_set() {
  case $1 in
    test-given) echo data/test ;;
    test-*) echo "exp/segments/${1#test-}/test" ;;
    *) echo "data/$1" ;;
  esac
}

make_experiment_features() {
  local set sets=(clean dev "test-$cuts") model='' apply=apply_cepstral_norm
  if [ "$models" != clean ]; then sets+=(train); fi
  for set in "${sets[@]}"; do
    shared "exp/fbank/$set" "$(data_of_set "$set")" conf/mfcc.conf -- \
      extract "$(data_of_set "$set")" "exp/fbank/$set" '' fft
  done
  if [ "$front_end" != cms ]; then
    model=exp/$front_end/frontend/model.npz apply=apply_$front_end
    shared "exp/$front_end/frontend" exp/fbank/clean -- step "train_$front_end" exp/fbank/clean "$model"
  fi
  for set in "${sets[@]}"; do
    shared "exp/$front_end/$set" "exp/fbank/$set" "$model" -- \
      step "$apply" --compression-method=3 ${model:+"$model"} "exp/fbank/$set" "exp/$front_end/$set"
  done
}

# models_dir [MODELS]
models_dir() { echo "exp/$front_end/models-${1:-$models}"; }

train_on_clean_speech() {
  local config
  config=$(config_for_corpus train)
  shared "$(models_dir clean)" "exp/$front_end/clean" "$lang" "$config" conf/kaldi.conf -- \
    train_recogniser "$config" "exp/$front_end/clean" "$lang" "$(models_dir clean)"
}

# route SET labels|classifier sets `utt2class` and the flags `specialists`; both are empty if there are none.
route() {
  local dir=exp/routes/$models-$2/$1 model=exp/classes/$models/model.npz data
  utt2class='' specialists=()
  has_specialists "$models" || return 0
  data=$(data_of_set "$1") utt2class=$dir/utt2class
  specialists=(--utt2class "$utt2class" --class-models "$(models_dir)/classes")
  if [ "$2" = labels ]; then
    shared "$dir" "$model" "$data" "data/${1%-*}/labels" -- \
      kaldi-plugins label-segments --verbose=-1 "$model" "data/${1%-*}/labels" "$data/segments" "$utt2class"
  else
    shared "$dir" "$model" "$data" -- step classify_audio "$model" "$data" "$dir"
  fi
}

adapt_to_shows() {
  [ "$models" != clean ] || return 0
  route train labels
  shared "$(models_dir)" "$(models_dir clean)" "exp/$front_end/train" "$utt2class" conf/mllr.conf -- \
    adapt_recogniser "$(models_dir clean)" "$lang" "exp/$front_end/train" "$(models_dir)" "$utt2class"
}

decode_experiment() {
  local dir tuned dev=exp/$front_end/dev test=exp/$front_end/test-$cuts inputs
  dir=$(models_dir) tuned=$(models_dir)-tune/decode.conf
  route dev classifier
  inputs=("$dir" "$dev" "$utt2class" conf/decode.conf)
  shared "$dir-tune" "${inputs[@]}" conf/{tune,kaldi}.conf -- \
    tune_recogniser "$dir" "$lang" "$dev" "$dir-tune" "${specialists[@]}"
  shared "$dir-confidence" "${inputs[@]}" "$tuned" data/clean/text -- \
    train_confidences "$tuned" "$dir" "$lang" data/clean/text "$dev" "$dir-confidence" "${specialists[@]}"
  route "test-$cuts" "$routing"
  once "exp/$1" "$dir" "$test" "$utt2class" conf/{decode,kaldi}.conf "$tuned" "$dir-confidence" -- \
    transcribe "$dir-confidence" "$tuned" "$dir" "$lang" "$test" "exp/$1" "${specialists[@]}" "${decoder_flags[@]}"
}
