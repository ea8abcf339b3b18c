# shellcheck shell=bash
# Finding a built Kaldi, and calling its scripts.

kaldi_lib=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)

# Puts Kaldi's programs on the PATH and links steps/ and utils/, as its own recipes do.
require_kaldi() { find_kaldi && link_kaldi_scripts; }

find_kaldi() {
  local scripts=${KALDI_ROOT:-}/egs/wsj/s5 name
  [ -n "${KALDI_ROOT:-}" ] || die "--backend kaldi needs KALDI_ROOT, the folder of a built Kaldi"
  [ -f "$scripts/steps/train_mono.sh" ] || die "KALDI_ROOT=$KALDI_ROOT is not Kaldi: it has no egs/wsj/s5/steps"
  for name in featbin/apply-cmvn gmmbin/gmm-latgen-faster bin/compile-train-graphs fstbin/fsttablecompose \
    latbin/lattice-best-path lmbin/arpa2fst; do
    [ -x "$KALDI_ROOT/src/$name" ] || die "Kaldi in $KALDI_ROOT is not built: it has no src/$name"
    "$KALDI_ROOT/src/$name" --help >/dev/null 2>&1 || die "$KALDI_ROOT/src/$name does not run; try it by hand"
  done
  for name in featbin gmmbin bin fstbin latbin lmbin nnet2bin nnet3bin chainbin; do PATH=$KALDI_ROOT/src/$name:$PATH; done
  export KALDI_ROOT PATH=$PWD/utils:$KALDI_ROOT/tools/openfst/bin:$PATH:${kaldi_lib%/*}
  for name in fstcompile perl; do
    command -v "$name" >/dev/null || die "Kaldi's scripts need $name, which is not in $KALDI_ROOT/tools or on the PATH"
  done
  [[ $PWD =~ ^[[:alnum:]/._+@=-]+$ ]] || die "Kaldi's scripts cannot work in '$PWD'; use a path of plain characters"
  # Jobs run side by side, so a threaded BLAS would only contend with itself.
  export OMP_NUM_THREADS=${OMP_NUM_THREADS:-1}
}

link_kaldi_scripts() {
  local name scripts=$KALDI_ROOT/egs/wsj/s5
  for name in steps utils; do
    if [[ ! $name -ef $scripts/$name && (-L $name || ! -e $name) ]]; then ln -sfn "$scripts/$name" "$name"; fi
  done
}

# start_kaldi_step is start_step, for the steps of local/kaldi. It also reads the settings of conf/kaldi.conf.
start_kaldi_step() {
  start_step "$@"
  require_kaldi
  require_files conf/kaldi.conf
  # shellcheck source=/dev/null
  . conf/kaldi.conf
}

# Kaldi's scripts talk a lot on stderr. That goes to the log, and comes back only on failure.
logged() {
  local messages status=0
  messages=$("$@" 2>&1) || status=$?
  echo "$messages"
  [ "$status" = 0 ] || die "$1 failed:"$'\n'"$(tail -n 5 <<<"$messages")"
}

# Kaldi splits by speaker, and refuses more jobs than speakers.
# shellcheck disable=SC2154 # nj is the recipe's
jobs_for() { awk -v nj="$nj" 'END {print (NR < nj ? NR : nj)}' "$1/spk2utt"; }

# setting CONFIG NAME DEFAULT
setting() {
  local value
  value=$(sed -n "s/^ *--${2//-/[-_]}=\([^ #[:space:]]*\).*/\1/p" "$1" | tail -n 1)
  echo "${value:-$3}"
}

# publish DIR FILE... copies the files into DIR, each whole or not at all.
publish() {
  local file
  for file in "${@:2}"; do
    cp "$file" "$1/.new"
    move_into_place "$1/.new" "$1/${file##*/}"
  done
}
