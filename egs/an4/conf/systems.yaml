# The rows of the tables. docs/recipes.md describes the keys; add a system here to run your own.

groups:
  default: [microphones, spectra]
  # Baumgärtner's chapter 7, the robust front end, and restoration.
  microphones: [none, cms, speech-cms, cdcn, cdcn-30, robust, restore]
  others: [none, cms, cdcn-utterance, cdcn-running, robust-utterance, heq-arma]
  # Wölfel's Table 1. Each is followed by CMS, which is what a system does unless it says otherwise.
  spectra: [fft, mvdr, mel-lp, mel-mvdr-linear, mel-mvdr,
            fft-vtln, mvdr-vtln, mel-mvdr-vtln, mel-mvdr-vtln-bilinear, mel-mvdr-vtln-dual]

systems:
  none: {options: --method=none}
  cms: {options: --method=cms}
  speech-cms: {options: --method=cms --speech-only=true}
  # A speaker stays at one microphone, so their utterances share a channel. Baumgärtner's CDCN takes each alone.
  # On the development set, 25 iterations do better than 4, 10 or 50.
  cdcn: {stage: cdcn, options: --per-speaker=true --iterations=25}
  cdcn-utterance: {stage: cdcn, options: --iterations=10}
  cdcn-30: {stage: cdcn, options: --iterations=30}
  cdcn-running: {stage: cdcn, options: --per-speaker=true --running=true}
  robust: {stage: robust_frontend}
  robust-utterance: {stage: robust_frontend, options: --per-speaker=false}
  heq-arma: {options: --method=heq --arma=2}
  # The recogniser of cms, as it is. The shipped model has heard AN4's training speakers, and other speech and noise.
  restore: {stages: [restore], recogniser: cms}

  fft: {envelope: fft}
  mvdr: {envelope: mvdr}
  mel-lp: {envelope: mel-lp}
  mel-mvdr-linear: {envelope: mel-mvdr, features: --filterbank=linear}
  mel-mvdr: {envelope: mel-mvdr}
  fft-vtln: {envelope: fft, vtln: true}
  mvdr-vtln: {envelope: mvdr, vtln: true}
  mel-mvdr-vtln: {envelope: mel-mvdr, vtln: true}
  mel-mvdr-vtln-bilinear: {envelope: mel-mvdr, vtln: true, features: --vtln-method=bilinear}
  mel-mvdr-vtln-dual: {envelope: mel-mvdr, vtln: true, features: --vtln-method=dual}
