#!/usr/bin/env bash
# AN4's spelled words and numbers, trained on one clean headset and tested on other, simulated microphones:
# CDCN after Baumgärtner, Mel-MVDR with VTLN after Wölfel, and word confidence after Kopp.
# The speech is AN4 (--download, or --corpus), or else synthetic. Results go to exp/results.md.
#
# Usage: run.sh [options]
#   --systems LIST               comma list of systems and groups of conf/systems.yaml [default]
#   --folds N                    also cross-validate over all speakers, in N folds [0]
set -euo pipefail
. "$(dirname "$0")/local/lib/recipe.sh"
. "$(dirname "$0")/local/lib/systems.sh"
systems=default
folds=0

start_recipe 'systems folds' "$@"
((folds != 1)) || die "--folds takes 2 or more"
data=data exp=exp lang=exp/lang
select_systems "$systems"

if at_stage 0 "data, through the microphones of conf/microphones.yaml"; then
  prepare_corpus 'an4 noise' conf/microphones.yaml -- prepare-an4 --microphones=conf/microphones.yaml
fi

if at_stage 1 "lexicon, topology and language model"; then
  once "$lang" data/dict data/lm.arpa conf/{lang,kaldi}.conf -- prepare_language data/dict/lexicon.txt "$lang" data/lm.arpa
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

# A fold has no development set, so all systems decode with the settings of conf/decode.conf.
make_fold() {
  kaldi-plugins copy-data-dir --fold="$1" --num-folds="$folds" --exclude data/all "$data/train"
  kaldi-plugins copy-data-dir --fold="$1" --num-folds="$folds" data/all_test "$data/test"
}

if ((folds)) && at_stage 6 "cross-validation"; then
  for fold in $(seq "$folds"); do
    exp=exp/folds/$fold data=exp/folds/$fold/corpus
    once "$data" data/all data/all_test "$folds" -- make_fold "$fold"
    select_systems "$systems"
    make_shared_features
    for work in apply_front_end train_system decode_system; do for_each_system "$work"; done
  done
  data=data exp=exp
fi

# The development speakers are new to the acoustic model, and the test speakers to both models.
if is_selected cms && at_stage 7 "word confidence"; then
  dir=exp/cms/confidence
  search=(--config conf/decode.conf --config exp/cms/tune/decode.conf)
  inputs=(exp/cms/model conf/decode.conf exp/cms/tune/decode.conf)
  once "$dir/model" exp/cms/dev data/train/text "${inputs[@]}" -- \
    step train_confidence "${search[@]}" exp/cms/model "$lang" data/train/text exp/cms/dev "$dir/model"
  for pair in histogram:histogram confidence:combined; do
    once "$dir/${pair%:*}" "$dir/model" exp/cms/test "${inputs[@]}" -- step apply_confidence "${search[@]}" \
      --method "${pair#*:}" "$dir/model/model.npz" exp/cms/model "$lang" exp/cms/test "$dir/${pair%:*}"
  done
fi

make_plots() {
  local name
  rm -f exp/plots/*.png
  name=$(sed -n 's/^name //p' data/corpus)
  if is_selected cdcn; then
    kaldi-plugins plot-cdcn --corpus="$name" --input=fbank --mfcc-config=conf/mfcc.conf \
      --microphones=conf/microphones.yaml exp/cdcn/frontend/model.npz exp/fbank/test exp/plots
  fi
  if is_selected mel-mvdr; then
    kaldi-plugins plot-envelopes --corpus="$name" --config=conf/mfcc.conf scp:data/train/wav.scp exp/plots/envelopes.png
  fi
  if is_selected mel-mvdr-vtln; then
    kaldi-plugins plot-warps --title="Mel-MVDR warps of the training speakers: $name" \
      exp/mel-mvdr-vtln/raw/train/spk2warp data/train/spk2gender exp/plots/warps.png
  fi
}

if at_stage 8 "tables and plots"; then
  once exp/plots "${selected[*]}" exp/fbank/test exp/cdcn/frontend exp/mel-mvdr-vtln/raw/train -- make_plots
  kaldi-plugins report-an4 --backend="$backend" --folds="$folds" conf/systems.yaml "$systems" data exp
fi
