# The rows of the tables. docs/recipes.md describes the keys; add a system here to run your own.

groups:
  default: [microphones, spectra]
  # Baumgärtner's chapter 7, and the robust front end.
  microphones: [none, cms, speech-cms, cdcn, cdcn-30, robust]
  # Wölfel's Table 1. Each is followed by CMS, which is what a system does unless it says otherwise.
  spectra: [fft, mvdr, mel-lp, mel-mvdr-linear, mel-mvdr,
            fft-vtln, mvdr-vtln, mel-mvdr-vtln, mel-mvdr-vtln-bilinear, mel-mvdr-vtln-dual]

systems:
  none: {options: --method=none}
  cms: {options: --method=cms}
  speech-cms: {options: --method=cms --speech-only=true}
  # A speaker stays at one microphone, so their utterances share a channel. The thesis's CDCN takes each alone.
  cdcn: {stage: cdcn, options: --per-speaker=true}
  cdcn-utterance: {stage: cdcn, options: --iterations=10}
  cdcn-30: {stage: cdcn, options: --iterations=30}
  robust: {stage: robust_frontend}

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
