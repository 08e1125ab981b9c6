"""The packed words on the tops' streams: the status, and the sideband."""

from mbsd_hw.packing import Word

# The size of a word in a DMA packet.
WORD_BITS, WORD_BYTES = 32, 4
# `m_axis_tuser`, and the last word of a DMA packet. An encoder sets only `framing_error`, and
# only the decoder of 5G code blocks sets `crc_holds` and `erasure`. `confidence` needs `--answers`.
STATUS = Word(satisfied=1, framing_error=1, crc_holds=1, erasure=1, confidence=4, clocks=24)
# A decoder's `s_axis_tuser`. A `max_clocks` of 0 stands for the design's own limit.
SIDEBAND = Word(tag=8, max_clocks=24)
TAG_BITS = SIDEBAND.widths["tag"]
