# shellcheck shell=bash
# Going through the rows of a grid of systems, such as conf/systems.yaml.
# shellcheck disable=SC2034,SC2154 # run.sh sets and reads the variables

data=data
exp=exp
num_folds=0

# parts_of DIR: a corpus of your own may lack the development set.
parts_of() { if ! is_chosen 0 && [[ -d $1/train && ! -d $1/dev ]]; then echo train test; else echo train dev test; fi; }

# select_systems GRID LIST sets the array `selected` from a comma list of systems and groups, and --against.
select_systems() {
  local rows
  rows=$(kaldi-plugins list-systems --shell ${against:+"--against=$against"} "$1" "$2")
  eval "$rows"
  plan_runs 0
}

# plan_runs N: each selected system is to be built once, or in each of N folds, from data/folds/K into exp/folds/K.
plan_runs() {
  local name fold
  runs=() runs_done=0 all_jobs=$nj num_folds=$1
  for name in "${selected[@]}"; do
    # The speakers of the first fold alone are new to the shipped models.
    if [[ $num_folds == 0 || " ${with_shipped_model[*]} " == *" $name "* ]]; then fold=1; else fold=$num_folds; fi
    for (( ; fold > 0; fold--)); do runs+=("$name $fold"); done
  done
}

# enter_run 'SYSTEM FOLD'
enter_run() {
  if ((num_folds)); then data=data/folds/${1#* } exp=exp/folds/${1#* }; fi
  read_system "${1% *}"
}

is_selected() { [[ " ${selected[*]} " == *" $1 "* ]]; }

# while next_system; do ... & done
# Sets `system` and its row: the `parts` that it needs, the folder of their `audio`, `envelope`, `vtln`,
# `feature_options`, whose `recogniser` it uses, and what it `starts_from`: the shared fbank, own-spectrum or audio.
# On one machine the systems run side by side, and `nj` is their share of the jobs. On a cluster each has them all.
next_system() {
  local count=${#runs[@]} width=${#runs[@]}
  if [[ ${cmd%% *} =~ (^|/)(run_jobs\.sh|run\.pl)$ ]]; then
    if ((width > all_jobs)); then width=$all_jobs; fi
    nj=$((all_jobs / width))
  fi
  if $dry_run || ((runs_done == count)); then width=1; fi
  wait_until_fewer_than "$width"
  if ((runs_done == count)); then
    runs_done=0 nj=$all_jobs
    return 1
  fi
  # The costly systems stand last in the grid. They start first, so that no core is left waiting for them.
  runs_done=$((runs_done + 1))
  enter_run "${runs[count - runs_done]}"
}

read_system() { system=$1 methods_done=0 && read_row "$1"; }

is_retrained() { [ "$recogniser" = "$system" ]; }

# while next_method audio|features; do ... done
# Goes along the system's chain of stages. Sets `method`, a stage's name or file, with its `method_options`; whether it
# `has_model`, with the `trainer_options`; and the `folder` of its output, which is empty for the system's features.
# The `code` of a stage that is not ours is a checksum, by which `run` notices an edit.
next_method() {
  code=''
  read_row "$system/$1/$((methods_done += 1))" || { methods_done=0 && return 1; }
}

# options_for PART sets the array `options`. Two bytes a value halve the disk space, and lose nothing that matters.
# Clean training data takes a codebook as it is, by --noise-frames=0.
options_for() {
  options=(--compression-method=3 "${method_options[@]}")
  if [ "$1" = train ]; then options+=("${training_data_options[@]}"); fi
}

# model_options MODEL sets the array `with_model`, by which local/apply_stage.sh gets the method's model, if it has one.
model_options() { if $has_model; then with_model=(${model_flag:+"$model_flag"} "$1"); else with_model=(); fi; }
