# The rows of the tables. docs/recipes.md describes the keys; add a system here to run your own.
# `paper` holds the figures of Tu, Wu and Hung on the licensed Aurora-2: set A, set B, average, AR and RR.

groups:
  default: [baseline, u-cms, c-cms, a-cms, u-cmvn, c-cmvn, a-cmvn, u-heq, c-heq, a-heq, cdcn, robust]
  ablation: [u-heq, heq-arma, vts-heq-arma, robust-no-arma, robust-no-restore, robust, a-cms-auto, a-heq-auto]
  best: [baseline, heq-arma, robust, robust-speaker, restore, restore-robust, restore-robust-speaker]
  running: [baseline, u-cms, r-cms, u-cmvn, r-cmvn, u-heq, r-heq, cdcn, r-cdcn]
  claim: [u-cms, a-cms, u-cmvn, a-cmvn, u-heq, a-heq]
  paper: [table-2, table-3, table-4, table-5, table-6, table-7]
  table-2: [baseline, u-cms, c-cms-old, c-cms-old-64, c-cms-old-256, c-cms, c-cms-64, c-cms-256]
  table-3: [baseline, u-cmvn, c-cmvn-old, c-cmvn-old-64, c-cmvn-old-256, c-cmvn, c-cmvn-64, c-cmvn-256]
  table-4: [baseline, u-heq, c-heq, c-heq-64, c-heq-256]
  table-5: [baseline, u-cms, c-cms-256, a-cms, a-cms-64, a-cms-256]
  table-6: [baseline, u-cmvn, c-cmvn-256, a-cmvn, a-cmvn-64, a-cmvn-256]
  table-7: [baseline, u-heq, c-heq-256, a-heq, a-heq-64, a-heq-256]

