#!/usr/bin/env bash
# AN4's spelled words and numbers, trained on one clean headset and tested on other, simulated microphones:
# CDCN after Baumgärtner, Mel-MVDR with VTLN after Wölfel, and word confidence after Kopp.
# The speech is AN4 (--download, or --corpus), or else synthetic. Results go to exp/results.md.
#
# Usage: run.sh [options]
#   --systems LIST               comma list of systems and groups of conf/systems.yaml [default]
#   --folds N                    also cross-validate over all speakers, in N folds [0]
#   --swaps LIST                 for --backend kaldi: stages to swap into a stock recipe with SAT and a TDNN, such as
#                                restore,cdcn-retrained [default]. Given alone, --systems or --swaps runs only its part
#   --recognisers LIST           the Kaldi systems that the swaps meet [tri,lda,sat,tdnn]

# `run` prints a command, and skips it if its output is up to date. --dry-run prints them all, ready to paste.
# The commands of stages 2 to 5 are in local/lib/systems.sh, in the same order.
# shellcheck disable=SC2154 # the grid's rows set the variables
set -euo pipefail
. "$(dirname "$0")/local/lib/recipe_stages.sh"
. "$(dirname "$0")/local/lib/grid.sh"
. "$(dirname "$0")/local/lib/systems.sh"
. "$(dirname "$0")/local/lib/swaps.sh"
systems=
swaps=
recognisers=tri,lda,sat,tdnn
folds=0
fold=0

start_recipe 'systems swaps recognisers folds fold' "$@"
((folds != 1)) || die "--folds takes 2 or more"
if [ -z "$systems$swaps" ]; then
  systems=default
  if [ "$backend" = kaldi ]; then swaps=default; fi
fi
if [ -n "$systems" ]; then select_systems conf/systems.yaml "$systems"; fi
# --against names a swap if no systems are chosen.
if [ -n "$systems" ]; then against_swap=; else against_swap=${against:-}; fi
if [ -n "$swaps" ]; then select_swaps conf/swaps.conf "$swaps,$against_swap"; fi
choose_corpus 'an4 noise' AN4 prepare-an4 --microphones=conf/microphones.yaml
all_parts=$(parts_of data)
# A fold has no development set, so all its systems decode with the settings of conf/decode.conf.
if ((fold)); then exp=exp/folds/$fold data=exp/folds/$fold/corpus all_parts="train test"; fi

# make_fold N holds that part of all speakers out for testing.
make_fold() {
  local dir=exp/folds/$1/corpus
  run --makes "$dir" kaldi-plugins copy-data-dir --fold="$1" --num-folds="$folds" --exclude data/all "$dir/train" \&\& \
    kaldi-plugins copy-data-dir --fold="$1" --num-folds="$folds" data/all_test "$dir/test"
}

if at_stage 0 "data, through the microphones of conf/microphones.yaml"; then
  run --reads "$source" \
    kaldi-plugins prepare-an4 --microphones=conf/microphones.yaml "${corpus_options[@]}" --verbose=-1 data
fi

if at_stage 1 "lexicon, topology and language model"; then
  if [ "$backend" = kaldi ]; then
    run local/kaldi/prepare_lang.sh --arpa data/lm.arpa data/dict/lexicon.txt exp/lang
  else
    run kaldi-plugins prepare-lang --config=conf/lang.conf data/dict/lexicon.txt exp/lang
  fi
fi

if [ -z "$systems" ] && ((stage < 9)); then stage=9; fi

if at_stage 2 "filter banks, and the stages on audio"; then
  make_filter_banks
  for system in "${selected[@]}"; do
    read_system "$system"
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
    if is_retrained; then train_recogniser "$(config_for_corpus train)" --arpa=data/lm.arpa & fi
  done
fi

if at_stage 5 "word penalty on the development set, then decoding"; then
  while next_system; do
    if is_retrained && has_dev_set; then tune_word_penalty & fi
  done
  while next_system; do decode_test_set & done
fi

if ((folds)) && at_stage 6 "cross-validation: stages 2 to 5 for each fold"; then
  for fold in $(seq "$folds"); do
    make_fold "$fold"
    run_again --systems "$systems" --against "$against" --fold "$fold" --stage 2 --stop-stage 5
  done
fi

# The development speakers are new to the acoustic model, and the test speakers to both models.
if is_selected cms && at_stage 7 "word confidence"; then
  dir=exp/cms/confidence search=(--config conf/decode.conf --config exp/cms/tune/decode.conf)
  run local/train_confidence.sh --nj "$nj" --cmd "$cmd" "${search[@]}" \
    exp/cms/model exp/lang data/train/text exp/cms/dev "$dir/model"
  run local/apply_confidence.sh --nj "$nj" --cmd "$cmd" "${search[@]}" --method histogram \
    "$dir/model/model.npz" exp/cms/model exp/lang exp/cms/test "$dir/histogram"
  run local/apply_confidence.sh --nj "$nj" --cmd "$cmd" "${search[@]}" --method combined \
    "$dir/model/model.npz" exp/cms/model exp/lang exp/cms/test "$dir/confidence"
fi

if at_stage 8 "tables and plots"; then
  plots=()
  if is_selected cdcn; then
    plots+=(\&\& kaldi-plugins plot-cdcn --corpus="$corpus_name" --input=fbank --mfcc-config=conf/mfcc.conf
      --microphones=conf/microphones.yaml exp/cdcn/frontend/model.npz exp/fbank/test exp/plots)
  fi
  if is_selected mel-mvdr; then
    plots+=(\&\& kaldi-plugins plot-envelopes --corpus="$corpus_name" --config=conf/mfcc.conf
      scp:data/train/wav.scp exp/plots/envelopes.png)
  fi
  if is_selected mel-mvdr-vtln; then
    plots+=(\&\& kaldi-plugins plot-warps --title="Mel-MVDR warps of the training speakers: $corpus_name"
      exp/mel-mvdr-vtln/raw/train/spk2warp data/train/spk2gender exp/plots/warps.png)
  fi
  run --makes exp/plots mkdir -p exp/plots \&\& find exp/plots -name '*.png' -delete "${plots[@]}"
  run_always kaldi-plugins report-an4 --backend="$backend" --folds="$folds" ${against:+"--against=$against"} \
    conf/systems.yaml "$systems" data exp
fi

# Stages 9 to 14.
if [ -n "$swaps" ]; then . ./swaps.sh; fi
