#!/usr/bin/env bash
# Connected digits in noise, from audio to the word-accuracy tables of Tu, Wu and Hung, "Associative Cepstral
# Statistics Normalization Techniques for Robust Speech Recognition". Results go to exp/results.md.
# The speech is Aurora-2 if you have it (--corpus), or else the open digits, or else synthetic.
#
# Usage: run.sh [options]
#   --systems LIST               comma list of systems and groups of conf/systems.yaml, such as paper [default]
#   --training clean|multi       the training set [clean]
#   --recogniser NAME            the models: reference (Hirsch and Pearce's), paper (20 Gaussians a state), or small,
#                                which suits the open digits [paper with --corpus, else small]

# `run` prints a command, and skips it if its output is up to date. --dry-run prints them all, ready to paste.
# shellcheck disable=SC2154 # the grid's rows set the variables
set -euo pipefail
. "$(dirname "$0")/local/lib/recipe_stages.sh"
. "$(dirname "$0")/local/lib/grid.sh"
systems=default
training=clean
recogniser=

start_recipe 'systems training recogniser' "$@"
models=$recogniser # the grid's rows use that name for the system whose models they borrow
[[ $models =~ ^(reference|paper|small|)$ ]] || die "--recogniser takes reference, paper or small, not '$models'"
[[ $models/$backend != reference/kaldi ]] || die "Kaldi's scripts cannot tie the short pause; use --backend embedded"
select_systems conf/systems.yaml "$systems"
choose_corpus 'fsdd noise' 'open digits' prepare-aurora2 --training="$training"
all_parts=$(parts_of data)
if [[ -z $models && $kind == licensed ]]; then models=paper; fi
case ${models:=small} in
  reference) lang_config=conf/lang.reference.conf config=conf/train.reference.conf ;;
  paper) lang_config=conf/lang.conf config=conf/train.licensed.conf ;;
  small) lang_config=conf/lang.conf config=conf/train.conf ;;
esac
if [[ $models/$kind == small/synthetic ]]; then config=conf/train.synthetic.conf; fi

if at_stage 0 "data"; then
  run --reads "$source" kaldi-plugins prepare-aurora2 --training="$training" "${corpus_options[@]}" --verbose=-1 data
fi

if at_stage 1 "whole-word lexicon and topology"; then
  if [ "$backend" = kaldi ]; then
    run local/kaldi/prepare_lang.sh data/dict/lexicon.txt exp/lang
  else
    run kaldi-plugins prepare-lang --config="$lang_config" data/dict/lexicon.txt exp/lang
  fi
fi

if at_stage 2 "filter banks, and the stages on audio"; then
  for part in $all_parts; do
    run kaldi-plugins copy-data-dir "data/$part" "exp/fbank/$part" \&\& \
      local/make_fbank.sh --nj "$nj" --cmd "$cmd" --fbank-config conf/mfcc.conf --compress false "exp/fbank/$part"
  done
  for system in "${selected[@]}"; do
    read_system "$system"
    src=data
    while next_method audio; do
      dst=exp/audio/$folder
      for part in $parts; do
        case $method in
          restore) run local/restore_data.sh --nj "$nj" --cmd "$cmd" "${method_options[@]}" "$src/$part" "$dst/$part" ;;
          *) run local/apply_stage.sh --nj "$nj" --cmd "$cmd" "${method_options[@]}" "$method" "$src/$part" "$dst/$part" ;;
        esac
      done
      src=$dst
    done
  done
fi

