#!/usr/bin/env bash
# Connected digits in noise, from audio to the word-accuracy tables of Tu, Wu and Hung, "Associative Cepstral
# Statistics Normalization Techniques for Robust Speech Recognition". Results go to exp/results.md.
# The speech is Aurora-2 if you have it (--corpus), or else the open digits, or else synthetic.
#
# Usage: run.sh [options]
#   --systems LIST               comma list of systems and groups of conf/systems.yaml, such as paper [default]
#   --training clean|multi       the training set [clean]
set -euo pipefail
. "$(dirname "$0")/local/lib/recipe.sh"
. "$(dirname "$0")/local/lib/systems.sh"
systems=default
training=clean

start_recipe 'systems training' "$@"
data=data exp=exp lang=exp/lang
select_systems "$systems"

if at_stage 0 "data"; then
  prepare_corpus 'fsdd noise' -- prepare-aurora2 --training="$training"
fi

if at_stage 1 "whole-word lexicon and topology"; then
  once "$lang" data/dict conf/{lang,kaldi}.conf -- prepare_language data/dict/lexicon.txt "$lang"
fi

if at_stage 2 "filter-bank features"; then
  make_shared_features
fi

if at_stage 3 "front ends"; then
  for_each_system apply_front_end
fi

if at_stage 4 "training"; then
  for_each_system train_system
fi

if at_stage 5 "word penalty on the development set, then decoding"; then
  for_each_system decode_system
fi

if at_stage 6 "tables and plots"; then
  kaldi-plugins report-aurora2 --backend="$backend" conf/systems.yaml "$systems" data exp
fi
