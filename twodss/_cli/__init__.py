"""The `twodss` command."""

from __future__ import annotations

import atexit
import gc
import sys
import warnings
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from importlib import import_module

from ._arguments import parser
from ._compiling import compiling_ahead
from ._console import Console


def _compile_notice(command: str, console: Console) -> AbstractContextManager[object]:
    if command in ("notebooks", "data"):  # which fit nothing, and should not wait for numba
        return nullcontext()
    from .._compiled.jit import when_compiling

    return when_compiling(lambda: console.progress("Compiling the solver for its first use"))


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0, 1 for bad input, 2 for bad usage, or 130 after Ctrl-C."""
    own_process = argv is None
    argv = list(sys.argv[1:] if argv is None else argv)
    try:
        options = parser().parse_args(argv or ["--help"])
    except SystemExit as stop:
        return int(stop.code or 0)
    if own_process:
        # Imports and the compiler leave many live objects, and searching them is slow.
        atexit.register(gc.freeze)
        if options.command == "demo":  # which is too short to need the collector at all
            gc.disable()
    console = Console(options.quiet)
    is_demo = own_process and options.command == "demo"
    try:
        with compiling_ahead() if is_demo else nullcontext(lambda: None) as finish_compiling:
            # Each command is the function of its name, in a module that is imported on demand.
            module = "offline" if options.command == "data" else options.command
            command = getattr(import_module(f"._{module}", __name__), options.command)
            with warnings.catch_warnings(), _compile_notice(options.command, console):
                warnings.showwarning = console.warning  # type: ignore[assignment]
                finish_compiling()
                command(options, console, argv)
    except (ValueError, OSError) as error:
        console.error(str(error))
        return 1
    except MemoryError:
        console.error("Out of memory. Use fewer --jobs, or fewer features.")
        return 1
    except KeyboardInterrupt:
        console.error("Interrupted.")
        return 130
    return 0
