"""Small codes and quick designs that many tests share."""

from dataclasses import replace

from mbsd_hw import Code, Design, load_code, load_code_set
from mbsd_hw.codes.construct import quasi_cyclic
from mbsd_hw.design.architectures import ARCHITECTURES
from mbsd_hw.design.design import option_names, parameters_class
from mbsd_hw.design.parallel import ParallelParameters

PARALLEL = [a for a in ARCHITECTURES if issubclass(parameters_class(a), ParallelParameters)]

# Variable degrees 0 to 6 and check degrees 0 to 6, with 4-cycles, a repeated row, and two
# punctured bits.
AWKWARD = Code(
    n=11,
    checks=((0, 1, 2, 3), (), (4,), (0, 1, 5), (0, 1, 5), (0, 2, 4, 6, 7, 8), (0, 9), (0, 6, 9)),
    punctured=(2, 9),
    name="awkward",
)
# The same matrix as an error model. One observable is never flipped.
AWKWARD_MODEL = replace(
    AWKWARD,
    punctured=(),
    priors=(0.02, 0.1, 0.2, 1e-6, 0.1, 0.05, 0.7, 0.1, 0.03, 0.5, 0.1),
    observables=((0, 5, 10), (), (1, 2, 6, 8)),
)


def three_codes():
    """Of different lengths and circulant sizes. They leave one value of `s_axis_tdest` spare."""
    even = quasi_cyclic([[0, 1, -1, 3, 0], [2, -1, 1, 0, 0]], 4)
    odd = quasi_cyclic([[0, 1, 2, -1], [1, -1, 0, 0], [-1, 2, 2, 1]], 3)
    members = replace(odd, name="odd", punctured=(0, 1, 2)), replace(even, name="even")
    return load_code_set([*members, load_code("hamming-7-4")])


def taking(feature):
    """The architectures that have one of `FEATURES`."""
    return [arch for arch in ARCHITECTURES if feature in parameters_class(arch).takes]


def quick_design(code, arch="mbsd", **settings):
    """A design whose frames take at most about a hundred clocks, if it is fully parallel."""
    if arch not in PARALLEL:
        settings.pop("stop_clocks", None)
    short = {"k": 8, "iterations": 4, "max_clocks": 90}
    options = {name: value for name, value in short.items() if name in option_names(arch)}
    return Design.create(code, arch, **{"name": "dut", **options, **settings})


def beats_of(soft, lanes):
    """`s_axis_tdata` for each beat of a frame."""
    data = soft.tobytes()
    return [int.from_bytes(data[at : at + lanes], "little") for at in range(0, len(data), lanes)]
