"""The fuzzer of our parsers."""
