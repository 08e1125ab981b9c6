"""Stim's detector error models and circuits, which Stim itself reads. An error is a column."""

import re
from collections.abc import Iterator
from typing import Any

from mbsd_hw.codes.code import Code
from mbsd_hw.codes.detectors import Mechanism, code_of, mechanisms_of
from mbsd_hw.codes.formats.reading import Reading
from mbsd_hw.codes.validation import MAX_EDGES, MAX_NODES
from mbsd_hw.errors import InputError, ToolMissing
from mbsd_hw.files.text import blaming, decode_text

FORMATS = ("dem", "stim")
_ERROR_LINE = re.compile(rb"(?m)^[ \t]*error(\[.*\])?\(.*\)[ \t]+[DL]\d")


def recognise(data: bytes, suffix: str) -> str | None:
    if b"rec[-" in data:
        return "stim"
    if b"error" in data and _ERROR_LINE.search(data):
        return "dem"
    return suffix[1:] if suffix[1:] in FORMATS else None


def is_stim_object(source: Any) -> bool:
    return type(source).__module__.partition(".")[0] == "stim"


def parse(data: bytes, format: str) -> Any:
    text, stim = decode_text(data), _stim()
    with blaming(f"not a valid Stim {'circuit' if format == 'stim' else 'detector error model'}"):
        return stim.Circuit(text) if format == "stim" else stim.DetectorErrorModel(text)


def model_of(source: Any, max_detectors: int = MAX_NODES) -> Any:
    stim = _stim()
    if not isinstance(source, stim.Circuit | stim.DetectorErrorModel):
        raise InputError(f"a stim.{type(source).__name__} is neither a circuit nor an error model")
    # Stim counts without unrolling the repeat blocks, so a huge model is refused at once.
    require_count(source.num_detectors, "detectors", max_detectors)
    require_count(source.num_observables, "observables")
    if not source.num_detectors:
        raise InputError("it has no detectors, so there is no syndrome to decode")
    if not isinstance(source, stim.Circuit):
        return source
    require_count(unrolled(source), "instructions, unrolled,", MAX_EDGES)
    with blaming("Stim cannot make the circuit's error model"):
        return source.detector_error_model(approximate_disjoint_errors=True)


def from_stim(source: Any) -> Reading:
    model = model_of(source)
    code = code_of(mechanisms_in(model), model.num_detectors, model.num_observables)
    reading = Reading(code, oriented=True)
    if code.n < model.num_errors:
        reading.inferred.append(
            f"its {model.num_errors:,} errors give {code.n:,} columns, as equal ones are merged "
            "and those without effect left out"
        )
    return reading


def write(code: Code) -> str:
    if not code.priors:
        raise InputError("a detector error model needs each column's probability; give --priors")
    lines = []
    for probability, detectors, observables in mechanisms_of(code):
        targets = [f"D{d}" for d in sorted(detectors)] + [f"L{o}" for o in sorted(observables)]
        lines.append(" ".join([f"error({probability!r})", *targets]))
    lines += [f"detector D{c}" for c, row in enumerate(code.checks) if not row]
    lines += [f"logical_observable L{o}" for o, row in enumerate(code.observables) if not row]
    return "\n".join(lines) + "\n"


def mechanisms_in(model: Any) -> Iterator[Mechanism]:
    """Yield a model's errors. `^` only suggests a split, so an error is the XOR of its parts."""
    require_count(model.num_errors, "error mechanisms")
    require_count(unrolled(model), "instructions, unrolled,", MAX_EDGES)
    for instruction in model.flattened():
        if instruction.type == "error":
            detectors, observables = frozenset[int](), frozenset[int]()
            for target in instruction.targets_copy():
                if target.is_relative_detector_id():
                    detectors ^= {target.val}
                elif target.is_logical_observable_id():
                    observables ^= {target.val}
            yield Mechanism(instruction.args_copy()[0], detectors, observables)


def unrolled(block: Any) -> int:
    """About how many instructions a circuit or a model has, with its repeat blocks written out."""
    loops = [part for part in block if hasattr(part, "repeat_count")]
    return 1 + len(block) + sum(loop.repeat_count * unrolled(loop.body_copy()) for loop in loops)


def require_count(count: int, what: str, limit: int = MAX_NODES) -> None:
    if count > limit:
        raise InputError(
            f"its {count:,} {what} exceed the limit of {limit:,}; use fewer rounds or --window W"
        )


def _stim() -> Any:
    try:
        import stim
    except ImportError:
        raise ToolMissing("Stim is not installed: pip install 'mbsd_hw[stim]'") from None
    return stim
