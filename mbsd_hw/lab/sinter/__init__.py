"""The compiled models as decoders for sinter, Stim's Monte Carlo tool."""

from typing import Any

from mbsd_hw.codes.detectors import ONE_BASIS
from mbsd_hw.design.architectures import ARCHITECTURES
from mbsd_hw.design.design import COMMON_OPTIONS, option_names, parameters_class
from mbsd_hw.design.window_options import WINDOW_ARCH, WINDOW_OPTIONS
from mbsd_hw.errors import InputError, ToolMissing

# sinter's command line cannot pass options, so the decoders named for a window have this one.
USUAL_WINDOW = 6


def sinter_decoders(**options: Any) -> dict[str, Any]:
    """Decoders for `sinter collect --custom_decoders_module_function mbsd_hw:sinter_decoders`.

    The decoders are `mbsd-sign-magnitude` and `mbsd-min-sum`, and each of those with `-one-basis`.
    Each answers as the hardware built from the same circuit does, bit for bit. `options`, such as
    `max_clocks`, go to every architecture that has them.

    `mbsd-sign-magnitude-window` and `mbsd-sign-magnitude-window-one-basis` are sliding windows, of
    6 rounds unless `window` is given. With that option, every sign-magnitude decoder is a window.
    """
    try:
        from mbsd_hw.lab.sinter.decoder import SinterDecoder
    except ModuleNotFoundError:
        raise ToolMissing("sinter is not installed: pip install 'mbsd_hw[sinter]'") from None
    able = [arch for arch in ARCHITECTURES if "observables" in parameters_class(arch).takes]
    known = {arch: {*COMMON_OPTIONS, *option_names(arch)} for arch in able}
    known[WINDOW_ARCH] |= WINDOW_OPTIONS.keys()
    if unknown := options.keys() - set().union(*known.values()):
        raise InputError(f"neither {' nor '.join(able)} has the option {min(unknown)!r}")
    decoders = {}
    for arch in able:
        own = {name: value for name, value in options.items() if name in known[arch]}
        block = {name: value for name, value in own.items() if name not in WINDOW_OPTIONS}
        variants = {f"mbsd-{arch}": own if "window" in own else block}
        if arch == WINDOW_ARCH:
            variants[f"mbsd-{arch}-window"] = {"window": USUAL_WINDOW} | own
        for name, settings in variants.items():
            decoders[name] = SinterDecoder(arch, None, settings)
            decoders[f"{name}-{ONE_BASIS}"] = SinterDecoder(arch, ONE_BASIS, settings)
    return decoders
