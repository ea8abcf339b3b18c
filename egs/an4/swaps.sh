# shellcheck shell=bash disable=SC2154,SC2086 # run.sh and conf/swaps.conf set the variables; Kaldi allows no spaces
# The end of run.sh on Kaldi: a stock recipe up to SAT and a chain TDNN, with one of our stages swapped in at a time.
# The swap NAME changes only the test data, and NAME-retrained the training data too. NAME-multi changes only the test
# data of systems that are trained on multi-condition data. Under exp/swaps:
#   data/NAME/PART, PART_hires     features; those of `stock` and `multi` are Kaldi's own
#   NAME/{tri,lda,sat,tdnn}        the systems trained on them, with their graphs and lattices
#   words/SWAP/SYSTEM              the transcripts

# Kaldi's scripts refuse more jobs than speakers.
jobs=(--nj "$((nj < 4 ? nj : 4))" --cmd "$cmd")
top=$exp/swaps
stock=$top/data/stock multi=$top/data/multi
resolutions=("")
if decodes_with tdnn; then resolutions+=(_hires); fi

# kaldi_mfcc <src-data> <data> makes <data> with 13 MFCCs, and for the TDNN <data>_hires with 40.
kaldi_mfcc() {
  for hires in "${resolutions[@]}"; do
    run utils/copy_data_dir.sh "$1" "$2$hires" \&\& \
      steps/make_mfcc.sh "${jobs[@]}" --mfcc-config "conf/mfcc$hires.conf" "$2$hires" \&\& \
      steps/compute_cmvn_stats.sh "$2$hires"
  done
}

if at_stage 9 "Kaldi's own features, of the headset and the three distant microphones"; then
  run mkdir -p $top/test \&\& \
    awk "/^(matched|table|stand|lapel)-/ {print > \"$top/test/speakers\"}" $data/test/spk2utt \&\& \
    utils/subset_data_dir.sh --spk-list $top/test/speakers $data/test $top/test \&\& \
    cp $data/test/utt2cond $top/test
  kaldi_mfcc $data/train $stock/train
  kaldi_mfcc $top/test $stock/test
  if trains_on_multi_condition; then
    if [ "$kind" = synthetic ]; then training_noises=$synthetic_training_noises; fi
    run local/augment_data.sh "${jobs[@]}" "${augment_options[@]}" --noise "$training_noises" $data/train $multi/train_audio
    kaldi_mfcc $multi/train_audio $multi/train
  fi
fi

if at_stage 10 "the swapped features"; then
  for swap in "${chosen_swaps[@]}"; do
    read_swap "$swap"
    dir=$top/data/$name
    for part in $parts; do
      case $name in
        restore)
          run local/restore_data.sh "${jobs[@]}" "$stock/$part" "$dir/${part}_audio"
          kaldi_mfcc "$dir/${part}_audio" "$dir/$part"
          ;;
        gentle)
          run local/restore_data.sh "${jobs[@]}" --mode gentle "$stock/$part" "$dir/${part}_audio"
          kaldi_mfcc "$dir/${part}_audio" "$dir/$part"
          ;;
        vtln)
          run local/train_warp_gmm.sh "${jobs[@]}" $stock/train "$dir/warps/model.npz"
          run utils/copy_data_dir.sh "$stock/$part" "$dir/${part}_audio" \&\& \
            local/estimate_warps.sh "${jobs[@]}" "$dir/warps/model.npz" "$dir/${part}_audio"
          kaldi_mfcc "$dir/${part}_audio" "$dir/$part"
          ;;
      esac
      for hires in "${resolutions[@]}"; do
        src=$stock/$part$hires dst=$dir/$part$hires model=$dir/model$hires/model.npz
        case $name in
          cdcn)
            run local/train_cdcn.sh "${jobs[@]}" "$stock/train$hires" "$model"
            run local/apply_cdcn.sh "${jobs[@]}" "${cdcn_options[@]}" "$model" "$src" "$dst" \&\& \
              steps/compute_cmvn_stats.sh "$dst"
            ;;
          robust | smoothed)
            model=$top/data/robust/model$hires/model.npz options=("${robust_options[@]}")
            if [ "$name" = smoothed ]; then options+=(--arma 2); fi
            run local/train_robust_frontend.sh "${jobs[@]}" "$stock/train$hires" "$model"
            run local/apply_robust_frontend.sh "${jobs[@]}" "${options[@]}" "$model" "$src" "$dst" \&\& \
              steps/compute_cmvn_stats.sh "$dst"
            ;;
          heq)
            run local/apply_cepstral_norm.sh "${jobs[@]}" --method heq --arma 2 "$src" "$dst" \&\& \
              steps/compute_cmvn_stats.sh "$dst"
            ;;
        esac
      done
    done
  done
