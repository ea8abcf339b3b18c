# shellcheck shell=bash
# Decoding with Kaldi's scripts, class by class, and reading words from the lattices.
# shellcheck disable=SC2154 # recipe.sh and conf/kaldi.conf set the variables

# make_lattices <model-dir> <lang> <data> <out-dir> [ROUTING] [--adapt-passes=N]
# Unsupervised adaptation is fMLLR, by steps/decode_fmllr.sh.
make_lattices() {
  local utt2class='' class_models='' adapt_passes=0 script=decode class dir model
  parse_options 'utt2class class_models adapt_passes' "${@:5}"
  if ((adapt_passes)); then script=decode_fmllr; fi
  rm -rf "$4/kaldi"
  for class in $(classes_in "$utt2class"); do
    dir=$4/kaldi/$class model=$1/final.mdl
    class_subset "$3" "$utt2class" "$class" "$dir/data" || continue
    if [ -f "$class_models/$class.mdl" ]; then model=$class_models/$class.mdl; fi
    # The scripts want the model one level above their output, and the graph among the language's files.
    mkdir "$dir/graph"
    ln -s "$PWD/$model" "$dir/final.mdl"
    ln -s "$PWD/$1/tree" "$dir"
    ln -s "$PWD/$1/HCLG.fst" "$PWD/$2"/{words.txt,phones.txt,phones} "$dir/graph"
    logged "steps/$script.sh" --nj "$(jobs_for "$dir/data")" --cmd "$cmd" --skip-scoring true \
      "${decode_options[@]}" "$dir/graph" "$dir/data" "$dir/lattices"
  done
}

# best_words <config> <lang> <out-dir>
best_words() {
  {
    scaled_lattices "$1" "$3" | lattice-best-path ark:- ark,t:- | utils/int2sym.pl -f 2- "$2/words.txt" | sort -k 1,1
  } 2>"$3/log/words.log" || die "reading the lattices failed; see $3/log/words.log"
}

# timed_words <config> <model-dir> <lang> <data> <out-dir> prints a CTM of the segments' recordings.
timed_words() {
  {
    scaled_lattices "$1" "$5" | lattice-align-words-lexicon "$3/phones/align_lexicon.int" "$2/final.mdl" ark:- ark:- |
      lattice-to-ctm-conf --decode-mbr=false --frame-shift="$(cat "$4/frame_shift")" ark:- - |
      utils/int2sym.pl -f 5 "$3/words.txt" |
      awk 'NR == FNR {recording[$1] = $2; start[$1] = $3; channel[$1] = $5 + 1; next}
        {printf "%s %d %.3f %s %s %s\n", recording[$1], channel[$1], start[$1] + $3, $4, $5, $6}' "$4/segments" - |
      sort -s -k 1,2 -k 3,3n
  } 2>"$5/log/words.log" || die "reading the lattices failed; see $5/log/words.log"
}

# scaled_lattices <config> <out-dir>
scaled_lattices() {
  gunzip -c "$2"/kaldi/*/lattices/lat.*.gz |
    lattice-scale --acoustic-scale="$(setting "$1" acoustic-scale 0.1)" ark:- ark:- |
    lattice-add-penalty --word-ins-penalty="$(setting "$1" word-penalty 0)" ark:- ark:-
}

# Without a utt2class, all utterances are of the class `all`.
classes_in() { if [ -n "$1" ]; then awk '{print $2}' "$1" | sort -u; else echo all; fi; }

# class_subset <data> <utt2class or ''> CLASS <new-data> fails if the data has no utterance of the class.
class_subset() {
  mkdir -p "$4"
  if [ -n "$2" ]; then awk -v class="$3" '$2 == class' "$2"; else cat "$1/utt2spk"; fi |
    utils/filter_scp.pl "$1/utt2spk" >"$4/.keys"
  [ -s "$4/.keys" ] || return
  logged utils/subset_data_dir.sh --utt-list "$4/.keys" "$1" "$4"
}
