#!/usr/bin/env bash
# From an uncut radio show to a scored transcript: segmentation by classes of acoustic conditions, and
# recognisers that MLLR adapts to them, after a Karlsruhe thesis on HUB-4 1995. Results go to exp/results.md.
# The shows are HUB-4 (--corpus), or else assembled from open corpora (--download), or else synthetic.
#
# Usage: run.sh [options]
#   --systems LIST               comma list of experiments in conf/systems.txt [all]
#   --lexicon FILE, --lm FILE    a lexicon and an ARPA model; without them HUB-4 is only segmented
#   --studies                    also that thesis's sections 5.1 and 5.4, on features and insertions

# `run` prints a command, and skips it if its output is up to date. --dry-run prints them all, ready to paste.
set -euo pipefail
. "$(dirname "$0")/local/lib/recipe_stages.sh"
. "$(dirname "$0")/local/lib/experiments.sh"
systems=all
lexicon=
lm=
studies=false

started_in=$PWD
start_recipe 'systems lexicon lm studies' "$@"
locate_language "$started_in"
require_experiments "$systems"
include_reference
choose_corpus 'an4 music noise' 'open shows' prepare-hub4

if at_stage 0 "shows"; then
  run --reads "$source" kaldi-plugins prepare-hub4 "${corpus_options[@]}" --verbose=-1 data
fi
select_experiments "$systems"
tests=$(test_parts)

if has_labels train && at_stage 1 "classes and their models"; then
  config=$(config_for_corpus segmenter)
  for classes in auto manual $(specialists_in_use); do
    case $classes in
      auto | manual) options=(--classes "$classes") ;;
      marked) options=(--classes manual --manual-classes bandwidth-music) ;;
      tree) options=(--questions without-sex --num-classes 3) ;;
    esac
    # Specialists are only ever given speech, and whole segments are easy to classify.
    if has_specialists "$classes"; then
      # shellcheck disable=SC2016 # awk's
      run --makes exp/classes/speech mkdir -p exp/classes/speech \&\& \
        awk '$4 != "-" {print > "exp/classes/speech/labels"}' data/train/labels
      options+=(--labels exp/classes/speech/labels --augment 1)
    fi
    run local/train_segmenter.sh --nj "$nj" --cmd "$cmd" --config "$config" "${options[@]}" \
      data/train "exp/classes/$classes/model.npz" &
    wait_for_turn
  done
  if $studies; then
    for name in {manual,auto}-{mel,stacked,deltas}; do
      run local/train_segmenter.sh --nj "$nj" --cmd "$cmd" --config "$config" --augment 0 \
        --classes "${name%-*}" --features "${name#*-}" data/train "exp/studies/$name/model.npz" &
      wait_for_turn
    done
  fi
  wait_for_all
fi

if at_stage 2 "segmentation"; then
  for classes in auto manual shipped bic; do
    case $classes in
      auto | manual) if has_labels train; then model=exp/classes/$classes/model.npz; else continue; fi ;;
      shipped) model=shipped ;;
      bic) model=none ;;
    esac
    for part in dev $tests; do
      run local/segment_data.sh --nj "$nj" --cmd "$cmd" --model "$model" "data/$part" "exp/segments/$classes/$part" &
      wait_for_turn
    done
  done
  if speakers_in_use; then
    for part in $tests; do
      run local/segment_data.sh --nj "$nj" --cmd "$cmd" --model exp/classes/auto/model.npz --speakers auto \
        "data/$part" "exp/segments/speakers/$part" &
      wait_for_turn
    done
  fi
  wait_for_all
fi

if can_recognise && at_stage 3 "lexicon, topology and language model"; then
  if [ "$backend" = kaldi ]; then
    run local/kaldi/prepare_lang.sh --arpa "$lm" "$lexicon" exp/lang
  else
    run kaldi-plugins prepare-lang --config=conf/lang.conf "$lexicon" exp/lang
  fi
fi

