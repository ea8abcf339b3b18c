# shellcheck shell=bash
# Decoding with Kaldi's scripts, class by class, and reading words from the lattices.
# shellcheck disable=SC2154 # conf/kaldi.conf sets the variables

. "$(dirname "${BASH_SOURCE[0]}")/step.sh"
. "$(dirname "${BASH_SOURCE[0]}")/kaldi.sh"
utt2class=
class_models=
adapt_passes=0

# make_lattices <model-dir> <lang> <data> <out-dir>
# Each class of $utt2class goes to its model in $class_models. Unsupervised adaptation is fMLLR, by steps/decode_fmllr.sh.
make_lattices() {
  local script=decode class dir model
  require_files "$1/final.mdl" "$1/HCLG.fst" "$3/feats.scp"
  mkdir -p "$4/log"
  if ((adapt_passes)); then script=decode_fmllr; fi
  rm -rf "$4/kaldi"
  for class in $(classes_in "$utt2class"); do
    dir=$4/kaldi/$class model=$1/final.mdl
    class_subset "$3" "$utt2class" "$class" "$dir/data" || continue
    if [ -f "$class_models/$class.mdl" ]; then model=$class_models/$class.mdl; fi
    # The scripts want the model one level above their output, and the graph among the language's files.
    mkdir "$dir/graph"
    ln -s "$(absolute "$model")" "$dir/final.mdl"
    ln -s "$(absolute "$1")/tree" "$dir"
    ln -s "$(absolute "$1")/HCLG.fst" "$(absolute "$2")"/{words.txt,phones.txt,phones} "$dir/graph"
    logged "steps/$script.sh" --nj "$(jobs_for "$dir/data")" --cmd "$cmd" --skip-scoring true \
      "${decode_options[@]}" "$dir/graph" "$dir/data" "$dir/lattices"
  done
}

absolute() { if [[ $1 == /* ]]; then echo "$1"; else echo "$PWD/$1"; fi; }

# decoder_settings LM-WEIGHT WORD-PENALTY prints a config.
decoder_settings() { awk -v w="$1" -v p="$2" 'BEGIN {print "--acoustic-scale=" 1 / w; print "--word-penalty=" p}'; }

# choose_settings <lang> <data> <out-dir> LATTICES... writes <out-dir>/decode.conf.
choose_settings() {
  local dir=$3 weight penalty
  for weight in ${lm_weights//,/ }; do
    for penalty in $(setting "${tune_config:-conf/tune.conf}" word-penalties 0 | tr , ' '); do
      decoder_settings "$weight" "$penalty" >"$dir/.trial"
      best_words "$dir/.trial" "$1" "${@:3}" >"$dir/.text"
      compute-wer --print-args=false --text --mode=all "ark:$2/text" "ark:$dir/.text" |
        awk -v setting="$weight $penalty" '/^%WER/ {print setting, $4, $6 + 0}'
    done
  done >"$dir/.grid"
  kaldi-plugins choose-decoder-settings "$dir/decode.conf" "$dir/.grid"
  rm "$dir"/.{trial,text,grid}
}

# best_words <config> <lang> <out-dir> LATTICES...
best_words() {
  {
    scaled_lattices "$1" "${@:4}" | lattice-best-path ark:- ark,t:- | utils/int2sym.pl -f 2- "$2/words.txt" | sort -k 1,1
  } 2>"$3/log/words.log" || die "reading the lattices failed; see $3/log/words.log"
}

# timed_words <config> <model-dir> <lang> <data> <out-dir> LATTICES... prints a CTM of the segments' recordings.
timed_words() {
  {
    scaled_lattices "$1" "${@:6}" | lattice-align-words-lexicon "$3/phones/align_lexicon.int" "$2/final.mdl" ark:- ark:- |
      lattice-to-ctm-conf --decode-mbr=false --frame-shift="$(cat "$4/frame_shift")" ark:- - |
      utils/int2sym.pl -f 5 "$3/words.txt" |
      awk 'NR == FNR {recording[$1] = $2; start[$1] = $3; channel[$1] = $5 + 1; next}
        {printf "%s %d %.3f %s %s %s\n", recording[$1], channel[$1], start[$1] + $3, $4, $5, $6}' "$4/segments" - |
      sort -s -k 1,2 -k 3,3n
  } 2>"$5/log/words.log" || die "reading the lattices failed; see $5/log/words.log"
}

# scaled_lattices <config> LATTICES...
scaled_lattices() {
  gunzip -c "${@:2}" |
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