systems:
  baseline:
    label: Baseline
    options: --method=none
    paper: [71.92, 67.79, 69.86]
  u-cms:
    label: U-CMS
    options: --method=cms
    paper: [79.37, 82.47, 80.92, 11.07, 36.71]
  c-cms-old:
    label: C-CMS* (M=16)
    against: u-cms
    options: --method=cms --stats=codebook
    train: --size=16 --speech-only=false --weighted=false
    paper: [74.21, 70.81, 72.51, 2.65, 8.81]
  c-cms-old-64:
    label: C-CMS* (M=64)
    against: u-cms
    options: --method=cms --stats=codebook
    train: --size=64 --speech-only=false --weighted=false
    paper: [74.03, 70.74, 72.39, 2.53, 8.39]
  c-cms-old-256:
    label: C-CMS* (M=256)
    against: u-cms
    options: --method=cms --stats=codebook
    train: --size=256 --speech-only=false --weighted=false
    paper: [77.92, 75.20, 76.56, 6.71, 22.24]
  c-cms:
    label: C-CMS (M=16)
    against: u-cms
    options: --method=cms --stats=codebook
    train: --size=16
    paper: [79.04, 79.56, 79.30, 9.45, 31.33]
  c-cms-64:
    label: C-CMS (M=64)
    against: u-cms
    options: --method=cms --stats=codebook
    train: --size=64
    paper: [80.79, 80.19, 80.49, 10.64, 35.28]
  c-cms-256:
    label: C-CMS (M=256)
    against: u-cms
    options: --method=cms --stats=codebook
    train: --size=256
    paper: [81.46, 81.49, 81.48, 11.62, 38.55]
  a-cms:
    label: A-CMS (M=16, alpha=0.5)
    against: u-cms
    options: --method=cms --stats=associative --alpha=0.5
    train: --size=16
    paper: [83.78, 85.55, 84.67, 14.81, 49.13]
  a-cms-64:
    label: A-CMS (M=64, alpha=0.6)
    against: u-cms
    options: --method=cms --stats=associative --alpha=0.6
    train: --size=64
    paper: [83.22, 84.61, 83.92, 14.06, 46.64]
  a-cms-256:
    label: A-CMS (M=256, alpha=0.6)
    against: u-cms
    options: --method=cms --stats=associative --alpha=0.6
    train: --size=256
    paper: [82.90, 84.62, 83.76, 13.91, 46.13]
  u-cmvn:
    label: U-CMVN
    options: --method=cmvn
    paper: [85.03, 85.56, 85.30, 15.44, 51.22]
  c-cmvn-old:
    label: C-CMVN* (M=16)
    against: u-cmvn
    options: --method=cmvn --stats=codebook
    train: --size=16 --speech-only=false --weighted=false
    paper: [84.44, 82.40, 83.42, 13.57, 45.00]
  c-cmvn-old-64:
    label: C-CMVN* (M=64)
    against: u-cmvn
    options: --method=cmvn --stats=codebook
    train: --size=64 --speech-only=false --weighted=false
    paper: [84.13, 81.53, 82.83, 12.98, 43.04]
  c-cmvn-old-256:
    label: C-CMVN* (M=256)
    against: u-cmvn
    options: --method=cmvn --stats=codebook
    train: --size=256 --speech-only=false --weighted=false
    paper: [86.67, 86.25, 86.46, 16.61, 55.08]
  c-cmvn:
    label: C-CMVN (M=16)
    against: u-cmvn
    options: --method=cmvn --stats=codebook
    train: --size=16
    paper: [85.41, 85.21, 85.31, 15.46, 51.27]
  c-cmvn-64:
    label: C-CMVN (M=64)
    against: u-cmvn
    options: --method=cmvn --stats=codebook
    train: --size=64
    paper: [86.92, 86.81, 86.87, 17.01, 56.43]
  c-cmvn-256:
    label: C-CMVN (M=256)
    against: u-cmvn
    options: --method=cmvn --stats=codebook
    train: --size=256
    paper: [87.10, 87.32, 87.21, 17.36, 57.57]
  a-cmvn:
    label: A-CMVN (M=16, alpha=0.7)
    against: u-cmvn
    options: --method=cmvn --stats=associative --alpha=0.7
    train: --size=16
    paper: [88.11, 88.97, 88.54, 18.69, 61.98]
  a-cmvn-64:
    label: A-CMVN (M=64, alpha=0.8)
    against: u-cmvn
    options: --method=cmvn --stats=associative --alpha=0.8
    train: --size=64
    paper: [88.00, 88.56, 88.28, 18.43, 61.12]
  a-cmvn-256:
    label: A-CMVN (M=256, alpha=0.8)
    against: u-cmvn
    options: --method=cmvn --stats=associative --alpha=0.8
    train: --size=256
    paper: [87.35, 88.05, 87.70, 17.85, 59.20]
  u-heq:
    label: U-HEQ
    options: --method=heq
    paper: [87.00, 88.33, 87.67, 17.81, 59.08]
  c-heq:
    label: C-HEQ (M=16)
    against: u-heq
    options: --method=heq --stats=codebook
    train: --size=16
    paper: [84.03, 84.46, 84.25, 14.39, 47.74]
  c-heq-64:
    label: C-HEQ (M=64)
    against: u-heq
    options: --method=heq --stats=codebook
    train: --size=64
    paper: [86.32, 85.90, 86.11, 16.26, 53.92]
  c-heq-256:
    label: C-HEQ (M=256)
    against: u-heq
    options: --method=heq --stats=codebook
    train: --size=256
    paper: [86.22, 86.07, 86.15, 16.29, 54.04]
  a-heq:
    label: A-HEQ (M=16, beta=0.9)
    against: u-heq
    options: --method=heq --stats=associative --beta=0.9 --round-counts=true
    train: --size=16
    paper: [90.07, 90.87, 90.47, 20.62, 68.39]
  a-heq-64:
    label: A-HEQ (M=64, beta=0.9)
    against: u-heq
    options: --method=heq --stats=associative --beta=0.9 --round-counts=true
    train: --size=64
    paper: [89.20, 90.15, 89.68, 19.82, 65.75]
  a-heq-256:
    label: A-HEQ (M=256, beta=1)
    against: u-heq
    options: --method=heq --stats=associative --beta=1 --round-counts=true
    train: --size=256
    paper: [87.68, 88.89, 88.29, 18.43, 61.14]
  a-cms-auto:
    label: A-CMS (M=16, alpha=auto)
    against: u-cms
    options: --method=cms --stats=associative --alpha=auto
    train: --size=16
  a-heq-auto:
    label: A-HEQ (M=16, beta=auto)
    against: u-heq
    options: --method=heq --stats=associative --beta=auto
    train: --size=16
  a-heq-linear:
    label: A-HEQ, clustered in mel power
    against: u-heq
    options: --method=heq --stats=associative --beta=0.9 --round-counts=true
    train: --size=16 --domain=linear
  a-heq-quiet:
    label: A-HEQ, noise from the quiet frames
    against: u-heq
    options: --method=heq --stats=associative --beta=0.9 --round-counts=true --noise-from=quiet
    train: --size=16
  cdcn:
    label: CDCN
    against: u-cms
    stage: cdcn
  heq-arma:
    label: U-HEQ + ARMA
    against: u-heq
    options: --method=heq --arma=2
  vts-heq-arma:
    label: VTS + U-HEQ + ARMA
    against: heq-arma
    stage: vts
    options: --normalise=heq --arma=2
  robust-no-arma:
    label: Robust, without ARMA
    against: robust
    stage: robust_frontend
    options: --per-speaker=false --arma=0
  robust-no-restore:
    label: Robust, variance not restored
    against: robust
    stage: robust_frontend
    options: --per-speaker=false --restore-variance=0
  robust:
    label: Robust front end
    against: u-heq
    stage: robust_frontend
    options: --per-speaker=false
  # In no group, since its network takes a quarter of an hour to train.
  robust-large:
    label: Robust, large network
    against: robust
    stage: robust_frontend
    train: --width=160 --noisy-frames=24000000 --max-passes=200
    options: --per-speaker=false
  # Only these two see more than one utterance. A speaker in each noise and SNR counts as another speaker.
  robust-speaker:
    label: Robust, per speaker
    against: robust
    stage: robust_frontend
  restore-robust-speaker:
    label: Restoration (heard other audio) + robust, per speaker
    against: robust-speaker
    stages: [restore, robust_frontend]
  restore-robust:
    label: Restoration (heard other audio) + robust
    against: robust
    stages: [restore, {stage: robust_frontend, options: --per-speaker=false}]
  # In no group either, for the same reason as robust-large.
  restore-robust-large:
    label: Restoration (heard other audio) + robust, large network, per speaker
    against: restore-robust-speaker
    stages: [restore, {stage: robust_frontend, train: --width=160 --noisy-frames=24000000 --max-passes=200}]
  restore:
    label: Restoration (heard other audio), U-CMS's recogniser
    against: u-cms
    stages: [restore]
    recogniser: u-cms
  r-cms:
    label: Running CMS
    against: u-cms
    options: --method=cms --stats=running
    train: --size=16
  r-cmvn:
    label: Running CMVN
    against: u-cmvn
    options: --method=cmvn --stats=running
    train: --size=16
  r-heq:
    label: Running HEQ
    against: u-heq
    options: --method=heq --stats=running
    train: --size=16
  r-cdcn:
    label: Running CDCN
    against: cdcn
    stage: cdcn
    options: --running=true
  mel-mvdr:
    label: Mel-MVDR + U-CMS
    against: u-cms
    envelope: mel-mvdr
    options: --method=cms
  vtln:
    label: VTLN + U-CMS
    against: u-cms
    vtln: true
    options: --method=cms
  mel-mvdr-vtln:
    label: Mel-MVDR + VTLN + U-CMS
    against: u-cms
    envelope: mel-mvdr
    vtln: true
    options: --method=cms
  etsi:
    label: ETSI ES 201 108
    stage: etsi
  rasta:
    label: RASTA
    stage: rasta.py
