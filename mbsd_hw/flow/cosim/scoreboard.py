"""The clock-by-clock comparison of a simulated top with its model."""

from collections import deque
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from vcd import VCDWriter

WAVEFORM_CLOCKS = 10_000


class Mismatch(AssertionError):
    def __init__(self, clock: int, signal: str, expected: int, found: int | str) -> None:
        self.clock, self.signal = clock, signal
        width = max(
            expected.bit_length(), found.bit_length() if isinstance(found, int) else len(found)
        )
        if isinstance(found, str):
            difference = f"is undefined (X or Z) where the model has {expected:#x}"[:120]
        elif width <= 64:
            difference = f"is {found:#x} where the model has {expected:#x}"
        else:
            wrong = found ^ expected
            lowest = (wrong & -wrong).bit_length() - 1
            difference = (
                f"differs from the model in {wrong.bit_count()} bits, first in bit {lowest}"
            )
        super().__init__(f"mismatch on clock {clock}: {signal} {difference}")


class Scoreboard:
    """Compares a simulated top with its model, starting just after a reset.

    Call `check` once a clock, when the outputs have settled.
    """

    def __init__(self, dut: Any, model: Any, probes: Mapping[str, tuple[str, ...]]) -> None:
        self.dut, self.model = dut, model
        self.clocks = 0
        self._handles = {name: getattr(dut, name) for name in self.model.outputs._fields}
        self._has_probes = bool(probes)
        for name, wires in probes.items():
            self._handles[name] = getattr(dut, next((w for w in wires if hasattr(dut, w)), name))
        self._recent: deque[tuple[int, dict, dict, dict]] = deque(maxlen=WAVEFORM_CLOCKS)

    def check(self, inputs: Any) -> None:
        """Compare this clock's outputs, then clock the model with a dict or named tuple of pins."""
        inputs = inputs if isinstance(inputs, dict) else inputs._asdict()
        expected = self._expected()
        found = {name: _read(self._handles[name]) for name in expected}
        self._recent.append((self.clocks, inputs, expected, found))
        if found != expected:
            name = next(name for name in expected if found[name] != expected[name])
            raise Mismatch(self.clocks, name, expected[name], found[name])
        self.model.clock(**inputs)
        self.clocks += 1

    def _expected(self) -> dict[str, int]:
        values = self.model.outputs._asdict()
        return values | self.model.probes if self._has_probes else values

    def write_waveform(self, path: Path) -> None:
        """The last clocks as a VCD file: the Verilog's signals, and the model's beside them."""
        pins = {name: getattr(self.dut, name) for name in self._recent[0][1]}
        widths = {name: len(handle) for name, handle in (pins | self._handles).items()}
        with path.open("w") as file:
            with VCDWriter(file, "1 ns", date="", init_timestamp=10 * self._recent[0][0]) as vcd:
                clk = vcd.register_var("verilog", "clk", "wire", 1)
                traces = {
                    (scope, name): vcd.register_var(scope, name, "wire", widths[name])
                    for scope, names in (("verilog", widths), ("model", self._handles))
                    for name in names
                }
                for clock, inputs, expected, found in self._recent:
                    shown = {"verilog": {**inputs, **found}, "model": expected}
                    vcd.change(clk, 10 * clock, 1)
                    for (scope, name), trace in traces.items():
                        value = shown[scope].get(name, "x")
                        vcd.change(trace, 10 * clock, value)
                    vcd.change(clk, 10 * clock + 5, 0)
                vcd.flush(10 * clock + 10)


def _read(handle: Any) -> int | str:
    text = str(handle.value)
    try:
        return int(text, 2)
    except ValueError:
        return text.lower()
