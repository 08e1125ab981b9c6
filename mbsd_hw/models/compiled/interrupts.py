"""Lets Ctrl-C end a kernel. Python by itself would notice it only when the kernel returns."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types

from mbsd_hw.models.compiled.vectors import intrinsic, kernel

# Some milliseconds of work. Each pause takes the GIL, for which other threads would have to wait.
EDGE_STEPS_BETWEEN_PAUSES = 1 << 22


@kernel
def allow_interrupt(step: int, edges: int) -> None:
    """Call this on each step of a loop that visits so many edges in a step."""
    if (step + 1) * edges % EDGE_STEPS_BETWEEN_PAUSES < edges:
        _run_signal_handlers()


@intrinsic
def _run_signal_handlers(_: Any) -> Any:
    """Run Python's signal handlers. An exception from one of them ends the kernel."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        python, kind = context.get_python_api(builder), ir.FunctionType(ir.IntType(32), [])
        check = cgutils.get_or_insert_function(builder.module, kind, "PyErr_CheckSignals")
        gil = python.gil_ensure()
        status = builder.call(check, [])
        python.gil_release(gil)
        with cgutils.if_unlikely(builder, cgutils.is_not_null(builder, status)):
            context.call_conv.return_exc(builder)

    return types.void(), emit
