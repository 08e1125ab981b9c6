"""The stage that makes every input packet exactly one message."""

from typing import Any, NamedTuple

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data

from mbsd_hw.design.encoder import Catalogue
from mbsd_hw.design.records import Records
from mbsd_hw.gateware.logic import named, resized
from mbsd_hw.gateware.parts import Schematic, register
from mbsd_hw.gateware.pipeline import Pipeline, fields_of
from mbsd_hw.gateware.stages.stage import Chunks, Stage

# What is looked up for a packet's first beat, and needed until its last.
_HELD = "last_count", "last_keep", "ends_early", "job"


class Beats(NamedTuple):
    """The format of the beats of users' packets, which may have any length."""

    lanes: int
    # The width of the code's number, which is read on a packet's first beat.
    number_bits: int
    # The width of `keep`, a bit for each byte; 0 if every byte is always present.
    keep_bits: int = 0
    # The bytes that an earlier stage has taken from the packet's start. That stage adds a beat to
    # each packet, and marks the one before it with `before_last`.
    header_bytes: int = 0

    @property
    def layout(self) -> data.StructLayout:
        fields = {"data": self.lanes, "last": 1, "number": self.number_bits, "keep": self.keep_bits}
        return data.StructLayout(fields | {"before_last": int(self.header_bytes > 0)})


def job_layout(catalogue: Catalogue) -> data.StructLayout:
    """The tag of a message: its framing error, and the records of its code and of its group."""
    records = {"code": catalogue.codes.width, "group": catalogue.groups.width}
    return data.StructLayout({"framing_error": 1, **records})


class MessageFramer(Stage):
    """Gives one whole message for each packet, tagged with what the encoder must know of its code.

    A short packet is filled with zeros, a long one is dropped from the message's end up to its last
    beat, and an unknown code number is taken as 0. Each of those sets the tag's framing error,
    which is complete on the message's last chunk.
    """

    def __init__(self, name: str, beats: Beats, granule: int, catalogue: Catalogue) -> None:
        self.module_name, self.beats, self.catalogue = name, beats, catalogue
        self.chunks = Chunks(beats.lanes, granule, job_layout(catalogue).size)
        super().__init__(beats.layout, self.chunks.layout)

    def _lengths(self) -> Records:
        """For each group of codes, where its message ends."""
        records = []
        for bits in self.catalogue.message_bits:
            last_beat, in_last = divmod(bits - 1, self.beats.lanes)
            keep = (2 << in_last // 8) - 1 if self.beats.keep_bits else 0
            count = in_last // self.chunks.granule + 1
            ends_early = in_last // 8 >= self.beats.keep_bits - self.beats.header_bytes
            end = {"last_count": count, "last_keep": keep, "ends_early": ends_early and keep > 0}
            records.append({"last_beat": last_beat, **end})
        return Records(records)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        parts, sink, source = Schematic(m, platform), self.sink, self.source
        # Within a packet: whether zeros are being added, and whether its beats are being dropped.
        padding = Signal()
        dropping = Signal()
        starts = Signal(init=1)
        advance = named(m, ~source.valid | source.ready, "advance")
        m.d.comb += sink.ready.eq(advance & ~padding)
        pipe = Pipeline(m, sink.valid, sink.ready)
        pipe.update({name: sink.payload[name] for name, _ in self.beats.layout})
        self._look_up_code(pipe, parts)

        # The beats that the message has after this one.
        width = len(pipe["last_beat"])
        beats_left = register(width, "beats_left")
        final = named(m, Mux(starts, pipe["last_beat"] == 0, beats_left == 0), "final_beat")
        held = {name: register(len(pipe[name]), name) for name in _HELD}
        now = {name: Mux(starts, pipe[name], value) for name, value in held.items()}
        keep_bits = self.beats.keep_bits
        needed = Mux(final, resized(now["last_keep"], keep_bits), (1 << keep_bits) - 1)
        lacks_bytes = (needed & ~pipe["keep"])[:keep_bits].any()
        ends_here = Mux(now["ends_early"], pipe["before_last"], pipe["last"])
        is_wrong = named(m, padding | (final & ~ends_here) | lacks_bytes, "is_wrong")

        bits, last = register(self.beats.lanes, "bits"), register(1, "last")
        framing_error = register(1, "framing_error")
        gives = named(m, padding | (pipe["valid"] & ~dropping), "gives_chunk")
        with m.If(advance):
            m.d.sync += [source.valid.eq(gives), bits.eq(Mux(padding, 0, pipe["data"]))]
            with m.If(gives):
                earlier_error = Mux(starts, pipe["unknown"], framing_error)
                m.d.sync += [
                    beats_left.eq(Mux(starts, pipe["last_beat"], beats_left) - 1),
                    starts.eq(final),
                    last.eq(final),
                    padding.eq(~final & (padding | pipe["last"])),
                    dropping.eq(final & ~padding & ~pipe["last"]),
                    framing_error.eq(earlier_error | is_wrong),
                    *(value.eq(now[name]) for name, value in held.items()),
                ]
            with m.Elif(pipe["valid"] & pipe["last"]):
                m.d.sync += dropping.eq(0)
        count = Mux(last, held["last_count"], self.chunks.granules)
        m.d.comb += self.offer(
            data=bits, count=count, last=last, tag=Cat(framing_error, held["job"])
        )
        pipe.finish()
        return parts.finish()

    def _look_up_code(self, pipe: Pipeline, parts: Schematic) -> None:
        """Add the pipeline stages that look up the records of a beat's code.

        Every beat's number is looked up, but only the result for a packet's first beat is used.
        """
        codes, groups, lengths = self.catalogue.codes, self.catalogue.groups, self._lengths()
        pipe.clock()
        can_be_unknown = len(codes) < 1 << self.beats.number_bits
        pipe["unknown"] = pipe["number"] >= len(codes) if can_be_unknown else 0
        if len(codes) > 1:
            pipe["number"] = pipe["number"][: (len(codes) - 1).bit_length()]
            pipe.clock()
        pipe["code"] = pipe.look_up(parts, "codes", codes, Mux(pipe["unknown"], 0, pipe["number"]))
        # One ROM holds both of a group's records.
        both = Records(
            [{"group": a, "length": b} for a, b in zip(groups.words, lengths.words, strict=True)]
        )
        group = fields_of(codes, pipe["code"])["group"]
        name = self.module_name.replace("port_framer", "groups")
        found = fields_of(both, pipe.look_up(parts, name, both, group))
        pipe["job"] = Cat(pipe["code"], resized(found["group"], groups.width))
        pipe.update(fields_of(lengths, resized(found["length"], lengths.width)))
