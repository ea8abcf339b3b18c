# shellcheck shell=bash
# The commands that build one system of a grid, from audio to transcript, in the order that a recipe calls them.
# They read the corpus in $data and write under $exp. `next_system` or `read_system` of grid.sh chooses the system.
# shellcheck disable=SC2154 # grid.sh and the grid's rows set the variables

# $exp/fbank/PART, which the systems share.
make_filter_banks() {
  local part
  for part in $all_parts; do
    run kaldi-plugins copy-data-dir "$data/$part" "$exp/fbank/$part" \&\& \
      local/make_fbank.sh --nj "$nj" --cmd "$cmd" --fbank-config conf/mfcc.conf --compress false "$exp/fbank/$part"
  done
}

# $exp/audio/STAGE/PART, for a system whose chain starts with stages on audio.
apply_audio_stages() {
  local src dst part
  src=$data
  while next_method audio; do
    dst=$exp/audio/$folder
    for part in $parts; do
      case $method in
        restore) run local/restore_data.sh --nj "$nj" --cmd "$cmd" "${method_options[@]}" "$src/$part" "$dst/$part" ;;
        *) run local/apply_stage.sh --nj "$nj" --cmd "$cmd" "${method_options[@]}" "$method" "$src/$part" "$dst/$part" ;;
      esac
    done
    src=$dst
  done
}

# $exp/SYSTEM/raw/PART, for a system with other audio, another envelope or VTLN.
make_own_spectrum() {
  local dir=$exp/$system part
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
}

# The row's `stage`, or each of its `stages`. The last one writes $exp/SYSTEM/PART.
apply_feature_stages() {
  local dir=$exp/$system src dst model part
  case $starts_from in
    fbank) src=$exp/fbank ;;
    own-spectrum) src=$dir/raw ;;
    audio) src=$audio ;;
  esac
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
}

# train_recogniser CONFIG [OPTION...] makes $exp/SYSTEM/model. The options are those of make-graph.
train_recogniser() {
  local dir=$exp/$system config=$1
  if [ "$backend" = kaldi ]; then
    run local/kaldi/train_gmm_hmm.sh --nj "$nj" --cmd "$cmd" --config "$config" "$dir/train" exp/lang "$dir/model"
  else
    run local/train_gmm_hmm.sh --nj "$nj" --cmd "$cmd" --config "$config" "$dir/train" exp/lang "$dir/model" \&\& \
      kaldi-plugins make-graph "${@:2}" exp/lang "$dir/model/final.mdl" "$dir/model/HCLG.fst"
  fi
}

# tune_word_penalty [CONFIG] makes $exp/SYSTEM/tune/decode.conf, from the development set.
tune_word_penalty() {
  local dir=$exp/$system config=${1:-conf/tune.conf}
  if [ "$backend" = kaldi ]; then
    run local/kaldi/tune_decoder.sh --nj "$nj" --cmd "$cmd" --tune-config "$config" \
      "$dir/model" exp/lang "$dir/dev" "$dir/tune"
  else
    run local/tune_decoder.sh --nj "$nj" --cmd "$cmd" --config conf/decode.conf --config "$config" \
      "$dir/model" exp/lang "$dir/dev" "$dir/tune"
  fi
}

# $exp/SYSTEM/decode/text, by the system's own recogniser or the one that it borrows.
decode_test_set() {
  local dir=$exp/$system tuned=()
  if has_dev_set; then tuned=(--config "$exp/$recogniser/tune/decode.conf"); fi
  if [ "$backend" = kaldi ]; then
    run local/kaldi/decode_gmm.sh --nj "$nj" --cmd "$cmd" "${tuned[@]}" \
      "$exp/$recogniser/model" exp/lang "$dir/test" "$dir/decode"
  else
    run local/decode_gmm.sh --nj "$nj" --cmd "$cmd" --config conf/decode.conf "${tuned[@]}" \
      "$exp/$recogniser/model" exp/lang "$dir/test" "$dir/decode"
  fi
}

has_dev_set() { [[ $all_parts == *dev* ]]; }
