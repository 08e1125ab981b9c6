"""5G NR's transport block: its CRC, its code blocks, and their bits one after another.

The rule is that of 3GPP TS 38.212: 7.2.1 for the CRC, 5.2.2 for the segmentation, 5.4.2.1 for each
code block's share of the bits, and 5.5 for their order. Scrambling is left out.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mbsd_hw.codes.code import Code
from mbsd_hw.codes.names import named_code
from mbsd_hw.codes.standards.nr_sizes import BlockSizes, block_sizes, parse_rate
from mbsd_hw.errors import InputError
from mbsd_hw.link.crc import CRC16, CRC24A, CRC24B, Crc
from mbsd_hw.link.descriptor import Descriptor
from mbsd_hw.link.link import Link, as_count
from mbsd_hw.link.rate_matching import BASE_GRAPHS, NrShape

# The most MIMO layers that one transport block uses. More layers carry a second transport block.
MAX_LAYERS = 4


@dataclass(frozen=True, kw_only=True)
class TransportBlock(Link):
    """A `Link` whose message is a payload of `payload_bits`, and whose frame has all code blocks.

    The payload and `code_rate`, such as 0.5 or "658/1024", choose the base graph, the lifting size
    and the filler bits. `rate_match` lists the transmissions as (G, rv), where G counts the bits of
    all code blocks, on all `layers`. `buffer` limits each code block's circular buffer.

    Where a `Link` has one codeword or one decoder input for each frame, a `TransportBlock` has
    `code_blocks` of them, in consecutive rows.
    """

    payload_bits: int
    code_rate: Fraction | float | str
    layers: int = 1

    def __post_init__(self) -> None:
        object.__setattr__(
            self, "payload_bits", as_count("--transport-block", self.payload_bits, 1)
        )
        object.__setattr__(self, "code_rate", parse_rate(self.code_rate))
        object.__setattr__(self, "layers", as_count("--layers", self.layers, 1, MAX_LAYERS))
        if self.filler not in (0, self.sizes.filler_bits):
            raise InputError("a transport block's filler bits follow from its size; drop --filler")
        object.__setattr__(self, "filler", self.sizes.filler_bits)
        if not self.rate_match:
            raise InputError(
                "a transport block needs --rate-match G:RV, with G the bits that are sent in all; "
                f"at this rate, about {self.sizes.total_sent_bits}"
            )
        super().__post_init__()

    def require_whole_symbols(self) -> None:
        unit = self.layers * self.mapping.bits
        for total, _ in self.rate_match:
            if total % unit or total < unit * self.code_blocks:
                raise InputError(
                    f"--rate-match: G = {total} must be a multiple of {unit}, for whole symbols on "
                    f"every layer, and give each of the {self.code_blocks} code blocks some"
                )

    def __str__(self) -> str:
        blocks = "1 code block" if self.code_blocks == 1 else f"{self.code_blocks} code blocks"
        layers = f", {self.layers} layers" if self.layers > 1 else ""
        link = super().__str__().replace("E:RV", "G:RV")
        return f"a transport block of {self.payload_bits} bits in {blocks}{layers}, {link}"

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"code_rate": str(self.code_rate)}

    @cached_property
    def sizes(self) -> BlockSizes:
        return block_sizes(self.payload_bits, Fraction(self.code_rate))

    @property
    def code_blocks(self) -> int:
        return self.sizes.code_blocks

    @property
    def code(self) -> Code:
        """The code of every code block, with only the block rows that the transmissions reach."""
        return named_code(self.code_name)

    @cached_property
    def code_name(self) -> str:
        shape = self._shape
        return shape.name(shape.rows_for(self.last_position(named_code(shape.name()))))

    def segment(self, payloads: ArrayLike) -> NDArray[np.uint8]:
        """Cut rows of payload bits into a row for each code block, without the CRC-24B."""
        bits = np.atleast_2d(payloads)
        if (
            bits.ndim != 2
            or bits.shape[1] != self.payload_bits
            or ((bits != 0) & (bits != 1)).any()
        ):
            raise InputError(
                f"expected rows of {self.payload_bits} payload bits, each 0 or 1, and have the "
                f"shape {bits.shape}"
            )
        whole = self._crc.append(bits.astype(np.uint8))
        padded = np.pad(whole, ((0, 0), (0, self.sizes.padding_bits)))
        return padded.reshape(-1, padded.shape[1] // self.code_blocks)

    def join(self, blocks: ArrayLike) -> tuple[NDArray[np.uint8], NDArray[np.bool_]]:
        """Reassemble payloads from a row of decoded bits, with its CRC, for each code block.

        Also returns, for each transport block, whether its CRC and those of all its code blocks
        hold. An all-zero block passes every CRC, so reject the blocks that the decoder flags as
        erasures.
        """
        bits, count = np.atleast_2d(blocks).astype(np.uint8), self.code_blocks
        if bits.ndim != 2 or len(bits) % count or bits.shape[1] != self.sizes.message_bits:
            raise InputError(
                f"expected {count} rows of {self.sizes.message_bits} bits for each transport "
                f"block, not the shape {bits.shape}"
            )
        holds = np.ones(len(bits), bool)
        if count > 1:
            holds, bits = CRC24B.holds(bits), bits[:, : -CRC24B.bits]
        whole = bits.reshape(-1, count * bits.shape[1])[:, : self.payload_bits + self._crc.bits]
        holds = holds.reshape(-1, count).all(axis=1) & self._crc.holds(whole)
        return whole[:, : self.payload_bits], holds

    def descriptors(self, transmission: int = 0, max_iterations: int = 0) -> list[Descriptor]:
        """The descriptor of each code block in one transmission; transmissions count from 0.

        A block's tag is its number.

        The descriptors tell a decoder to add the soft buffer of any earlier transmission, and to
        send the combined buffer if a later transmission follows.
        """
        as_count("transmission", transmission, 0, len(self.rate_match) - 1)
        sizes, buffer = self.sizes, self._shape.circular_buffer(self.buffer)
        return [
            Descriptor(
                z=sizes.z,
                is_base_graph_2=sizes.base_graph == 2,
                redundancy_version=self.rate_match[transmission][1],
                bits_per_symbol=self.mapping.bits,
                block_bits=sizes.message_bits,
                buffer_bits=len(buffer),
                sent_bits=length,
                has_crc=self.code_blocks > 1,
                harq_in=transmission > 0,
                harq_out=transmission < len(self.rate_match) - 1,
                max_iterations=as_count("max_iterations", max_iterations, 0, 255),
                tag=number % 256,
            )
            for number, length in enumerate(self._lengths[transmission].tolist())
        ]

    def split(self, values: ArrayLike, transmission: int = 0) -> list[NDArray]:
        """One transmission's G bits or soft values, in the last axis, cut into its code blocks."""
        as_count("transmission", transmission, 0, len(self.rate_match) - 1)
        array, ends = np.asarray(values), np.cumsum(self._lengths[transmission])
        if array.shape[-1:] != (ends[-1],):
            raise InputError(
                f"this transmission has {ends[-1]} values, not the shape {array.shape}"
            )
        return np.split(array, ends[:-1], axis=-1)

    def message_bits(self, code: Code) -> int:
        return self.payload_bits

    def codewords(self, code: Code, messages: ArrayLike) -> NDArray[np.uint8]:
        self.require_its_code(code)
        parts = self.segment(messages)
        return super().codewords(code, CRC24B.append(parts) if self.code_blocks > 1 else parts)

    def require_its_code(self, code: Code) -> None:
        shape = NrShape.of(code)
        if shape is None or shape[:2] != self._shape[:2] or code.shortened or code.information:
            raise InputError(
                f"a transport block of {self.payload_bits} bits at the rate {self.code_rate} takes "
                f"{self._shape.name()}, and not {code.name}; --code nr chooses it"
            )

    @cached_property
    def owners(self) -> NDArray[np.int64]:
        numbers = np.arange(self.code_blocks)
        return np.concatenate([np.repeat(numbers, lengths) for lengths in self._lengths])

    def find_positions(self, code: Code) -> NDArray[np.integer]:
        self.require_its_code(code)
        blocks = (
            Link(self.modulation, None, self.filler, ((length, version),), self.buffer)
            for (_, version), lengths in zip(self.rate_match, self._lengths, strict=True)
            for length in lengths.tolist()
        )
        return np.concatenate([block.positions(code) for block in blocks])

    @cached_property
    def _lengths(self) -> NDArray[np.int64]:
        """Each code block's length E, with a row for each transmission.

        The last code blocks take the symbols that are left over.
        """
        unit, count = self.layers * self.mapping.bits, self.code_blocks
        symbols = np.array([total // unit for total, _ in self.rate_match])
        return unit * ((symbols[:, None] + np.arange(count)) // count)

    @property
    def _crc(self) -> Crc:
        return CRC16 if self.sizes.crc_bits == CRC16.bits else CRC24A

    @property
    def _shape(self) -> NrShape:
        graph = BASE_GRAPHS[self.sizes.base_graph - 1]
        return NrShape(graph, self.sizes.z, graph.buffer + 2 - graph.information)
