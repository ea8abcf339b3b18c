# shellcheck shell=bash
# What every run.sh starts with: the shared options, the stages, and the choice of corpus and backend.

lib=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
. "$lib/script.sh"
. "$lib/parallel.sh"
. "$lib/rerun.sh"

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

recipe_usage() {
  cat <<'USAGE'
  --stage N, --stop-stage N    the first and last stage to run
  --nj N                       jobs at once [the number of cores]
  --cmd CMD                    their runner, such as 'utils/slurm.pl --mem 2G' [that of cmd.sh]
  --backend embedded|kaldi     the recogniser; kaldi needs $KALDI_ROOT [embedded]
  --corpus DIR                 your copy of the corpus
  --download                   fetch the open corpora into $KALDI_PLUGINS_CORPORA, or your cache folder
  --synthetic                  use synthetic speech even if real speech is there
  --size normal|tiny           the amount of synthetic speech [normal]
  --force                      redo the chosen stages even if nothing has changed
USAGE
}

# start_recipe 'OPTION...' ARGUMENT...
start_recipe() {
  local names=$1 name
  shift
  if [[ " $* " == *" --help "* || " $* " == *" -h "* ]]; then usage && recipe_usage && exit 0; fi
  parse_options "stage stop_stage nj cmd backend corpus download synthetic size force $names" "$@"
  require_arguments 0
  # These are relative to where the user stands, and we are about to leave.
  for name in corpus KALDI_PLUGINS_CORPORA KALDI_ROOT; do
    if [[ ${!name:-/} != /* ]]; then printf -v "$name" %s "$PWD/${!name}"; fi
  done
  cd "$(dirname "$0")" || exit
  [ -f "$lib/backend_$backend.sh" ] || die "--backend takes embedded or kaldi, not '$backend'"
  source_path
  PATH=$PATH:$lib/..
  # shellcheck source=/dev/null
  if [ -z "$cmd" ]; then . ./cmd.sh && cmd=${train_cmd:?cmd.sh must set train_cmd}; fi
  # shellcheck source=local/lib/backend_embedded.sh
  . "$lib/backend_$backend.sh"
  # shellcheck disable=SC2034 # read by once()
  tools_version=$(kaldi-plugins --version)
  wait_for_other_runs
}

# Every job inherits the lock, so a rerun also waits for the jobs that outlive a killed run.
wait_for_other_runs() {
  command -v flock >/dev/null || return 0
  mkdir -p exp
  exec 9>exp/.lock
  if ! flock --nonblock 9; then
    say "waiting for another run in $PWD to end"
    flock 9 || true
  fi
}

# at_stage N TITLE
at_stage() { (($1 >= stage && $1 <= stop_stage)) && say "stage $1: $2"; }

# step NAME ARGUMENT... runs local/NAME.sh with the recipe's jobs.
step() { "local/$1.sh" --nj "$nj" --cmd "$cmd" "${@:2}"; }

# prepare_corpus 'OPEN-CORPUS...' [INPUT...] -- TOOL [OPTION...]
# Has TOOL fill data/ from the licensed corpus, or else the open corpora, or else synthetic speech.
prepare_corpus() {
  local open=$1 inputs=() tool source
  shift
  while [ "$1" != -- ]; do inputs+=("$1") && shift; done
  tool=(kaldi-plugins "${@:2}" ${corpus:+"--corpus=$corpus"} "--synthetic=$synthetic" "--size=$size")
  # shellcheck disable=SC2086 # one word a corpus
  if $download; then kaldi-plugins download-corpora $open; fi
  source=$("${tool[@]}" --dry-run data)
  say "$source"
  # The lists hold absolute paths, so a recipe that was moved starts again.
  once data "$source" "$PWD" "${inputs[@]}" -- "${tool[@]}" --verbose=-1 data
}

# licensed, open or synthetic
corpus_kind() {
  [ -f data/corpus ] || die "there is no data yet; start from --stage 0"
  sed -n 's/^kind //p' data/corpus
}

# The first of conf/NAME.KIND.conf, for the kind of corpus, and conf/NAME.conf.
config_for_corpus() {
  local special
  special=conf/$1.$(corpus_kind).conf
  if [ -f "$special" ]; then echo "$special"; else echo "conf/$1.conf"; fi
}
