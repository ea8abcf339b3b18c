# shellcheck shell=bash
# The recipes' recogniser under --backend kaldi: the functions of backend_embedded.sh, by Kaldi's own scripts.
# Topology, monophone size and word penalties come from the same configs; conf/kaldi.conf has the rest.
# shellcheck disable=SC2154 # recipe.sh and conf/kaldi.conf set the variables

. "$(dirname "${BASH_SOURCE[0]}")/kaldi.sh"
. "$(dirname "${BASH_SOURCE[0]}")/kaldi_lattices.sh"
require_kaldi
# shellcheck source=/dev/null
. conf/kaldi.conf

prepare_language() {
  local lexicon=$1 lang=$2 arpa=${3:-} dict=$2/dict
  rm -rf "${lang:?}"/{dict,tmp,phones} "$lang/lm.arpa"
  mkdir -p "$dict"
  echo SIL >"$dict/silence_phones.txt"
  echo SIL >"$dict/optional_silence.txt"
  : >"$dict/extra_questions.txt"
  { tr -d '\r' <"$lexicon" | awk 'NF && $1 != "<UNK>" {$1 = $1; print}' && echo '<UNK> SIL'; } | sort -u >"$dict/lexicon.txt"
  cut -d ' ' -f 2- "$dict/lexicon.txt" | tr ' ' '\n' | sort -u | grep -vx SIL >"$dict/nonsilence_phones.txt"
  logged utils/prepare_lang.sh --position-dependent-phones "$position_dependent_phones" \
    --num-nonsil-states "$(setting conf/lang.conf num-states 3)" \
    --num-sil-states "$(setting conf/lang.conf num-silence-states 5)" "$dict" '<UNK>' "$lang/tmp" "$lang"
  if [ -n "$arpa" ]; then
    gzip -dcf "$arpa" | logged arpa2fst --disambig-symbol='#0' --read-symbol-table="$lang/words.txt" - "$lang/G.fst"
  else
    word_loop "$lang/words.txt" | fstcompile | fstarcsort --sort_type=ilabel >"$lang/G.fst"
  fi
}

# Monophones, and on their alignments triphones if conf/kaldi.conf gives these any leaves.
train_recogniser() {
  local config=$1 data=$2 lang=$3 dir=$4 last=$4/mono jobs
  rm -rf "${dir:?}"/{mono,mono_ali,tri}
  jobs=$(jobs_for "$data")
  logged steps/train_mono.sh --nj "$jobs" --cmd "$cmd" --totgauss "$(setting "$config" num-gaussians 1000)" \
    --power "$(setting "$config" power 0.25)" "${mono_options[@]}" "$data" "$lang" "$dir/mono"
  if ((triphone_leaves)); then
    last=$dir/tri
    logged steps/align_si.sh --nj "$jobs" --cmd "$cmd" "$data" "$lang" "$dir/mono" "$dir/mono_ali"
    logged steps/train_deltas.sh --cmd "$cmd" "${triphone_options[@]}" "$triphone_leaves" "$triphone_gaussians" \
      "$data" "$lang" "$dir/mono_ali" "$last"
  fi
  # mkgraph.sh keeps partial graphs in the language directory, which other systems use at the same time.
  cp -R "$lang" "$last/lang"
  logged utils/mkgraph.sh --remove-oov "$last/lang" "$last" "$last/graph"
  publish "$dir" "$last/final.mdl" "$last/tree" "$last/graph/HCLG.fst" "$lang/phones.txt" "$lang/words.txt"
}

# Kaldi's scripts have no MLLR of the means. The nearest that they have is MAP, steps/train_map.sh.
adapt_recogniser() {
  local source=$1 lang=$2 data=$3 dir=$4 utt2class=${5:-} class work=$4/map
  rm -rf "$work" "$dir/classes"
  mkdir -p "$dir/classes"
  publish "$dir" "$source"/{final.mdl,tree,HCLG.fst,phones.txt,words.txt}
  for class in $(classes_in "$utt2class"); do
    class_subset "$data" "$utt2class" "$class" "$work/$class/data" || continue
    logged steps/align_si.sh --nj "$(jobs_for "$work/$class/data")" --cmd "$cmd" \
      "$work/$class/data" "$lang" "$source" "$work/$class/ali"
    logged steps/train_map.sh --cmd "$cmd" "$work/$class/data" "$lang" "$work/$class/ali" "$work/$class"
    if [ -n "$utt2class" ]; then mv "$work/$class/final.mdl" "$dir/classes/$class.mdl"; fi
  done
  if [ -z "$utt2class" ]; then mv "$work/all/final.mdl" "$dir"; fi
}

tune_recogniser() {
  local data=$3 dir=$4 weight penalty
  make_lattices "$@"
  for weight in ${lm_weights//,/ }; do
    for penalty in $(setting conf/tune.conf word-penalties 0 | tr , ' '); do
      printf -- '--acoustic-scale=%s\n--word-penalty=%s\n' "$(awk -v w="$weight" 'BEGIN {print 1 / w}')" "$penalty" >"$dir/.trial"
      best_words "$dir/.trial" "$2" "$dir" >"$dir/.text"
      compute-wer --print-args=false --text --mode=all "ark:$data/text" "ark:$dir/.text" |
        awk -v setting="$weight $penalty" '/^%WER/ {print setting, $4, $6 + 0}'
    done
  done >"$dir/.grid"
  kaldi-plugins choose-decoder-settings "$dir/decode.conf" "$dir/.grid"
  rm "$dir"/.{trial,text,grid}
}

recognise() {
  make_lattices "${@:2}"
  best_words "$1" "$3" "$5" >"$5/.text"
  mv "$5/.text" "$5/text"
}

# The confidences are the lattices' own word posteriors, which need no training.
train_confidences() { :; }

transcribe() {
  make_lattices "${@:3}"
  timed_words "${@:2:5}" >"$6/.ctm"
  mv "$6/.ctm" "$6/ctm"
}

# As the embedded loop: one word or more, all equally likely.
word_loop() {
  awk '$1 !~ /^(<eps>|<UNK>|<s>|<\/s>|#0)$/ {ids[++count] = $2}
    END {for (state = 0; state < 2; state++) for (i = 1; i <= count; i++) print state, 1, ids[i], ids[i], log(count)
      print 1}' "$1"
}
