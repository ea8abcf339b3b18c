# shellcheck shell=bash
# The experiments of egs/hub4's conf/systems.txt. They share whatever they have in common, under exp:
#   classes/NAME               a segmenter, or the classifier of the specialists NAME; those of --studies are in studies/
#   segments/CLASSES/PART      a data directory of automatic segments
#   routes/MODELS-ROUTING/SET  utt2class. A SET is clean, train, dev, test-SEGMENTS or hard-SEGMENTS
#   restored/PART              the shows after restore-audio
#   fbank/SET, FRONT-END/SET   features; those of restored audio are in restored-SET
#   FRONT-END/models-MODELS    a recogniser, with models-MODELS-tune and models-MODELS-confidence
#   EXPERIMENT                 its ctm; that of the show with hard joins is in hard/EXPERIMENT
# shellcheck disable=SC2034,SC2154 # run.sh sets and reads the variables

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

# read_experiment NAME sets front_end, models, routing, cuts and the array decoder_flags; the directories
# `features` and `recogniser`; and `restored`, which is empty or the start of its test sets' names.
read_experiment() {
  local fields
  read -r -a fields <<<"$(awk -v name="$1" '$1 == name' conf/systems.txt)"
  ((${#fields[@]})) || die "there is no experiment '$1'; choose from $(experiment_names | xargs)"
  front_end=${fields[1]:-} models=${fields[2]:-} routing=${fields[3]:-} cuts=${fields[4]:-}
  restored=
  if [[ $front_end == restore+* ]]; then front_end=${front_end#restore+} restored=restored-; fi
  decoder_flags=("${fields[@]:5}") features=exp/$front_end recogniser=exp/$front_end/models-$models
  [[ $1 =~ ^[[:alnum:]][[:alnum:]_.+-]*$ && ! $1 =~ ^(classes|studies|segments|routes|restored|hard|fbank|lang|plots|cms|cdcn|robust_frontend)$ &&
    "$models $routing $cuts" =~ ^((clean|one)\ -|(marked|tree)\ (labels|classifier))\ (given|auto|speakers|shipped|bic)$ &&
    ($cuts != speakers || $front_end == cms) ]] ||
    die "conf/systems.txt: the line of '$1' does not follow the comment at the top"
  [ "$front_end" = cms ] || require_files "local/train_$front_end.sh" "local/apply_$front_end.sh"
}

expand_experiments() { if [ "$1" = all ]; then experiment_names; else echo "${1//,/ }"; fi; }

require_experiments() {
  local name
  for name in $(expand_experiments "$1"); do read_experiment "$name"; done
}

# The experiment of --against is run too.
include_reference() {
  [ -n "$against" ] || return 0
  read_experiment "$against"
  [[ $systems == all || ,$systems, == *",$against,"* ]] || systems=$against,$systems
}

# A dry run cannot look into shows that are not prepared yet. Only a licensed corpus may lack labels.
has_labels() {
  if $dry_run && ! grep -qsx "kind $kind" data/corpus; then return; fi
  grep -qs '^[^ ]* [^ ]* [^ ]* [MF] ' "data/$1/labels"
}

# Assembled shows have a second test show, with hard joins.
test_parts() {
  if [ "$kind" != licensed ] && { is_chosen 0 || [ -d data/hard ]; }; then echo test hard; else echo test; fi
}

has_specialists() { [[ $1 == marked || $1 == tree ]]; }

# select_experiments LIST sets the array `selected` to those that the corpus allows.
select_experiments() {
  local name
  selected=()
  if [[ -z $lexicon && $kind == licensed ]]; then
    note "without --lexicon and --lm, the shows are only segmented, into exp/segments"
    return
  fi
  lexicon=${lexicon:-data/dict/lexicon.txt} lm=${lm:-data/lm.arpa}
  for name in $(expand_experiments "$1"); do
    read_experiment "$name"
    if ! has_labels train && { has_specialists "$models" || [[ $cuts == auto || $cuts == speakers ]]; }; then
      note "leaving out $name: the training shows have no labels"
    elif [ "$routing" = labels ] && ! has_labels test; then
      note "leaving out $name: the test shows have no labels"
    else
      selected+=("$name")
    fi
  done
}

can_recognise() { ((${#selected[@]})); }

specialists_in_use() {
  local name
  for name in "${selected[@]}"; do
    read_experiment "$name"
    if has_specialists "$models"; then echo "$models"; fi
  done | sort -u
}

speakers_in_use() {
  local name
  for name in "${selected[@]}"; do
    read_experiment "$name"
    if [ "$cuts" = speakers ]; then return; fi
  done
  false
}

data_of_set() {
  case $1 in
    *-given) echo "data/${1%-*}" ;;
    *-*) echo "exp/segments/${1#*-}/${1%-*}" ;;
    *) echo "data/$1" ;;
  esac
}
