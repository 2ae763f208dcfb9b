"""Compiled functions that become machine code only as part of the kernel that calls them.

Numba optimises and assembles each function together with all that it calls, so the time to compile a deep
tree of small functions grows with the square of its depth. These are left as LLVM code, and optimised once.
"""

from typing import Any, cast

from numba import njit
from numba.core import codegen, compiler, types

from lbbd.subproblems.compiled import INTERNAL, Function


def step(function: Function) -> Function:
    """Compile a function that only kernels call and that allocates nothing."""
    # Unless it is told otherwise, a function inherits `forceinline` from its first caller.
    return _fused(function, forceinline=False)


def inline(function: Function) -> Function:
    """A `step` that is small, or has one caller."""
    return _fused(function, forceinline=True)


def _fused(function: Function, forceinline: bool) -> Function:
    dispatcher: Any = njit(pipeline_class=_Compiler, forceinline=forceinline, **INTERNAL)(function)
    if hasattr(dispatcher, "py_func"):  # not under NUMBA_DISABLE_JIT
        template = dispatcher.get_call_template
        # Numba would compile the function once more for each constant that it is given.
        dispatcher.get_call_template = lambda args, kws: template(tuple(map(types.unliteral, args)), kws)
    return cast(Function, dispatcher)


class _Compiler(compiler.Compiler):
    def compile_extra(self, func: Any) -> Any:
        self.state.library = _Library(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)


class _Library(codegen.JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    @property
    def codegen(self) -> Any:
        return _WithoutEnvironment(self._codegen)


class _WithoutEnvironment:
    """With no machine code, there is nowhere to note a function's Python environment. A step needs none."""

    def __init__(self, generator: Any) -> None:
        self._generator = generator

    def __getattr__(self, name: str) -> Any:
        return getattr(self._generator, name)

    def set_env(self, name: str, environment: Any) -> None:
        pass
