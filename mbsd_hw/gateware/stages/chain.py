"""Stages in a row, inside one module."""

from collections.abc import Hashable
from typing import Any

from amaranth.hdl import Value
from amaranth.lib import data

from mbsd_hw.gateware.parts import Placed, Schematic
from mbsd_hw.gateware.stages.stage import Stage


class Chain:
    """Places stages, and joins each to the one before it.

    `variant` ends the names of their modules, so that a second top can have stages of its own.
    """

    def __init__(self, parts: Schematic, variant: str = "") -> None:
        self.parts, self.variant = parts, variant
        self.stages: list[Placed] = []

    def add(self, name: str, kind: type[Stage], *args: Hashable) -> Any:
        """Append a stage of class `kind`, and return it.

        The first word of `name` is the stage's role, as in `Part.module_name`.
        """
        label = name.removeprefix("port_").removeprefix("check_")
        self.stages.append(self.parts.place(label, kind, name + self.variant, *args))
        self.parts.join(*self.stages[-2:])
        return self.stages[-1].part

    def feed(self, valid: Value, payload: Value) -> Value:
        """Connect the first stage's sink, and give its `ready`."""
        return self.stages[0].connect(sink_valid=valid, sink_payload=payload).sink_ready

    def drain(self, ready: Value, layout: data.StructLayout) -> tuple[Value, Any]:
        """Connect the last stage's source, and give its `valid` and its payload."""
        last = self.stages[-1].connect(source_ready=ready)
        return last.source_valid, data.View(layout, Value.cast(last.source_payload))