fi

# No swap or augmentation moves a frame, so all start from the alignments of the stock monophones on clean speech,
# and share the TDNN's tree and lattices.
if at_stage 11 "triphones on deltas, LDA+MLLT and SAT"; then
  run steps/train_mono.sh "${jobs[@]}" "${mono_options[@]}" $stock/train exp/lang $top/stock/mono
  for swap in "${chosen_swaps[@]}"; do
    read_swap "$swap"
    train=$top/data/$trained_on/train dir=$top/$trained_on alignments=$top/stock/mono
    needs tri || continue
    if [ "$trained_on" = multi ]; then
      run local/kaldi/copy_alignments.sh "${jobs[@]}" $alignments "$train" "$dir/mono_ali"
      alignments=$dir/mono_ali
    fi
    run steps/train_deltas.sh --cmd "$cmd" "${gmm_options[@]}" "$leaves" "$gaussians" \
      "$train" exp/lang "$alignments" "$dir/tri"
    if needs lda; then
      run steps/train_lda_mllt.sh --cmd "$cmd" "${gmm_options[@]}" --mllt-iters "$transform_iters" "$leaves" "$gaussians" \
        "$train" exp/lang "$dir/tri" "$dir/lda"
    fi
    if needs sat; then
      run steps/train_sat.sh --cmd "$cmd" "${gmm_options[@]}" --fmllr-iters "$transform_iters" "$leaves" "$gaussians" \
        "$train" exp/lang "$dir/lda" "$dir/sat"
    fi
    for system in tri lda sat; do
      if decodes_with $system; then run utils/mkgraph.sh --remove-oov exp/lang "$dir/$system" "$dir/$system/graph"; fi
    done
  done
fi

if decodes_with tdnn && at_stage 12 "a chain TDNN on 40 MFCCs"; then
  chain=$top/chain
  run steps/align_fmllr_lats.sh "${jobs[@]}" $stock/train exp/lang $top/stock/sat $chain/lats
  run local/kaldi/make_chain_lang.sh exp/lang $chain/lang
  run steps/nnet3/chain/build_tree.sh --cmd "$cmd" --frame-subsampling-factor 3 \
    --context-opts '--context-width=2 --central-position=1' "$tdnn_leaves" \
    $stock/train $chain/lang $top/stock/sat $chain/tree
  for swap in "${chosen_swaps[@]}"; do
    read_swap "$swap"
    train=$top/data/$trained_on/train_hires dir=$top/$trained_on/tdnn lattices=$chain/lats
    if [ "$trained_on" = multi ]; then
      run local/kaldi/copy_alignments.sh "${jobs[@]}" $lattices "$train" $chain/lats_multi
      lattices=$chain/lats_multi
    fi
    run local/kaldi/configure_tdnn.sh conf/tdnn.xconfig $chain/tree "$dir/configs"
    run --reads "$dir/configs" steps/nnet3/chain/train.py --cmd "$cmd" "${tdnn_options[@]}" \
      --feat-dir "$train" --tree-dir $chain/tree --lat-dir $lattices --dir "$dir"
    run utils/mkgraph.sh --remove-oov --self-loop-scale 1.0 $chain/lang "$dir" "$dir/graph"
  done
fi

if at_stage 13 "decoding"; then
  for swap in "${chosen_swaps[@]}"; do
    read_swap "$swap"
    for system in ${recognisers//,/ }; do
      dir=$top/$trained_on/$system test=$top/data/$name/test weights=("${gmm_weights[@]}")
      case $system in
        tri | lda) decode=(steps/decode.sh "${decode_options[@]}") ;;
        sat) decode=(steps/decode_fmllr.sh "${decode_options[@]}") ;;
        tdnn) decode=(steps/nnet3/decode.sh "${tdnn_decode_options[@]}") test+=_hires weights=("${tdnn_weights[@]}") ;;
      esac
      run --reads "$dir" "${decode[@]}" "${jobs[@]}" --skip-scoring true "$dir/graph" "$test" "$dir/decode_$name"
      run local/kaldi/best_words.sh "${weights[@]}" "$dir/graph" "$dir/decode_$name" "$top/words/$swap/$system/decode"
    done
  done
fi

if ((folds)) && at_stage 14 "cross-validation on the headset: stages 9 to 13 for each fold"; then
  for fold in $(seq "$folds"); do
    make_fold "$fold"
    run_again --swaps "$swaps,$against_swap" --recognisers "$recognisers" --fold "$fold" --stage 9 --stop-stage 13
  done
fi

if at_stage 14 "the table of swap against system"; then
  run_always kaldi-plugins report-swaps --systems="$recognisers" --folds="$folds" ${against_swap:+"--against=$against_swap"} \
    data $top "${chosen_swaps[@]}"
fi