if can_recognise && at_stage 4 "features and front ends"; then
  for experiment in "${selected[@]}"; do
    read_experiment "$experiment"
    sets=(clean dev)
    if [ "$models" != clean ]; then sets+=(train); fi
    for part in $tests; do
      sets+=("$restored$part-$cuts")
      if [ -n "$restored" ]; then run local/restore_data.sh --nj "$nj" --cmd "$cmd" "data/$part" "exp/restored/$part"; fi
    done
    for set in "${sets[@]}"; do
      plain=${set#restored-} audio=()
      if [ "$plain" != "$set" ]; then audio=("--wav-scp=exp/restored/${plain%-*}/wav.scp"); fi
      if [[ $set == *-speakers ]]; then # as in Kaldi's recipes, the decoder applies each speaker's statistics
        run --reads "${audio:+exp/restored/${plain%-*}}" \
          kaldi-plugins copy-data-dir "${audio[@]}" "$(data_of_set "$plain")" "$features/$set" \&\& \
          local/make_mfcc.sh --nj "$nj" --cmd "$cmd" "$features/$set" \&\& \
          local/compute_cmvn_stats.sh --cmd "$cmd" "$features/$set"
        continue
      fi
      run --reads "${audio:+exp/restored/${plain%-*}}" \
        kaldi-plugins copy-data-dir "${audio[@]}" "$(data_of_set "$plain")" "exp/fbank/$set" \&\& \
        local/make_fbank.sh --nj "$nj" --cmd "$cmd" --fbank-config conf/mfcc.conf --compress false "exp/fbank/$set"
      if [ "$front_end" = cms ]; then
        run local/apply_cepstral_norm.sh --nj "$nj" --cmd "$cmd" --compression-method=3 "exp/fbank/$set" "$features/$set"
      else
        run "local/train_$front_end.sh" --nj "$nj" --cmd "$cmd" exp/fbank/clean "$features/frontend/model.npz"
        run "local/apply_$front_end.sh" --nj "$nj" --cmd "$cmd" --compression-method=3 \
          "$features/frontend/model.npz" "exp/fbank/$set" "$features/$set"
      fi
    done
  done
fi

if can_recognise && at_stage 5 "training on clean speech"; then
  config=$(config_for_corpus train)
  for experiment in "${selected[@]}"; do
    read_experiment "$experiment"
    dir=$features/models-clean
    if [ "$backend" = kaldi ]; then
      run local/kaldi/train_gmm_hmm.sh --nj "$nj" --cmd "$cmd" --config "$config" "$features/clean" exp/lang "$dir"
    else
      run local/train_gmm_hmm.sh --nj "$nj" --cmd "$cmd" --config "$config" "$features/clean" exp/lang "$dir" \&\& \
        kaldi-plugins make-graph --arpa="$lm" exp/lang "$dir/final.mdl" "$dir/HCLG.fst"
    fi
  done
fi

# route SET labels|classifier finds each segment's specialist, if the experiment has any, and sets the flags for that.
route() {
  local dir=exp/routes/$models-$2/$1 classifier=exp/classes/$models/model.npz data
  utt2class=() specialists=()
  has_specialists "$models" || return 0
  data=$(data_of_set "$1") utt2class=(--utt2class "$dir/utt2class")
  specialists=("${utt2class[@]}" --class-models "$recogniser/classes")
  if [ "$2" = labels ]; then
    run --makes "$dir" mkdir -p "$dir" \&\& \
      kaldi-plugins label-segments --verbose=-1 "$classifier" "data/${1%-*}/labels" "$data/segments" "$dir/utt2class"
  else
    run local/classify_audio.sh --nj "$nj" --cmd "$cmd" "$classifier" "$data" "$dir"
  fi
}

if can_recognise && at_stage 6 "adaptation to the training shows"; then
  for experiment in "${selected[@]}"; do
    read_experiment "$experiment"
    [ "$models" != clean ] || continue
    route train labels
    if [ "$backend" = kaldi ]; then
      run local/kaldi/adapt_gmm.sh --nj "$nj" --cmd "$cmd" "${utt2class[@]}" \
        "$features/models-clean" exp/lang "$features/train" "$recogniser"
    else
      run local/adapt_gmm.sh --nj "$nj" --cmd "$cmd" --config conf/mllr.conf "${utt2class[@]}" \
        "$features/models-clean" exp/lang "$features/train" "$recogniser"
    fi
  done
fi

if can_recognise && at_stage 7 "word penalty on the development show, then decoding"; then
  search=$(config_for_corpus decode)
  for experiment in "${selected[@]}"; do
    read_experiment "$experiment"
    tuned=$recogniser-tune/decode.conf
    route dev classifier
    if [ "$backend" = kaldi ]; then
      run local/kaldi/tune_decoder.sh --nj "$nj" --cmd "$cmd" "${specialists[@]}" \
        "$recogniser" exp/lang "$features/dev" "$recogniser-tune"
    else
      run local/tune_decoder.sh --nj "$nj" --cmd "$cmd" --config "$search" --config conf/tune.conf \
        "${specialists[@]}" "$recogniser" exp/lang "$features/dev" "$recogniser-tune"
      run local/train_confidence.sh --nj "$nj" --cmd "$cmd" --config "$search" --config "$tuned" \
        "${specialists[@]}" "$recogniser" exp/lang data/clean/text "$features/dev" "$recogniser-confidence"
    fi
    for part in $tests; do
      route "$part-$cuts" "$routing"
      speech=$features/$restored$part-$cuts dir=exp/$part/$experiment
      if [ "$part" = test ]; then dir=exp/$experiment; fi
      if [ "$backend" = kaldi ]; then
        run local/kaldi/decode_gmm.sh --nj "$nj" --cmd "$cmd" --config "$tuned" --ctm true "${specialists[@]}" \
          "${decoder_flags[@]}" "$recogniser" exp/lang "$speech" "$dir"
      else
        run local/apply_confidence.sh --nj "$nj" --cmd "$cmd" --config "$search" --config "$tuned" \
          "${specialists[@]}" "${decoder_flags[@]}" "$recogniser-confidence/model.npz" "$recogniser" exp/lang "$speech" "$dir"
      fi
    done
  done
fi

if at_stage 8 "tables and plots"; then
  run_always kaldi-plugins report-hub4 --backend="$backend" --studies="$studies" ${against:+"--against=$against"} \
    conf/systems.txt data exp "${selected[@]}"
fi
