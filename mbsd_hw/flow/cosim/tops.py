"""The tops of a design as a testbench sees them: pins, and batches of frames as beats."""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from amaranth.lib.wiring import Member
from numpy.typing import NDArray

from mbsd_hw.design.base import BaseDesign
from mbsd_hw.design.frames import packed_values
from mbsd_hw.design.words import SIDEBAND, STATUS, WORD_BITS
from mbsd_hw.flow.cosim.streams import Beats, Exchange, Stream
from mbsd_hw.flow.product import Answers, Product, product_of
from mbsd_hw.gateware.top import Top
from mbsd_hw.models.dma import DmaFormat
from mbsd_hw.packing import word_bytes

# If some code numbers are unused, this share of code 0's frames is sent with one of them, to test
# the framing error.
UNKNOWN_NUMBERS = 1 / 2


class TopBench(ABC):
    """One top of a product: its streams, and the test packets that go through them."""

    # What the manual calls the top.
    title: ClassVar[str]
    # Whether `--synth` and `--route` measure this top. A wrapper then goes before the plain top.
    is_measured: ClassVar[bool]
    # The prefixes of the streams' pins. Every frame has a packet on `s_axis` and on `m_axis`.
    inputs: ClassVar[tuple[str, ...]] = ("s_axis",)
    outputs: ClassVar[tuple[str, ...]] = ("m_axis",)

    def __init__(self, product: Product, part: type[Top], module: str) -> None:
        self.product, self.design = product, product.design
        self.part, self.module = part, module

    @cached_property
    def ports(self) -> dict[str, Member]:
        return self.part.ports(self.design)

    @property
    def pins(self) -> tuple[str, ...]:
        return self.part.clock_name, self.part.reset_name, *self.ports

    def payload(self, stream: str) -> list[str]:
        """The pins of one stream that `Beats` holds: all but the handshake."""
        pins = (pin for pin in self.ports if pin.rpartition("_t")[0] == stream)
        return [pin for pin in pins if not pin.endswith(("tvalid", "tready"))]

    def sections(self) -> dict[str, str]:
        """The datasheet's sections for a top that its product adds, by their titles."""
        return {}

    def model(self) -> Any:
        """A model of the pins on every clock, or None if only the packets are predicted."""
        return None

    @property
    def probes(self) -> dict[str, tuple[str, ...]]:
        """The inner wires that `model` predicts, each with the names that releases gave it."""
        return {}

    @property
    def visible_wires(self) -> tuple[str, ...]:
        """What a simulation must show to a scoreboard, whichever release wrote its Verilog."""
        return *self.pins, *(wire for wires in self.probes.values() for wire in wires)

    @abstractmethod
    def exchange(
        self,
        number: int,
        frames: NDArray,
        rng: np.random.Generator,
        *,
        early: float,
        late: float,
        answered: bool = True,
    ) -> Exchange:
        """The packets for some `Product.test_frames` of the code with this `number`.

        A share `early` of the packets is made too short, and a share `late` too long. Unless
        `answered`, the output packets are left out, for the `model` to predict.
        """

    def beats(self, stream: str, data: NDArray[np.uint8], **held: NDArray) -> Beats:
        """The pins' values on one stream.

        `data` has bytes by frame and beat. Each keyword names another pin, such as `tuser`, and
        gives the value that the pin holds throughout each frame.
        """
        tlast = np.zeros((*data.shape[:2], 1), np.uint8)
        tlast[:, -1:] = 1
        beats = {f"{stream}_tdata": data, f"{stream}_tlast": tlast}
        for name, words in held.items():
            if port := self.ports.get(f"{stream}_{name}"):
                value = word_bytes(words)[:, None, : -(-port.shape // 8)]
                beats[f"{stream}_{name}"] = np.repeat(value, data.shape[1], axis=1)
        return {pin: beats[pin] for pin in beats if pin in self.ports}


class PlainBench(TopBench):
    """A product's plain top, whose frames have the lengths that its `FrameFormat` gives."""

    title, is_measured = "plain top", True

    def __init__(self, product: Product, part: type[Top], module: str) -> None:
        super().__init__(product, part, module)
        self.code_number_bits = self.design.code_number_bits
        self.value_bits = self.design.frame_format().value_bits
        # The bits of a frame in each input beat, and the bits that come before the frame's first.
        self.beat_bits, self.header_bits = self.design.lanes * self.value_bits, 0

    def model(self) -> Any:
        return self.product.pin_model(dma=False)

    @property
    def probes(self) -> dict[str, tuple[str, ...]]:
        return dict(self.product.probes)

    @property
    def unknown_numbers(self) -> list[int]:
        """Numbers that name no code: the least, the greatest, and those with a single bit set."""
        if self.design.codes is None:
            return []
        known, end = len(self.design.codes), 1 << self.code_number_bits
        tried = {known, end - 1, *(1 << bit for bit in range(self.code_number_bits))}
        return sorted(number for number in tried if known <= number < end)

    def exchange(
        self,
        number: int,
        frames: NDArray,
        rng: np.random.Generator,
        *,
        early: float,
        late: float,
        answered: bool = True,
    ) -> Exchange:
        """The test packets for some frames; see `TopBench.exchange`.

        If the design does not drop excess beats, a late packet has the right length but no `tlast`.
        """
        design, count = self.design, len(frames)
        sideband = self.product.sideband_words(number, count, rng)
        numbers, unknown = np.full(count, number), np.zeros(count, bool)
        if number == 0 and self.unknown_numbers:
            unknown = rng.random(count) < UNKNOWN_NUMBERS
            numbers[unknown] = rng.choice(self.unknown_numbers, unknown.sum())
        beats = self.input_beats(frames, sideband, numbers)
        for pin in beats.keys() & {"s_axis_tuser", "s_axis_tdest"}:
            # Only the first beat's value counts, so the other beats carry its inverse.
            ones = ((1 << self.ports[pin].shape) - 1).to_bytes(beats[pin].shape[-1], "little")
            beats[pin][:, 1:] ^= np.frombuffer(ones, np.uint8)

        whole, draw = beats["s_axis_tlast"].shape[1], rng.random(count)
        is_early, is_late = (draw < early) & (whole > 1), draw >= 1 - late
        lengths = np.where(is_early, rng.integers(1, max(whole, 2), count), whole)
        if design.drops_excess:
            # Up to a second frame and more, so that the excess may outlast the decoding.
            excess = np.geomspace(1, 2 * whole + 8, 100).astype(int)
            lengths[is_late] += rng.choice(excess, is_late.sum())
            order = np.append(np.arange(whole), rng.integers(whole, size=excess[-1]))[
                : lengths.max()
            ]
            beats = {pin: values[:, order] for pin, values in beats.items()}
        tlast = beats["s_axis_tlast"][..., 0]
        tlast[:] = np.arange(tlast.shape[1]) == lengths[:, None] - 1
        if not design.drops_excess:
            tlast[is_late] = 0

        most_clocks = np.full(count, self.product.most_clocks(number))
        sent = Exchange(
            {"s_axis": Stream.of(beats, lengths)}, np.minimum(lengths, whole), most_clocks
        )
        if not answered:
            return sent
        # A short packet counts as filled with zeros.
        arrived = (lengths * self.beat_bits - self.header_bits) // self.value_bits
        received = np.where(np.arange(frames.shape[1]) < arrived[:, None], frames, 0)
        sideband[arrived < 0] = 0
        answers = self.product.answers(number, received, SIDEBAND.unpack(sideband)["max_clocks"])
        answers = answers._replace(satisfied=answers.satisfied & ~unknown)
        outputs = self.output_beats(number, answers, sideband, is_early | is_late | unknown)
        return replace(sent, outputs={"m_axis": Stream.of(outputs)}, satisfied=answers.satisfied)

    def input_beats(self, frames: NDArray[np.int8], sideband: NDArray, numbers: NDArray) -> Beats:
        data = packed_values(in_beats(frames, self.design.lanes), self.value_bits)
        return self.beats("s_axis", data, tuser=sideband, tdest=numbers)

    def output_beats(
        self, number: int, answers: Answers, sideband: NDArray, framing_errors: NDArray
    ) -> Beats:
        """The beats that answer some frames of the code with this number."""
        fields = {name: getattr(answers, name) for name in ("satisfied", "confidence", "clocks")}
        status = STATUS.pack(framing_error=framing_errors, **fields)
        return self._output(number, answers.bits, status, SIDEBAND.unpack(sideband)["tag"])

    def _output(self, number: int, bits: NDArray, status: NDArray, tags: NDArray) -> Beats:
        value_bits = self.design.frame_format().output_value_bits
        data = packed_values(in_beats(bits, self.design.lanes), value_bits)
        return self.beats("m_axis", data, tuser=status, tid=tags)


class DmaBench(PlainBench):
    """A product's DMA top, whose beats hold packets of bytes."""

    title, is_measured = "DMA top", False

    def __init__(self, product: Product, part: type[Top], module: str) -> None:
        super().__init__(product, part, module)
        self.packets, self.code_number_bits = DmaFormat(self.design), WORD_BITS
        self.beat_bits = 8 * self.packets.beat_bytes
        self.header_bits = 8 * self.packets.header_bytes

    def model(self) -> Any:
        return self.product.pin_model(dma=True)

    def input_beats(self, frames: NDArray[np.int8], sideband: NDArray, numbers: NDArray) -> Beats:
        return self._packets("s_axis", self.packets.input_packets(frames, sideband, numbers))

    def _output(self, number: int, bits: NDArray, status: NDArray, tags: NDArray) -> Beats:
        packets = DmaFormat(self.design, None if self.design.codes is None else number)
        return self._packets("m_axis", packets.output_packets(bits, status, tags))

    def _packets(self, stream: str, packets: NDArray[np.uint8]) -> Beats:
        size = self.packets.beat_bytes
        data, kept = (in_beats(rows, size) for rows in (packets, np.ones_like(packets)))
        return self.beats(stream, data) | {f"{stream}_tkeep": packed_values(kept, 1)}


def tops_of(design: BaseDesign) -> list[Any]:
    """The `TopBench` of the design's plain top, and then that of its wrapper, if it has one."""
    product, benches = product_of(design), []
    for wrapper in dict.fromkeys((None, design.wrapper)):
        part, bench = product.tops[wrapper]
        benches.append(bench(product, part, f"{design.name}_{wrapper}" if wrapper else design.name))
    return benches


def measured_top(design: BaseDesign) -> TopBench:
    """The top whose area and clock a build reports."""
    return [top for top in tops_of(design) if top.is_measured][-1]


def in_beats(rows: NDArray, size: int) -> NDArray:
    """Each row cut into beats of `size` values, with zeros to fill the last beat."""
    padded = np.pad(rows, ((0, 0), (0, -rows.shape[1] % size)))
    return padded.reshape(len(rows), padded.shape[1] // size, size)
