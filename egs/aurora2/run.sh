#!/usr/bin/env bash
# Connected digits in noise, from audio to the word-accuracy tables of Tu, Wu and Hung, "Associative Cepstral
# Statistics Normalization Techniques for Robust Speech Recognition". Results go to exp/results.md.
# The speech is Aurora-2 if you have it (--corpus), or else the open digits, or else synthetic.
#
# Usage: run.sh [options]
#   --systems LIST               comma list of systems and groups of conf/systems.yaml, such as paper [default]
#   --corpus-set NAME            the open benchmark: open-digits (six men, in training and test alike), or an4-digits
#                                (84 speakers, cross-validated) [open-digits]
#   --test-noise KIND            original, or stationary: Gaussian noise of each test noise's spectrum [original]
#   --speech-level KIND          random, from 55 to 65 dB for each string, or fixed at 60 dB [random]
#   --training clean|multi       the training set [clean]
#   --recogniser NAME            the models: reference (Hirsch and Pearce's), paper (20 Gaussians a state), or small,
#                                which suits the open digits [paper with --corpus, else small]

# `run` prints a command, and skips it if its output is up to date. --dry-run prints them all, ready to paste.
# The commands of stages 2 to 5 are in local/lib/systems.sh, in the same order.
# shellcheck disable=SC2154 # the grid's rows set the variables
set -euo pipefail
. "$(dirname "$0")/local/lib/recipe_stages.sh"
. "$(dirname "$0")/local/lib/grid.sh"
. "$(dirname "$0")/local/lib/systems.sh"
systems=default
corpus_set=open-digits
test_noise=original
speech_level=random
training=clean
recogniser=

start_recipe 'systems corpus_set test_noise speech_level training recogniser' "$@"
models=$recogniser # the grid's rows use that name for the system whose models they borrow
[[ $models =~ ^(reference|paper|small|)$ ]] || die "--recogniser takes reference, paper or small, not '$models'"
[[ $models/$backend != reference/kaldi ]] || die "Kaldi's scripts cannot tie the short pause; use --backend embedded"
select_systems conf/systems.yaml "$systems"
prepare=(prepare-aurora2 --training="$training")
if [ "$test_noise" != original ]; then prepare+=(--test-noise="$test_noise"); fi
if [ "$speech_level" != random ]; then prepare+=(--speech-level="$speech_level"); fi
case $corpus_set in
  open-digits) choose_corpus 'fsdd noise' 'open digits' "${prepare[@]}" ;;
  an4-digits)
    prepare+=(--corpus-set=an4-digits)
    choose_corpus 'an4 noise' 'AN4 digits' "${prepare[@]}"
    [[ $corpus_name == 'AN4 digits'* ]] || die "data holds $corpus_name, not an4-digits; start from --stage 0" ;;
  *) die "--corpus-set takes open-digits or an4-digits, not '$corpus_set'" ;;
esac
all_parts=$(parts_of data)
if [[ -z $models && $kind == licensed ]]; then models=paper; fi
case ${models:=small} in
  reference) lang_config=conf/lang.reference.conf config=conf/train.reference.conf ;;
  paper) lang_config=conf/lang.conf config=conf/train.licensed.conf ;;
  small) lang_config=conf/lang.conf config=conf/train.conf ;;
esac
if [[ $models/$kind == small/synthetic ]]; then config=conf/train.synthetic.conf; fi
tune_config=conf/tune.conf
if [[ $corpus_name == 'AN4 digits'* ]]; then
  plan_runs 4 # next_system now goes through the four folds of each system
  tune_config=conf/tune.an4-digits.conf
fi

if at_stage 0 "data"; then
  run --reads "$source" kaldi-plugins "${prepare[@]}" "${corpus_options[@]}" --verbose=-1 data
fi

if at_stage 1 "whole-word lexicon and topology"; then
  if [ "$backend" = kaldi ]; then
    run local/kaldi/prepare_lang.sh data/dict/lexicon.txt exp/lang
  else
    run kaldi-plugins prepare-lang --config="$lang_config" data/dict/lexicon.txt exp/lang
  fi
fi

if at_stage 2 "filter banks, and the stages on audio"; then
  for each in "${runs[@]}"; do
    enter_run "$each"
    make_filter_banks
    apply_audio_stages
  done
fi

if at_stage 3 "front ends"; then
  while next_system; do (
    make_own_spectrum
    apply_feature_stages
  ) & done
fi

if at_stage 4 "training"; then
  while next_system; do
    if is_retrained; then train_recogniser "$config" & fi
  done
fi

if at_stage 5 "word penalty on the development set, then decoding"; then
  while next_system; do
    if is_retrained && has_dev_set; then tune_word_penalty "$tune_config" & fi
  done
  while next_system; do decode_test_set & done
fi

if at_stage 6 "tables and plots"; then
  run_always kaldi-plugins report-aurora2 --backend="$backend" --training="$training" --recogniser="$models" \
    ${against:+"--against=$against"} --decode-config=conf/decode.conf conf/systems.yaml "$systems" data exp
fi
