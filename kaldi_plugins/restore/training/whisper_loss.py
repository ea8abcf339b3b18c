"""Whisper's cross-entropy on a transcript, as a function of the audio that PyTorch can differentiate."""

import re

import torch
from transformers import WhisperFeatureExtractor, WhisperForConditionalGeneration, WhisperTokenizerFast

_PROMPT = "<|startoftranscript|>", "<|en|>", "<|transcribe|>", "<|notimestamps|>"
_WINDOW, _HOP = 400, 160
_PADDING_FRAMES = 60


class WhisperLoss:
    """The encoder hears only the utterance, not 30 s. Case and punctuation cost nothing."""

    def __init__(self, name: str) -> None:
        self._model = WhisperForConditionalGeneration.from_pretrained(name).eval().requires_grad_(False).model
        self._tokeniser = WhisperTokenizerFast.from_pretrained(name)
        self._mel_bank = torch.tensor(WhisperFeatureExtractor.from_pretrained(name).mel_filters).float()
        tokens = self._tokeniser.get_vocab().items()
        spelling = {index: token.lower() for token, index in tokens if re.fullmatch("Ġ?[A-Za-z']+", token)}
        numbers = {each: number for number, each in enumerate(sorted(set(spelling.values())))}
        self._class_of = {index: numbers[spelling[index]] for index in sorted(spelling)}
        self._classes = torch.tensor(list(self._class_of.values()))
        self._embeddings = self._model.decoder.embed_tokens.weight[list(self._class_of)]

    def __call__(self, samples: torch.Tensor, text: str) -> torch.Tensor:
        """The negative log probability of each token, given those before. The samples are at 16 kHz."""
        tokens = self._tokeniser.encode(" " + re.sub(r"\bi\b", "I", text.lower()), add_special_tokens=False)
        given = torch.tensor([[*self._tokeniser.convert_tokens_to_ids(list(_PROMPT)), *tokens[:-1]]])
        states = self._model.decoder(given, encoder_hidden_states=self._encode(samples), use_cache=False)
        targets = torch.tensor([self._class_of.get(token, -1) for token in tokens])
        scores = states.last_hidden_state[0, len(_PROMPT) - 1 :][targets >= 0] @ self._embeddings.T
        is_wrong = self._classes != targets[targets >= 0, None]
        return -scores.log_softmax(-1).masked_fill(is_wrong, -1e4).logsumexp(-1)

    def _encode(self, samples: torch.Tensor) -> torch.Tensor:
        samples = 0.05 * samples / samples.std().detach()
        spectra = torch.stft(samples, _WINDOW, _HOP, window=torch.hann_window(_WINDOW), return_complex=True)
        mels = (self._mel_bank.T @ (spectra.real**2 + spectra.imag**2)).clamp(min=1e-10).log10()
        mels = torch.nn.functional.pad(mels, (0, _PADDING_FRAMES), value=-10)
        mels = torch.maximum(mels, mels.max().detach() - 8) / 4 + 1
        encoder, gelu = self._model.encoder, torch.nn.functional.gelu
        states = gelu(encoder.conv2(gelu(encoder.conv1(mels[None])))).transpose(1, 2)
        states = states + encoder.embed_positions.weight[: states.shape[1]]
        for layer in encoder.layers:
            states = layer(states, None)
            states = states[0] if isinstance(states, tuple) else states
        return encoder.layer_norm(states)
