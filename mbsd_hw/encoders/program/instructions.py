"""From equations on vectors of Z bits to instructions on words of P bits.

The RAM starts with the message, as it arrived. Each other vector that is needed again starts on a
word of its own, and a word holds P consecutive bits. So any P consecutive bits of a vector lie in
two neighbouring words, and a rotation is a funnel shift of those two.

Where P does not divide Z, a vector that is rotated also has a *tail*: a word just before its first,
which holds its last P bits. The tail and the first word are then the neighbours at the seam.
"""

from dataclasses import dataclass, replace
from enum import IntEnum
from itertools import compress
from typing import NamedTuple

from mbsd_hw.encoders.program.equations import MESSAGE, Equations, Window


class Span(IntEnum):
    """Where an instruction's length comes from: its own `bits`, the code's Z, or its message.

    Only a program for several Z needs the last two.
    """

    OWN = 0
    BLOCK = 1
    MESSAGE = 2


class Use(IntEnum):
    """What becomes of an instruction's result, besides being stored."""

    NONE = 0
    SEND = 1
    ACCUMULATE = 2


class Operand(NamedTuple):
    """A vector's bits from bit `shift` on. The vector starts at the word `address`."""

    vector: int
    address: int
    shift: int = 0
    # Whether the bits wrap around after Z.
    cyclic: bool = False


@dataclass(frozen=True)
class Instruction:
    """For each word of the result in turn, XOR the operands' words, one a clock.

    Without operands the result is zero, or with `loads` the next words of the message.
    """

    bits: int
    operands: tuple[Operand, ...] = ()
    span: Span = Span.OWN
    # The vector that the result is stored in, and the address of the result's first word.
    vector: int | None = None
    address: int = 0
    use: Use = Use.NONE
    loads: bool = False
    # Whether the tail is worked out too, before the first word.
    tail: bool = False
    # Whether the last word is stored with zeros after the result's last bit.
    masks: bool = False
    # Whether the operand's address counts from the next block of the message, wherever Z puts that.
    follows_message: bool = False


class Output(NamedTuple):
    """Bits of a vector that leave the encoder, or that go to the accumulator."""

    window: Window
    use: Use


