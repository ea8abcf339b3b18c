# shellcheck shell=bash disable=SC2034 # run.sh reads the variables
# What every run.sh starts with: the shared options, the stages, and the choice of corpus and backend.

lib=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
. "$lib/script.sh"
. "$lib/parallel.sh"
. "$lib/commands.sh"
. "$lib/kaldi.sh"

stage=0
stop_stage=99
nj=$(count_cores)
cmd=
backend=embedded
corpus=
download=false
synthetic=false
size=normal
force=false
dry_run=false
against=

recipe_usage() {
  cat <<'USAGE'
  --against SYSTEM             the row that all others are compared with, by paired intervals [each table's own]
  --stage N, --stop-stage N    the first and last stage to run
  --nj N                       jobs at once [the number of cores]
  --cmd CMD                    their runner, such as 'utils/slurm.pl --mem 2G' [that of cmd.sh]
  --backend embedded|kaldi     the recogniser; kaldi needs $KALDI_ROOT [embedded]
  --corpus DIR                 your copy of the corpus
  --download                   fetch the open corpora into $KALDI_PLUGINS_CORPORA, or your cache folder
  --synthetic                  use synthetic speech even if real speech is there
  --size normal|tiny           the amount of synthetic speech [normal]
  --force                      redo the chosen stages even if nothing has changed
  --dry-run                    print the commands of the chosen stages, ready to paste, and run none
USAGE
}

# start_recipe 'OPTION...' ARGUMENT...
start_recipe() {
  local names=$1 name
  shift
  if [[ " $* " == *" --help "* || " $* " == *" -h "* ]]; then usage && recipe_usage && exit 0; fi
  parse_options "stage stop_stage nj cmd backend corpus download synthetic size force dry_run against $names" "$@"
  require_arguments 0
  # These are relative to where the user stands, and we are about to leave.
  for name in corpus KALDI_PLUGINS_CORPORA KALDI_ROOT; do
    if [[ ${!name:-/} != /* ]]; then printf -v "$name" %s "$PWD/${!name}"; fi
  done
  cd "$(dirname "$0")" || exit
  [[ $backend == embedded || $backend == kaldi ]] || die "--backend takes embedded or kaldi, not '$backend'"
  source_path
  PATH=$PATH:$lib/..
  # shellcheck source=/dev/null
  if [ -z "$cmd" ]; then . ./cmd.sh && cmd=${train_cmd:?cmd.sh must set train_cmd}; fi
  if [ "$backend" = kaldi ]; then find_kaldi; fi
  if ! $dry_run; then
    if [ "$backend" = kaldi ]; then link_kaldi_scripts; fi
    code_version=$(kaldi-plugins checksum-code)
    wait_for_other_runs
  fi
  if [ -z "${within_recipe:-}" ]; then record "$(print_setting)"; fi
}

# Every job inherits the lock, so a rerun also waits for the jobs that outlive a killed run.
wait_for_other_runs() {
  command -v flock >/dev/null && [ -z "${within_recipe:-}" ] || return 0
  mkdir -p exp
  exec 9>exp/.lock
  if ! flock --nonblock 9; then
    say "waiting for another run in $PWD to end"
    flock 9 || true
  fi
}

# run_again OPTION... runs this recipe as a part of the present run.
run_again() {
  within_recipe=true bash "./${0##*/}" --nj "$nj" --cmd "$cmd" --backend "$backend" --force="$force" \
    --dry-run="$dry_run" ${corpus:+--corpus "$corpus"} --download="$download" --synthetic="$synthetic" --size "$size" "$@"
}

is_chosen() { (($1 >= stage && $1 <= stop_stage)); }

# at_stage N TITLE
at_stage() {
  is_chosen "$1" || return
  record "$(printf '\n# Stage %s: %s' "$1" "$2")"
  $dry_run || say "stage $1: $2"
}

# After a command that ends in &. A dry run keeps the order.
wait_for_turn() { if $dry_run; then wait_for_all; else wait_until_fewer_than "$nj"; fi; }
wait_for_all() { wait_until_fewer_than 1; }

note() { if $dry_run; then echo "# $*"; else say "$*"; fi; }

# What a new shell needs before the commands.
print_setting() {
  print_command cd "$PWD"
  echo ". ./path.sh"
  if [ -n "${KALDI_PLUGINS_CORPORA:-}" ]; then print_command export "KALDI_PLUGINS_CORPORA=$KALDI_PLUGINS_CORPORA"; fi
  if [ "$backend" = kaldi ]; then
    print_command export "KALDI_ROOT=$KALDI_ROOT"
    echo ". local/lib/kaldi.sh && require_kaldi"
  fi
}

# choose_corpus 'OPEN-CORPUS...' OPEN-NAME TOOL [OPTION...]
# TOOL prepares the licensed corpus, or else the open corpora, or else synthetic speech. This sets its
# `corpus_options`, the `corpus_name`, and `kind` to licensed, open or synthetic. After stage 0, data/ decides these.
choose_corpus() {
  corpus_options=(${corpus:+"--corpus=$corpus"})
  if $synthetic; then corpus_options+=(--synthetic); fi
  if [ "$size" != normal ]; then corpus_options+=("--size=$size"); fi
  if ! is_chosen 0 && [ -f data/corpus ]; then
    kind=$(sed -n 's/^kind //p' data/corpus) corpus_name=$(sed -n 's/^name //p' data/corpus)
    return
  fi
  is_chosen 0 || $dry_run || die "there is no data yet; start from --stage 0"
  if $download && is_chosen 0; then
    # shellcheck disable=SC2086 # one word a corpus
    run_always kaldi-plugins download-corpora $1
  fi
  if $download && $dry_run && ! $synthetic && [ -z "$corpus" ]; then
    source="open: $2, once it is downloaded"
  else
    source=$(kaldi-plugins "${@:3}" "${corpus_options[@]}" --dry-run data)
  fi
  kind=${source%%:*} corpus_name=${source#*: } corpus_name=${corpus_name%%, *}
  note "$source"
  # The lists hold absolute paths, so a recipe that was moved starts again.
  source+=" in $PWD"
}

# The first of conf/NAME.KIND.conf, for the kind of corpus, and conf/NAME.conf.
config_for_corpus() { if [ -f "conf/$1.$kind.conf" ]; then echo "conf/$1.$kind.conf"; else echo "conf/$1.conf"; fi; }
