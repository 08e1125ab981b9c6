"""What a design's estimated size says before any tool runs."""

from mbsd_hw.design.base import BaseDesign
from mbsd_hw.errors import InputError

# An error model can be of any size. A decoder beyond this takes gigabytes even to write out.
MAX_MODEL_LUTS = 5_000_000


def memory_bits(design: BaseDesign) -> int:
    """The bits of all the design's RAMs and ROMs, however well they fill a chip's blocks."""
    return sum(depth * width for depth, width in design.size().memories)


def require_buildable(design: BaseDesign) -> None:
    """Refuse at once an error model that has more columns than a build can hold."""
    code = design.code
    if code.priors and (luts := design.size().luts) > MAX_MODEL_LUTS:
        whole = code.observables and not code.dropped_detectors
        basis = "keep one basis with --detectors one-basis, or " if whole else ""
        raise InputError(
            f"{code.name} has {code.n:,} columns, which need about {rounded(luts)} LUTs, and a "
            f"build holds at most {MAX_MODEL_LUTS:,}; {basis}give fewer rounds or a --window. "
            "`mbsd ber` needs no build, and still takes this one"
        )


def rounded(number: float) -> str:
    """A number to two significant figures, as text."""
    return f"{float(f'{number:.2g}'):,.0f}"
