"""Published codes, family by family. In every standard's code, the information bits come first."""

import re
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any, NamedTuple

from mbsd_hw.codes.code import Code
from mbsd_hw.codes.quantum import QUANTUM_MODELS
from mbsd_hw.codes.standards import matrices
from mbsd_hw.codes.standards.matrices import AR4JA_INFORMATION_BLOCKS, NR_ROWS, NR_SIZES


class Family(NamedTuple):
    """Codes whose names fill in one pattern. `choices` gives each blank's values."""

    pattern: str
    standard: str
    choices: dict[str, list[Any]]
    make: Callable[..., Code]

    def codes(self) -> dict[str, Callable[[], Code]]:
        name = re.sub("{[A-Z]+}", "{}", self.pattern).format
        return {name(*each): partial(self.make, *each) for each in product(*self.choices.values())}


def _nr_families(graph: int) -> tuple[Family, Family]:
    name, sizes, rows = f"nr-bg{graph}-z{{Z}}", {"Z": list(NR_SIZES)}, NR_ROWS[graph]
    make = partial(matrices.nr, graph)
    standard = f"5G NR's base graph {graph}, 3GPP TS 38.212"
    fewer = sizes | {"R": list(range(4, rows + 1))}
    return (
        Family(name, standard, sizes, partial(make, rows=rows)),
        Family(name + "-rows{R}", "Its first R block rows, for a higher rate", fewer, make),
    )


_WIMAX_LENGTHS = list(range(576, 2305, 96))
_DVB_RATES = ["1/4", "1/3", "2/5", "1/2", "3/5", "2/3", "3/4", "4/5", "5/6", "8/9"]

STANDARDS = (
    Family(
        "wifi-{N}-{RATE}",
        "Wi-Fi, IEEE 802.11n and later",
        {"N": [648, 1296, 1944], "RATE": ["1/2", "2/3", "3/4", "5/6"]},
        matrices.wifi,
    ),
    Family(
        "wimax-{N}-{RATE}",
        "WiMAX, IEEE 802.16e",
        {"N": _WIMAX_LENGTHS, "RATE": ["1/2", "2/3A", "2/3B", "3/4A", "3/4B", "5/6"]},
        matrices.wimax,
    ),
    Family(
        "wimax-{N}-5/6-variant-50",
        "WiMAX as several projects have it, with 50 for 68 in block (3,0)",
        {"N": _WIMAX_LENGTHS},
        partial(matrices.wimax, rate="5/6", variant=True),
    ),
    Family(
        "wigig-672-{RATE}",
        "WiGig, IEEE 802.11ad",
        {"RATE": ["1/2", "5/8", "3/4", "13/16"]},
        matrices.wigig,
    ),
    Family(
        "ccsds-tc-{N}",
        "Telecommand, CCSDS 231.0; 256 is from the experimental 231.1",
        {"N": [128, 256, 512]},
        matrices.ccsds_tc,
    ),
    Family(
        "ar4ja-{K}-{RATE}",
        "Deep space, CCSDS 131.0-B-5, 7.4.2",
        {"K": [1024, 4096, 16384], "RATE": list(AR4JA_INFORMATION_BLOCKS)},
        matrices.ar4ja,
    ),
    Family("ccsds-c2", "Near Earth, CCSDS 131.0-B-5, 7.3.2", {}, matrices.ccsds_c2),
    *_nr_families(1),
    *_nr_families(2),
    Family("10gbase-t", "Ethernet, IEEE 802.3an-2006, Annex 55A", {}, matrices.ethernet),
    Family("ft8", "FT8 and FT4, amateur radio", {}, matrices.ft8),
    Family(
        "dvb-s2-short-{RATE}",
        "DVB-S2's short frames, ETSI EN 302 307-1",
        {"RATE": _DVB_RATES},
        partial(matrices.dvb_s2, "short"),
    ),
    Family(
        "dvb-s2-normal-{RATE}",
        "DVB-S2's normal frames, ETSI EN 302 307-1",
        {"RATE": [*_DVB_RATES, "9/10"]},
        partial(matrices.dvb_s2, "normal"),
    ),
    Family(
        "mackay-204",
        "No standard, but a common benchmark: code 204.33.484 of David J. C. MacKay's "
        "Encyclopedia of Sparse Graph Codes",
        {},
        matrices.mackay_204,
    ),
    Family(
        "bicycle-{QUBITS}",
        "Quantum memories: error models of bivariate bicycle codes, with priors and observables",
        {"QUBITS": [int(name.removeprefix("bicycle-")) for name in QUANTUM_MODELS]},
        lambda qubits: QUANTUM_MODELS[f"bicycle-{qubits}"](),
    ),
)
