"""Where a code's error rate starts to fall, from its rate and length alone."""

import math

from mbsd_hw.codes.code import Code

# Rates beyond these would put the waterfall at no noise, or at no signal.
RATES = 0.1, 0.95
# Codes shorter than this have no waterfall to speak of.
SHORTEST = 100


def waterfall_scale(code: Code) -> float:
    """The factor 2/σ² that turns samples into LLRs at the code's waterfall, to the nearest 1/8.

    The estimate starts from the noise at which BPSK's cutoff rate is the code's rate. Long codes
    bear about 1 dB more noise than that, and short ones 1 dB less.
    """
    rate = min(max(code.rate, RATES[0]), RATES[1])
    at_cutoff = -4 * math.log(2 ** (1 - rate) - 1)
    return round(8 * at_cutoff * (0.8 + 5 / math.sqrt(max(len(code.sent), SHORTEST)))) / 8
