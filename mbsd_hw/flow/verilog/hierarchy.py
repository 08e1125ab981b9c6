"""Ordinary Amaranth submodules, such as a FIFO or a CRC, merged into the part that holds them."""

from collections import defaultdict
from typing import Any

from amaranth.hdl import Fragment, Instance, MemoryInstance, Signal, Value, ValueCastable


class Flattened:
    """The statements, instances and memories of a fragment and of all the submodules under it."""

    def __init__(self, fragment: Fragment) -> None:
        self.statements: dict[str, list[Any]] = defaultdict(list)
        self.instances: dict[str, Any] = {}
        self.memories: dict[str, Any] = {}
        # For each signal of a submodule, by its id: its name with the submodule's name before it.
        self.names: dict[int, str] = {}
        self._add(fragment, "")
        if others := self.statements.keys() - {"comb", "sync"}:
            raise NotImplementedError(f"a part has one clock, and no domain {min(others)!r}")

    def _add(self, fragment: Fragment, prefix: str) -> None:
        for domain, statements in fragment.statements.items():
            self.statements[domain] += statements
        if prefix:
            self.names |= {id(signal): prefix + signal.name for signal in _own_signals(fragment)}
        for index, (inner, label, _) in enumerate(fragment.subfragments):
            name = prefix + (label or f"submodule{index}")
            if isinstance(inner, Instance):
                self.instances[name] = inner
            elif isinstance(inner, MemoryInstance):
                self.memories[name] = inner
                self._name_ports(f"{name}_read", inner._read_ports)
                self._name_ports(f"{name}_write", inner._write_ports)
            else:
                self._add(inner, f"{name}_")

    def _name_ports(self, stem: str, ports: list[Any]) -> None:
        for index, port in enumerate(ports):
            name = f"{stem}{index}" if len(ports) > 1 else stem
            for word, value in ("address", port._addr), ("data", port._data), ("enable", port._en):
                if isinstance(value, Signal):
                    self.names[id(value)] = f"{name}_{word}"


def _own_signals(fragment: Fragment) -> list[Signal]:
    """The signals that a submodule sets, and its ports."""
    values = [s for statements in fragment.statements.values() for s in statements._lhs_signals()]
    for origin in fragment.origins[:1] if fragment.origins else ():
        if hasattr(origin, "signature"):
            values += [value for _, _, value in origin.signature.flatten(origin)]
        else:
            values += vars(origin).values()
    values = [Value.cast(value) if isinstance(value, ValueCastable) else value for value in values]
    return [value for value in values if isinstance(value, Signal)]
