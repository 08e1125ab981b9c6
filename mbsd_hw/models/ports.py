"""The golden model at the pins: every output on every clock, under any stalls and resets."""

from typing import Any, ClassVar, NamedTuple

from mbsd_hw.design.design import Design
from mbsd_hw.design.parameters import MAX_CLOCKS, require_integer
from mbsd_hw.design.products import require_decoder
from mbsd_hw.design.words import SIDEBAND, TAG_BITS
from mbsd_hw.models.engine import EngineModel, InputBeat, OutputBeat, Packet
from mbsd_hw.models.frame import Tick


class Inputs(NamedTuple):
    rst: int = 0
    s_axis_tdata: int = 0
    s_axis_tvalid: int = 0
    s_axis_tlast: int = 0
    m_axis_tready: int = 0


class Outputs(NamedTuple):
    s_axis_tready: int
    m_axis_tvalid: int
    m_axis_tdata: int
    m_axis_tlast: int
    m_axis_tuser: int


class SidebandOutputs(NamedTuple):
    s_axis_tready: int
    m_axis_tvalid: int
    m_axis_tdata: int
    m_axis_tlast: int
    m_axis_tuser: int
    m_axis_tid: int


def sideband_word(max_clocks: int, tag: int) -> int:
    """The value of `s_axis_tuser` that gives a frame this clock limit and this tag."""
    require_integer("max_clocks", max_clocks, 0, MAX_CLOCKS)
    require_integer("tag", tag, 0, (1 << TAG_BITS) - 1)
    return SIDEBAND.pack(tag=tag, max_clocks=max_clocks)


class DecoderModel:
    """The clock-by-clock model of a decoder's plain top, starting just after a reset.

    On each clock, read `outputs`, and then call `clock` with that clock's inputs.
    """

    _packet_kind: ClassVar[type[Packet]] = Packet

    def __init__(self, design: Design) -> None:
        self.design = require_decoder(design, type(self).__name__)
        self._reset()

    def _reset(self) -> None:
        self._engine: EngineModel = self.design.engine.model.PORTS(self.design, self._packet_kind)

    @property
    def outputs(self) -> Any:
        """The output ports by name: `Outputs`, or `SidebandOutputs`."""
        ready, beat = int(self._engine.ready), self._engine.sending or OutputBeat()
        if self.design.sideband:
            return SidebandOutputs(ready, beat.valid, beat.data, beat.last, beat.user, beat.id)
        return Outputs(ready, beat.valid, beat.data, beat.last, beat.user)

    @property
    def probes(self) -> dict[str, int]:
        """What the top's inner wires show on this clock, by name, where that is known."""
        return self._engine.probes

    @property
    def tick(self) -> Tick | None:
        """What a fully parallel core shows on this clock, or None while it decodes no frame."""
        return getattr(getattr(self._engine, "decoding", None), "tick", None)

    def clock(self, **ports: int) -> None:
        """Advance by one rising edge, with these values on the input ports; the default is 0."""
        design, beat = self.design, None
        user = ports.pop("s_axis_tuser", 0) if design.sideband else 0
        dest = ports.pop("s_axis_tdest", 0) if design.codes is not None else 0
        pins = Inputs(**ports)
        if pins.s_axis_tvalid:
            data = int(pins.s_axis_tdata).to_bytes(design.lanes, "little")
            beat = InputBeat(data, bool(pins.s_axis_tlast), design.lanes, user, dest)
        self._edge(bool(pins.rst), beat, bool(pins.m_axis_tready))

    def _edge(self, reset: bool, beat: InputBeat | None, output_ready: bool) -> None:
        if reset:
            self._reset()
        else:
            self._engine.clock(beat, output_ready)