class Lowering:
    """Turns equations into `instructions`, which give the outputs in order in `words` of RAM.

    With `layout_size`, the program serves every Z that divides the equations' Z, and its RAM is
    laid out for blocks of `layout_size` bits. `outputs` must then be the columns, in order.
    """

    def __init__(
        self,
        equations: Equations,
        message_bits: int,
        outputs: list[Output],
        parallel: int,
        layout_size: int | None = None,
    ) -> None:
        self.vectors, self.size, self.parallel = equations.vectors, equations.size, parallel
        self.any_size = layout_size is not None
        self.block_span = Span.BLOCK if self.any_size else Span.OWN
        self.block_words = self._words(layout_size or self.size)
        self.words = self._words(message_bits * (layout_size or self.size) // self.size)
        # Where each vector starts. A block of the message may stay where it was loaded.
        self.places = {MESSAGE: Operand(MESSAGE, 0)}
        self.instructions: list[Instruction] = []

        outputs = self._load(message_bits, outputs)
        order = self._order(outputs)
        every = [vector for vectors in order for vector in vectors]
        # An output that is a whole new sum leaves as it is worked out. The others are copied.
        copied = [
            not (vectors and output.window == (vectors[-1], 0, self.size))
            or (isinstance(self.vectors[vectors[-1]], Window) and not self.any_size)
            for output, vectors in zip(outputs, order, strict=True)
        ]
        self.read = {source for vector in every for source in self._sources(vector)}
        self.read.update(output.window.vector for output in compress(outputs, copied))
        self.tails = self._tails(every)
        for (window, use), vectors, is_copied in zip(outputs, order, copied, strict=True):
            for vector in vectors:
                self._work_out(vector, Use.NONE if is_copied or vector != window.vector else use)
            if is_copied:
                operand = self._operand(window.vector, window.start)
                self._add(Instruction(window.length, (operand,), self.block_span, use=use))

    def _words(self, bits: int) -> int:
        return -(-bits // self.parallel)

    def _add(self, instruction: Instruction) -> None:
        self.instructions.append(instruction)

    def _operand(self, vector: int, shift: int, cyclic: bool = False) -> Operand:
        return self.places[vector]._replace(shift=shift, cyclic=cyclic)

    def _load(self, message_bits: int, outputs: list[Output]) -> list[Output]:
        """Store the message. If the first output is the message's end, send that at once.

        Gives the outputs that are still to be sent.
        """
        span = Span.MESSAGE if self.any_size else Span.OWN
        load = Instruction(message_bits, span=span, vector=MESSAGE, loads=True)
        vector, start, length = outputs[0].window
        if vector != MESSAGE or start % self.parallel or start + length != message_bits:
            self._add(load)
            return outputs
        if start:
            self._add(replace(load, bits=start))
        self._add(replace(load, bits=length, address=start // self.parallel, use=Use.SEND))
        return outputs[1:]

    def _sources(self, vector: int) -> list[int]:
        definition = self.vectors[vector]
        if isinstance(definition, Window):
            return [definition.vector]
        return [term.vector for term in definition]

    def _order(self, outputs: list[Output]) -> list[list[int]]:
        """For each output, the vectors that it is the first to need, each after its own sources."""
        order, done = [], {MESSAGE}
        for window, _ in outputs:
            found, stack = [], [(window.vector, False)]
            while stack:
                vector, has_sources = stack.pop()
                if has_sources:
                    found.append(vector)
                elif vector not in done:
                    done.add(vector)
                    stack += [(vector, True), *((v, False) for v in self._sources(vector)[::-1])]
            order.append(found)
        return order

    def _tails(self, order: list[int]) -> set[int]:
        """The vectors that need a tail: any that is rotated, or is a source of another's tail."""
        if self.any_size:
            return self.read
        tails: set[int] = set()
        for vector in reversed(order) if self.size % self.parallel else ():
            if not isinstance(definition := self.vectors[vector], Window):
                tails.update(term.vector for term in definition if term.shift or vector in tails)
        return tails

    def _stored(self, vector: int, instruction: Instruction) -> Instruction:
        """`instruction` with a new place for its result, if anything reads that."""
        if vector not in self.read:
            return instruction
        address = self.words + (vector in self.tails)
        self.places[vector], self.words = Operand(vector, address), address + self.block_words
        return replace(instruction, vector=vector, address=address)

    def _work_out(self, vector: int, use: Use) -> None:
        definition = self.vectors[vector]
        if isinstance(definition, Window):
            self._copy_window(vector, definition, use)
            return
        operands = tuple(self._operand(source, shift, shift != 0) for source, shift in definition)
        total = Instruction(
            self.size, operands, self.block_span, use=use, tail=vector in self.tails
        )
        self._add(self._stored(vector, total))

    def _copy_window(self, vector: int, window: Window, use: Use) -> None:
        size, parallel, has_tail = self.size, self.parallel, vector in self.tails
        source = self._operand(window.vector, 0 if self.any_size else window.start)
        is_aligned = window.length == size and window.start % parallel == 0 and not self.any_size
        if is_aligned and not has_tail:
            self.places[vector] = Operand(source.vector, source.address + source.shift // parallel)
            return
        copy = Instruction(window.length, (source,), self.block_span, use=use)
        copy = self._stored(vector, replace(copy, follows_message=self.any_size))
        # By the time that its tail is copied, a shared program has gone on to the next block.
        end = source._replace(shift=0 if self.any_size else window.start + size)
        if window.length == size:
            self._add(copy)
        else:
            self._add(replace(copy, masks=window.length % parallel != 0))
            filled, end = self._words(window.length), self._operand(vector, size)
            if zeros := self.block_words - filled:
                self._add(
                    Instruction(zeros * parallel, vector=vector, address=copy.address + filled)
                )
        if has_tail:
            last_bits = end._replace(shift=end.shift - parallel)
            tail = replace(copy, bits=parallel, operands=(last_bits,), span=Span.OWN, use=Use.NONE)
            self._add(replace(tail, address=copy.address - 1))
