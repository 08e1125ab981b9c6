"""Rewording messages for Python's callers: the command line's flags become keywords."""

import re

# The flags that messages mention and that the API takes as keywords, by the kind of their value.
_SWITCHES = (
    "drop-excess early-stop encoder information information-only overlap reorder route sideband "
    "soft-output syndrome tester transpose"
)
_NUMBERS = (
    "answers commit fifo round-clocks rounds untested window "
    "agrees agrees-sure amplitude baud buffer clock copies crossover disagrees dither ebn0 erasure "
    "esn0 filler frames gain information-positions jobs lanes layers lift max-clocks noise-factor "
    "observables out parallel priors puncture rate rate-match scheduler seed shorten sigma soak "
    "syndromes transport-block workers zero iterations k nds tester-ebn0 throughput"
)
_NAMES = (
    "arch board detectors fading format method modulation name raw revision select simulator synth "
    "to wrapper"
)
_KEYWORD_FLAGS = frozenset(f"{_SWITCHES} {_NUMBERS} {_NAMES}".split())
# Each of these flags is a value of the keyword `kind`.
_KINDS = "bytes", "llr", "probabilities", "samples"
_RENAMED = {"out": "folder", "rate": "code_rate", "to": "format", "transport-block": "payload_bits"}
# Words that follow a flag as a part of the sentence, and not as the flag's value.
_PROSE = "and counts does for is keeps must needs or takes with"

# A command in backticks and a user's text in quotes stay as they are.
_FLAG = re.compile(
    r"""`[^`]*`|(?<!\w)'[^']*'|(?<![\w/\\.-])--(no-)?([a-z][a-z0-9-]*)(?![\w/\\]|\.\w)"""
    r"(?: ((?!--)[\w-]+(?:[./:][\w-]+)*))?"
)


def with_keywords(message: str) -> str:
    """A message with keywords for its flags: `--arch layered` becomes `arch='layered'`."""
    return _FLAG.sub(_keyword, message)


def _keyword(match: re.Match[str]) -> str:
    negated, flag, word = match.groups()
    if flag in _KINDS:
        return f"kind={flag!r}" + (f" {word}" if word else "")
    if flag not in _KEYWORD_FLAGS:
        return match[0]
    keyword, rest = _RENAMED.get(flag, flag.replace("-", "_")), f" {word}" if word else ""
    if flag in _SWITCHES.split():
        return f"{keyword}={not negated}{rest}"
    if word and re.fullmatch(r"-?[\d.]+(e-?\d+)?|[A-Z]+", word):
        return f"{keyword}={word}"
    if word and (":" in word or (flag in _NAMES.split() and word not in _PROSE.split())):
        return f"{keyword}={word!r}"
    return keyword + rest
