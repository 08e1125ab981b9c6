"""Pipelines whose registers follow from where each value is made and where it is used."""

from collections.abc import Mapping
from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value

from mbsd_hw.design.records import BANK_WORDS, Records
from mbsd_hw.gateware.logic import named, resized
from mbsd_hw.gateware.memory import Rom, address_bits
from mbsd_hw.gateware.parts import Schematic

# Two-way multiplexers that a shifter passes in one clock.
SHIFT_LEVELS = 3


class Pipeline:
    """Named values that move through pipeline stages, with their registers made on demand.

    Set a value, call `clock`, and read the value as it is in the new stage.

    The register that holds `name` in stage 2 is called `name_2`, after `prefix`. All stages move
    together, on the clocks with `enable` high. Only `valid` is reset. Call `finish` last.
    """

    def __init__(
        self, m: Module, valid: Value, enable: Value | None = None, prefix: str = ""
    ) -> None:
        self.m, self.prefix, self.stage = m, prefix, 0
        self.enable = Const(1) if enable is None else enable
        self._values: dict[str, tuple[int, Value]] = {"valid": (0, valid)}
        self._statements: list[Any] = []

    def __setitem__(self, name: str, value: Any) -> None:
        self._values[name] = self.stage, Value.cast(value)

    def __getitem__(self, name: str) -> Any:
        made, value = self._values[name]
        for stage in range(made + 1, self.stage + 1):
            if len(value) and not isinstance(value, Const):
                label = f"{self.prefix}{name}_{stage}"
                copy = Signal(value.shape(), name=label, reset_less=name != "valid")
                self._statements.append(copy.eq(value))
                value = copy
        self[name] = value
        return value

    def update(self, values: Mapping[str, Any]) -> None:
        for name, value in values.items():
            self[name] = value

    def take(self, *names: str) -> dict[str, Any]:
        return {name: self[name] for name in names}

    def clock(self) -> None:
        self.stage += 1

    def look_up(self, parts: Schematic, name: str, records: Records, address: Value) -> Value:
        """The record at `address`, as a word.

        The look-up adds no stage if all records are equal, two for one ROM, and more for several.
        """
        if not records.width:
            return Const(0, 0)
        banks, words, bank_bits = records.banks, [], address_bits(BANK_WORDS)
        for at, (content, is_block) in enumerate(banks):
            label, style = name + f"_bank{at}" * (len(banks) > 1), "block" if is_block else "logic"
            rom = parts.place(label, Rom, label, content, records.width, style)
            rom.connect(read=self.enable, read_address=resized(address, address_bits(len(content))))
            words.append(rom.read_data)
        self[f"{name}_bank"] = address[bank_bits:]
        self.clock()
        # A block RAM's output is too slow for any logic before the next register.
        self[f"{name}_record"] = Cat(words)
        self.clock()
        if len(banks) > 1:
            bits = records.width
            self.shift_down(f"{name}_record", f"{name}_bank", bits, len(banks), bits)
            self.clock()
        return self[f"{name}_record"]

    def shift_down(self, name: str, amount: str, bits: int, limit: int, unit: int = 1) -> None:
        """Replace a value by `bits` of its bits, from bit `unit` × `amount` on.

        `amount` names a value below `limit`. Of the `shifter_clocks(limit)` clocks that this
        takes, the caller gives the last.
        """
        for done, level in enumerate(reversed(range((limit - 1).bit_length()))):
            if done and done % SHIFT_LEVELS == 0:
                self.clock()
            step = unit << level
            width = bits + step - unit
            whole = resized(self[name], width + step)
            shifted = Mux(self[amount][level], whole[step:], whole[:width])
            self[name] = named(self.m, shifted, f"{name}_by_{step}")
            self[amount] = self[amount][:level]
        self[name] = self[name][:bits]

    def finish(self) -> None:
        with self.m.If(self.enable):
            self.m.d.sync += self._statements


def shifter_clocks(limit: int) -> int:
    """The clocks of `Pipeline.shift_down` for amounts below `limit`."""
    return max(-(-(limit - 1).bit_length() // SHIFT_LEVELS), 1)


def fields_of(records: Records, word: Value) -> dict[str, Value]:
    """A record's fields from its word. A field that is the same in every record is a constant."""
    fields = records.fields.items()
    return {name: word[bits] if isinstance(bits, slice) else Const(bits) for name, bits in fields}


def counter(limit: int, name: str) -> Signal:
    """A register for the numbers below `limit`, which `rst` sets to 0."""
    return Signal(range(max(limit, 2)), name=name)
