"""The compiled models as decoders for sinter, Stim's Monte Carlo tool."""

from typing import Any

from mbsd_hw.codes.detectors import ONE_BASIS
from mbsd_hw.design.architectures import ARCHITECTURES
from mbsd_hw.design.design import COMMON_OPTIONS, option_names, parameters_class
from mbsd_hw.errors import InputError, ToolMissing


def sinter_decoders(**options: Any) -> dict[str, Any]:
    """Decoders for `sinter collect --custom_decoders_module_function mbsd_hw:sinter_decoders`.

    The decoders are `mbsd-sign-magnitude` and `mbsd-min-sum`, and each of those with `-one-basis`.
    Each answers as the hardware built from the same circuit does, bit for bit. `options`, such as
    `max_clocks`, go to every architecture that has them.
    """
    try:
        from mbsd_hw.lab.sinter.decoder import SinterDecoder
    except ModuleNotFoundError:
        raise ToolMissing("sinter is not installed: pip install 'mbsd_hw[sinter]'") from None
    able = [arch for arch in ARCHITECTURES if "observables" in parameters_class(arch).takes]
    known = {arch: {*COMMON_OPTIONS, *option_names(arch)} for arch in able}
    if unknown := options.keys() - set().union(*known.values()):
        raise InputError(f"neither {' nor '.join(able)} has the option {min(unknown)!r}")
    decoders = {}
    for arch in able:
        own = {name: value for name, value in options.items() if name in known[arch]}
        decoders[f"mbsd-{arch}"] = SinterDecoder(arch, None, own)
        decoders[f"mbsd-{arch}-{ONE_BASIS}"] = SinterDecoder(arch, ONE_BASIS, own)
    return decoders
