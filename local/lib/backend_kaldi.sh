# shellcheck shell=bash
# The recipes' recogniser under --backend kaldi: the four functions of backend_embedded.sh, by Kaldi's own scripts.
# Topology, monophone size and word penalties come from the same configs; conf/kaldi.conf has the rest.
# shellcheck disable=SC2154 # recipe.sh and conf/kaldi.conf set the variables

. "$(dirname "${BASH_SOURCE[0]}")/kaldi.sh"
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

tune_recogniser() {
  local data=$3 dir=$4 weight penalty
  make_lattices "$1" "$2" "$data" "$dir"
  for weight in ${lm_weights//,/ }; do
    for penalty in $(setting conf/tune.conf word-penalties 0 | tr , ' '); do
      best_words "$2" "$dir" "$(awk -v weight="$weight" 'BEGIN {print 1 / weight}')" "$penalty" >"$dir/.text"
      compute-wer --print-args=false --text --mode=all "ark:$data/text" "ark:$dir/.text" |
        awk -v setting="$weight $penalty" '/^%WER/ {print setting, $4, $6 + 0}'
    done
  done >"$dir/.grid"
  kaldi-plugins choose-decoder-settings "$dir/decode.conf" "$dir/.grid"
  rm "$dir/.text" "$dir/.grid"
}

recognise() {
  local config=$1 dir=$5
  make_lattices "${@:2}"
  best_words "$3" "$dir" "$(setting "$config" acoustic-scale 0.1)" "$(setting "$config" word-penalty 0)" >"$dir/.text"
  mv "$dir/.text" "$dir/text"
}

# make_lattices <model-dir> <lang> <data> <out-dir>
make_lattices() {
  local graph=$4/.graph
  rm -rf "$4/lattices" "$graph"
  mkdir -p "$graph"
  # decode.sh wants the model one level above its output, and the graph among the language's files.
  ln -sf "$(absolute "$1")/final.mdl" "$4/final.mdl"
  ln -s "$(absolute "$1")/HCLG.fst" "$(absolute "$2")"/{words.txt,phones.txt,phones} "$graph"
  logged steps/decode.sh --nj "$(jobs_for "$3")" --cmd "$cmd" --skip-scoring true "${decode_options[@]}" \
    "$graph" "$3" "$4/lattices"
}

# best_words <lang> <out-dir> ACOUSTIC-SCALE PENALTY
best_words() {
  {
    gunzip -c "$2"/lattices/lat.*.gz | lattice-scale --acoustic-scale="$3" ark:- ark:- |
      lattice-add-penalty --word-ins-penalty="$4" ark:- ark:- | lattice-best-path ark:- ark,t:- |
      utils/int2sym.pl -f 2- "$1/words.txt" | sort -k 1,1
  } 2>"$2/log/best_path.log" || die "scoring the lattices failed; see $2/log/best_path.log"
}

# As the embedded loop: one word or more, all equally likely.
word_loop() {
  awk '$1 !~ /^(<eps>|<UNK>|<s>|<\/s>|#0)$/ {ids[++count] = $2}
    END {for (state = 0; state < 2; state++) for (i = 1; i <= count; i++) print state, 1, ids[i], ids[i], log(count)
      print 1}' "$1"
}
