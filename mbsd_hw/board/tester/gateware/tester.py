"""All of the tester: a channel and counters for each copy of the decoder, and what they share."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Value
from amaranth.lib.wiring import In, Out

from mbsd_hw.board.gateware.beats import counter, stream_ports
from mbsd_hw.board.tester import packets
from mbsd_hw.board.tester.codewords import FRAME_BITS, gray_bits, table_rows
from mbsd_hw.board.tester.gateware.channel import Channel
from mbsd_hw.board.tester.gateware.checker import Checker
from mbsd_hw.board.tester.gateware.codewords import Codewords
from mbsd_hw.board.tester.gateware.failures import Failures, padded, store_address_bits
from mbsd_hw.board.tester.gateware.loader import Loader
from mbsd_hw.board.tester.packets import COUNTER_BYTES, HEAD, NOISE, Tally
from mbsd_hw.design.design import Design
from mbsd_hw.gateware.logic import delayed, named
from mbsd_hw.gateware.parts import Part, Schematic, register

HEAD_BITS = 8 * HEAD.size


class Station(Part):
    """Feeds one decoder and checks its output.

    `report_bit` follows `position` by two clocks: a bit of the report's head, or with `in_store`
    one of the kept frames. `more` is low past their end.
    """

    module_name = "station"

    def __init__(self, design: Design, copies: int, word_bits: int, address_bits: int) -> None:
        self.design, self.copies = design, copies
        self.sections = {"noise": NOISE, **packets.job_sections(design)}
        ports = {
            "clear": In(1),  # zeroes the noise generators
            "word": In(word_bits),  # with the next two, the outputs of `Loader`
            "address": In(address_bits),
            "write": In(len(self.sections)),
            "started": In(1),  # high while the job runs
            "position": In(max(store_address_bits(design.code.n), HEAD_BITS.bit_length())),
            "in_store": In(1),
            "report_bit": Out(1),
            "more": Out(1),
        }
        super().__init__(ports | stream_ports(design, 1))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        design, lanes = self.design, self.design.lanes
        write = dict(zip(self.sections, self.write, strict=True))
        data = {name: self.word[-section.bits :] for name, section in self.sections.items()}
        feeding, checking = (delayed(m, self.started, name) for name in ("feeding", "checking"))

        parts = Schematic(m, platform)
        channel = parts.place("channel", Channel, lanes)
        checker = parts.place("check", Checker, design)
        failures = parts.place("failures", Failures, design)

        def codewords(name: str, beats: int, run: Value, step: Value) -> Value:
            shape = beats, lanes, table_rows(design.code), gray_bits(design.code)
            placed = parts.place(name, Codewords, *shape)
            placed.connect(
                table_write=write[f"{name}_steps"],
                table_address=self.address[: len(placed.part.table_address)],
                table_data=data[f"{name}_steps"],
                count_write=write["gray_count"],
                count_data=data["gray_count"][: gray_bits(design.code)],
                run=run,
                step=step,
            )
            return placed.bits

        channel.connect(
            table_write=write["noise"],
            table_address=self.address[:8],
            table_data=data["noise"],
            clear=self.clear,
            jump_write=write["jumps"],
            jump_data=data["jumps"],
            run=feeding,
            bits=codewords("sent", design.input_beats, feeding, channel.step),
            tready=self.s_axis_tready,
        )
        checker.connect(
            frames_write=write["frames"],
            frame_errors_write=write["frame_errors"],
            limit_data=self.word[-FRAME_BITS:],
            run=checking,
            expected=codewords("decoded", design.output_beats, checking, checker.step),
            tdata=self.m_axis_tdata[:lanes],
            tuser=self.m_axis_tuser,
            tvalid=self.m_axis_tvalid,
            tlast=self.m_axis_tlast,
            scanning=failures.busy,
        )
        failures.connect(
            run=checking,
            start=checker.failure,
            number=checker.frames,
            taken=checker.taken,
            wrong=checker.wrong,
            satisfied=checker.satisfied,
            length=checker.length,
            address=self.position[: store_address_bits(design.code.n)],
        )

        # The state is read first, so counters that follow a finished state are final.
        counters = checker.outputs | failures.outputs
        first = Cat(Const(packets.VERSION, 8), Const(self.copies, 8), checking, checker.finished)
        fields = first, *(counters[name] for name in Tally._fields)
        head = named(m, Cat(padded(field, COUNTER_BYTES) for field in fields), "head")
        head_bit = head.bit_select(self.position[: HEAD_BITS.bit_length()], 1)
        m.d.sync += [
            self.report_bit.eq(
                Mux(self.in_store, failures.stored_bit, delayed(m, head_bit, "head_bit"))
            ),
            self.more.eq(checker.finished & failures.stored),
        ]
        beat = counter(design.input_beats, "input_beat")
        with m.If(~feeding):
            m.d.sync += beat.eq(0)
        with m.Elif(channel.tvalid & self.s_axis_tready):
            m.d.sync += beat.eq(Mux(self.s_axis_tlast, 0, beat + 1))
        m.d.comb += [
            self.s_axis_tlast.eq(beat == design.input_beats - 1),
            self.s_axis_tdata.eq(channel.tdata),
            self.s_axis_tvalid.eq(channel.tvalid),
            self.m_axis_tready.eq(checker.tready),
        ]
        return parts.finish()


class Tester(Part):
    """Loads a batch from the bytes with `batch_valid`, and runs it while `started` is high.

    `clear` comes with every packet, and `drop` too with one that ends the batch. While `polled` is
    high, the report of the copy that came with `copy_valid` leaves as a stream of bytes.
    """

    module_name = "tester"

    def __init__(self, design: Design, copies: int) -> None:
        self.design, self.copies = design, copies
        flags = "clear", "drop", "batch_valid", "copy_valid", "started", "polled", "ready"
        ports = {"request": In(8), "data": Out(8), "valid": Out(1), "last": Out(1)}
        super().__init__({name: In(1) for name in flags} | ports | stream_ports(design, copies))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        design, copies = self.design, self.copies
        parts = Schematic(m, platform)
        loader = parts.place("loader", Loader, packets.batch_sections(design, copies))
        loader.connect(clear=self.clear, data=self.request, valid=self.batch_valid)
        shape = design, copies, len(loader.word), len(loader.address)
        stations = [parts.place(f"station{index}", Station, *shape) for index in range(copies)]

        copy = register(8, "copy")
        with m.If(self.copy_valid):
            m.d.sync += copy.eq(self.request)
        bit, more = (
            named(m, Cat(s.outputs[port] & (copy == i) for i, s in enumerate(stations)).any(), port)
            for port in ("report_bit", "more")
        )
        position, in_store = self._report(m, bit, more, len(stations[0].part.position))

        own = len(packets.job_sections(design))
        for index, station in enumerate(stations):
            station.connect(
                clear=self.drop,
                word=loader.word,
                address=loader.address,
                write=Cat(loader.write[0], loader.write[1 + own * index :][:own]),
                started=self.started,
                position=position,
                in_store=in_store,
            )
            for name, port in stream_ports(design, 1).items():
                share = getattr(self, name)[port.shape * index :][: port.shape]
                if name in station.outputs:
                    m.d.comb += share.eq(station.outputs[name])
                else:
                    station.connect(**{name: share})
        return parts.finish()

    def _report(self, m: Module, bit: Value, more: Value, width: int) -> tuple[Value, Value]:
        """Send the report, a bit every four clocks.

        Gives `position` and `in_store` for the stations.

        A byte leaves once it is known whether another bit follows.
        """
        position, in_store = register(width, "position"), register(1, "in_store")
        pace, whole = register(2, "pace"), register(1, "whole")
        m.d.sync += pace.eq(pace + 1)
        with m.If(self.valid):
            m.d.sync += self.valid.eq(~self.ready)
        with m.Elif(pace.all() & whole):
            m.d.sync += [self.valid.eq(1), self.last.eq(in_store & ~more), whole.eq(0)]
        with m.Elif(pace.all()):
            m.d.sync += [self.data.eq(Cat(self.data[1:], bit)), whole.eq(position[:3].all())]
            m.d.sync += position.eq(position + 1)
            with m.If(~in_store & (position == HEAD_BITS - 1)):
                m.d.sync += [position.eq(0), in_store.eq(1)]
        with m.If(~self.polled):
            m.d.sync += [signal.eq(0) for signal in (position, in_store, pace, whole, self.valid)]
        return position, in_store