if at_stage 3 "front ends"; then
  while next_system; do (
    dir=exp/$system
    case $starts_from in
      fbank) src=exp/fbank ;;
      own-spectrum) src=$dir/raw ;;
      audio) src=$audio ;;
    esac

    if $vtln; then
      run local/train_warp_gmm.sh --nj "$nj" --cmd "$cmd" --envelope "$envelope" "${feature_options[@]}" \
        "$audio/train" "$dir/vtln/model.npz"
      for part in $parts; do
        run kaldi-plugins copy-data-dir "$audio/$part" "$dir/warped/$part" \&\& \
          local/estimate_warps.sh --nj "$nj" --cmd "$cmd" "$dir/vtln/model.npz" "$dir/warped/$part"
      done
      audio=$dir/warped
    fi

    for part in $parts; do
      if [ "$envelope" != fft ]; then
        run kaldi-plugins copy-data-dir "$audio/$part" "$dir/raw/$part" \&\& \
          local/make_mvdr.sh --nj "$nj" --cmd "$cmd" --output fbank --envelope "$envelope" --compress false \
          "${feature_options[@]}" "$dir/raw/$part"
      elif [ "$starts_from" = own-spectrum ]; then
        run kaldi-plugins copy-data-dir "$audio/$part" "$dir/raw/$part" \&\& \
          local/make_fbank.sh --nj "$nj" --cmd "$cmd" --fbank-config conf/mfcc.conf --compress false \
          "${feature_options[@]}" "$dir/raw/$part"
      fi
    done

    # The row's `stage`, or each of its `stages`. The last one writes $dir/train, $dir/dev and $dir/test.
    while next_method features; do
      dst=$dir${folder:+/$folder} model=$dst/frontend/model.npz
      if $has_model; then
        case $method in
          cepstral_norm) run local/train_codebook.sh --nj "$nj" --cmd "$cmd" "${trainer_options[@]}" "$src/train" "$model" ;;
          cdcn | vts) run local/train_cdcn.sh --nj "$nj" --cmd "$cmd" "${trainer_options[@]}" "$src/train" "$model" ;;
          robust_frontend)
            run local/train_robust_frontend.sh --nj "$nj" --cmd "$cmd" "${trainer_options[@]}" "$src/train" "$model" ;;
          *) run local/train_stage.sh --nj "$nj" --cmd "$cmd" "${trainer_options[@]}" "$method" "$src/train" "$model" ;;
        esac
      fi
      for part in $parts; do
        options_for "$part"
        case $method in
          cepstral_norm)
            if $has_model; then options+=(--codebook "$model"); fi
            run local/apply_cepstral_norm.sh --nj "$nj" --cmd "$cmd" "${options[@]}" "$src/$part" "$dst/$part" ;;
          cdcn) run local/apply_cdcn.sh --nj "$nj" --cmd "$cmd" "${options[@]}" "$model" "$src/$part" "$dst/$part" ;;
          vts) run local/apply_vts.sh --nj "$nj" --cmd "$cmd" "${options[@]}" "$model" "$src/$part" "$dst/$part" ;;
          robust_frontend)
            run local/apply_robust_frontend.sh --nj "$nj" --cmd "$cmd" "${options[@]}" "$model" "$src/$part" "$dst/$part" ;;
          *)
            model_options "$model"
            run local/apply_stage.sh --nj "$nj" --cmd "$cmd" "${options[@]}" "$method" "${with_model[@]}" \
              "$src/$part" "$dst/$part" ;;
        esac
      done
      src=$dst
    done
  ) & done
fi

if at_stage 4 "training"; then
  while next_system; do
    is_retrained || continue
    dir=exp/$system
    if [ "$backend" = kaldi ]; then
      run local/kaldi/train_gmm_hmm.sh --nj "$nj" --cmd "$cmd" --config "$config" "$dir/train" exp/lang "$dir/model" &
    else
      run local/train_gmm_hmm.sh --nj "$nj" --cmd "$cmd" --config "$config" "$dir/train" exp/lang "$dir/model" \&\& \
        kaldi-plugins make-graph exp/lang "$dir/model/final.mdl" "$dir/model/HCLG.fst" &
    fi
  done
fi

if at_stage 5 "word penalty on the development set, then decoding"; then
  while next_system; do
    if ! is_retrained || [[ $parts != *dev* ]]; then continue; fi
    dir=exp/$system
    if [ "$backend" = kaldi ]; then
      run local/kaldi/tune_decoder.sh --nj "$nj" --cmd "$cmd" "$dir/model" exp/lang "$dir/dev" "$dir/tune" &
    else
      run local/tune_decoder.sh --nj "$nj" --cmd "$cmd" --config conf/decode.conf --config conf/tune.conf \
        "$dir/model" exp/lang "$dir/dev" "$dir/tune" &
    fi
  done
  while next_system; do
    dir=exp/$system tuned=()
    if [[ $all_parts == *dev* ]]; then tuned=(--config "exp/$recogniser/tune/decode.conf"); fi
    if [ "$backend" = kaldi ]; then
      run local/kaldi/decode_gmm.sh --nj "$nj" --cmd "$cmd" "${tuned[@]}" \
        "exp/$recogniser/model" exp/lang "$dir/test" "$dir/decode" &
    else
      run local/decode_gmm.sh --nj "$nj" --cmd "$cmd" --config conf/decode.conf "${tuned[@]}" \
        "exp/$recogniser/model" exp/lang "$dir/test" "$dir/decode" &
    fi
  done
fi

if at_stage 6 "tables and plots"; then
  run_always kaldi-plugins report-aurora2 --backend="$backend" --training="$training" --recogniser="$models" \
    --decode-config=conf/decode.conf conf/systems.yaml "$systems" data exp
fi
