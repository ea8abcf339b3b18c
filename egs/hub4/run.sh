#!/usr/bin/env bash
# From an uncut radio show to a scored transcript: segmentation by classes of acoustic conditions, and
# recognisers that MLLR adapts to them, after a Karlsruhe thesis on HUB-4 1995. Results go to exp/results.md.
# The shows are HUB-4 (--corpus), or else assembled from open corpora (--download), or else synthetic.
#
# Usage: run.sh [options]
#   --systems LIST               comma list of experiments in conf/systems.txt [all]
#   --lexicon FILE, --lm FILE    a lexicon and an ARPA model; without them HUB-4 is only segmented
set -euo pipefail
. "$(dirname "$0")/local/lib/recipe.sh"
. "$(dirname "$0")/local/lib/broadcast.sh"
systems=all
lexicon=
lm=

started_in=$PWD
start_recipe 'systems lexicon lm' "$@"
locate_language "$started_in"
lang=exp/lang
require_experiments "$systems"

if at_stage 0 "shows"; then
  prepare_corpus 'an4 music noise' -- prepare-hub4
fi
select_experiments "$systems"

# train_classes NAME
train_classes() {
  local dir=exp/classes/$1 config options
  config=$(config_for_corpus segmenter)
  case $1 in
    auto | manual) options=(--classes "$1") ;;
    marked) options=(--classes manual --manual-classes bandwidth-music) ;;
    tree) options=(--questions without-sex --num-classes 3) ;;
  esac
  # Specialists are only ever given speech, and whole segments are easy to classify.
  if has_specialists "$1"; then options+=(--labels exp/classes/speech.labels --augment 1); fi
  once "$dir" data/train "$config" -- step train_segmenter --config "$config" "${options[@]}" data/train "$dir/model.npz"
}

if has_labels train && at_stage 1 "classes and their models"; then
  mkdir -p exp/classes
  awk '$4 != "-"' data/train/labels >exp/classes/speech.labels
  # shellcheck disable=SC2046 # one word a name
  in_parallel "$nj" train_classes auto manual $(specialists_in_use)
fi

# segment_shows CLASSES/PART
segment_shows() {
  local model=exp/classes/${1%/*}/model.npz
  if [[ $1 == bic/* ]]; then model=; fi
  once "exp/segments/$1" "data/${1#*/}" "$model" -- \
    step segment_data ${model:+--model "$model"} "data/${1#*/}" "exp/segments/$1"
}

if at_stage 2 "segmentation"; then
  if has_labels train; then in_parallel "$nj" segment_shows {auto,manual}/{dev,test}; fi
  in_parallel "$nj" segment_shows bic/{dev,test}
fi

if can_recognise && at_stage 3 "lexicon, topology and language model"; then
  once "$lang" "$lexicon" "$lm" conf/{lang,kaldi}.conf -- prepare_language "$lexicon" "$lang" "$lm"
fi

if can_recognise && at_stage 4 "features and front ends"; then
  for_each_experiment make_experiment_features
fi

if can_recognise && at_stage 5 "training on clean speech"; then
  for_each_experiment train_on_clean_speech
fi

if can_recognise && at_stage 6 "adaptation to the training shows"; then
  for_each_experiment adapt_to_shows
fi

if can_recognise && at_stage 7 "word penalty on the development show, then decoding"; then
  for_each_experiment decode_experiment
fi

if at_stage 8 "tables and plots"; then
  kaldi-plugins report-hub4 --backend="$backend" conf/systems.txt data exp "${selected[@]}"
fi
