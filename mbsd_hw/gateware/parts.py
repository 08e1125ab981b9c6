"""Components that are used many times and defined once.

Amaranth makes a module of every instance. A simulation or a user's own design needs that form,
which `Schematic` gives by default. When the platform is a `ModuleLibrary`, each kind of part is
converted once and placed by name, which keeps the Verilog short and its generation linear.
"""

import inspect
from collections.abc import Hashable, Mapping
from functools import cached_property, reduce
from itertools import pairwise
from typing import Any

from amaranth.hdl import (
    ClockSignal,
    Fragment,
    Instance,
    Module,
    ResetSignal,
    Signal,
    Value,
)
from amaranth.lib import wiring


def register(width: Any, name: str) -> Signal:
    """A register that `rst` does not reach. Its owner must set it before its value matters."""
    return Signal(width, name=name, reset_less=True)


class Part(wiring.Component):
    """A component that becomes one Verilog module.

    The constructor's arguments must be hashable, since they identify the part's variants. A part
    places other parts through a `Schematic`. Any other submodule, such as a memory or a FIFO, is
    printed inside this part's module.
    """

    # The Verilog module's name, after the top's prefix. Each variant in one design needs its own.
    # The first word is the part's role in area reports: variable, check, random, syndrome or port;
    # any other word counts as control.
    module_name: str
    clocked = True
    # Only control state is reset. Datapaths are cleared by `run`, which saves a wide net.
    resets = False
    clock_name, reset_name, reset_active_low = "clk", "rst", False
    # Verilog attributes, by the name of the port.
    port_attributes: Mapping[str, Mapping[str, str | int]] = {}

    def __init__(self, ports: dict[str, wiring.Member]) -> None:
        super().__init__(ports)
        if not self.resets:
            for (*interfaces, name), member, _ in list(self.signature.flatten(self)):
                owner = reduce(getattr, interfaces, self)
                setattr(owner, name, register(member.shape, "_".join([*interfaces, name])))

    @cached_property
    def flat_ports(self) -> dict[str, tuple[Any, wiring.Flow]]:
        """Each port's signal and direction. A stream `source` gives `source_valid` and so on."""
        return {
            "_".join(path): (value, member.flow)
            for path, member, value in self.signature.flatten(self)
        }

    def comment(self) -> str:
        """The comment above the Verilog module: the class's docstring, unless overridden."""
        return inspect.cleandoc(type(self).__doc__ or "")


class ModuleLibrary:
    """Elaborates each kind of part once, under a name that starts with the top's."""

    def __init__(self, top: str) -> None:
        self.top = top
        # By module name. Each part comes after the parts that it contains.
        self.parts: dict[str, Part] = {}
        self.fragments: dict[str, Fragment] = {}
        self._prototypes: dict[tuple, Part] = {}
        self._names: dict[int, str] = {}
        self._wrapper = top

    def prototype(self, kind: type[Part], args: tuple[Hashable, ...]) -> Part:
        # An argument that is left out is the same as its default.
        defaults = kind.__init__.__defaults__ or ()
        if (missing := kind.__init__.__code__.co_argcount - 1 - len(args)) > 0:
            args += defaults[-missing:]
        if (kind, args) not in self._prototypes:
            part = self._prototypes[kind, args] = kind(*args)  # type: ignore[arg-type]
            name = f"{self.top}_{part.module_name}"
            self.define(f"{self._wrapper}_{part.module_name}" if name in self.parts else name, part)
        return self._prototypes[kind, args]

    def name_of(self, part: Part) -> str:
        return self._names[id(part)]

    def define_wrapper(self, wrapper: Part) -> None:
        """Add a second top. Its parts whose names the first top has taken start with its name."""
        self._wrapper = f"{self.top}_{wrapper.module_name}"
        self.define(self._wrapper, wrapper)

    def define(self, name: str, part: Part) -> None:
        fragment = Fragment.get(part, self)
        if name in self.parts:
            raise ValueError(f"two different parts are both named {name}")
        self.parts[name], self.fragments[name], self._names[id(part)] = part, fragment, name


class Placed:
    """One instance of a part. Its outputs are attributes; `connect` gives its inputs."""

    def __init__(self, part: Part, outputs: dict[str, Signal]) -> None:
        self.part = part
        self.outputs = outputs
        self.inputs: dict[str, Value] = {}

    def __getattr__(self, name: str) -> Signal:
        if name not in self.outputs:
            raise AttributeError(f"{type(self.part).__name__} has no output {name!r}")
        return self.outputs[name]

    def connect(self, **inputs: Any) -> "Placed":
        self.inputs |= {port: Value.cast(value) for port, value in inputs.items()}
        return self


class Schematic:
    """The parts in one module. Place them, connect them in any order, then call `finish`."""

    def __init__(self, m: Module, platform: Any) -> None:
        self.m = m
        self.library = platform if isinstance(platform, ModuleLibrary) else None
        self.placed: dict[str, Placed] = {}

    def place(self, name: str, kind: type[Part], *args: Any) -> Placed:
        part = self.library.prototype(kind, args) if self.library else kind(*args)
        outputs = {
            port: Signal(value.shape(), name=f"{name}_{port}") if self.library else value
            for port, (value, flow) in part.flat_ports.items()
            if flow == wiring.Out
        }
        self.placed[name] = Placed(part, outputs)
        return self.placed[name]

    def join(self, *stages: Placed) -> None:
        """Connect each stage's stream `source` to the stream `sink` of the next."""
        for earlier, later in pairwise(stages):
            later.connect(sink_valid=earlier.source_valid, sink_payload=earlier.source_payload)
            earlier.connect(source_ready=later.sink_ready)

    def finish(self) -> Module:
        for name, placed in self.placed.items():
            part, inputs = placed.part, placed.inputs
            ports = {
                port: Value.cast(value)
                for port, (value, flow) in part.flat_ports.items()
                if flow == wiring.In
            }
            for port, signal in ports.items():
                if port not in inputs or len(inputs[port]) != len(signal):
                    raise ValueError(f"{name}.{port} is unconnected or of another width")
            if unknown := inputs.keys() - ports.keys():
                raise ValueError(f"{name} has no input {min(unknown)}")
            if self.library:
                self.m.submodules[name] = _instance(self.library.name_of(part), placed)
            else:
                self.m.submodules[name] = part
                self.m.d.comb += [ports[port].eq(value) for port, value in inputs.items()]
        return self.m


def _instance(module: str, placed: Placed) -> Instance:
    part, values = placed.part, {**placed.inputs, **placed.outputs}
    ports = [("i", "clk", ClockSignal())] if part.clocked else []
    if part.resets:
        ports.append(("i", "rst", ResetSignal(allow_reset_less=True)))
    for name in part.flat_ports:
        if len(value := Value.cast(values[name])):
            ports.append(("o" if name in placed.outputs else "i", name, value))
    return Instance(module, *ports)
