"""Keeping an entry to its own copies of the kernels that it calls.

numba links a copy of each callee into an entry, but as a weak symbol. In the process that compiles, the callee's first,
less optimised form answers in its place. That form rounds differently, so a seed would give one front on the run that
compiles and another on every later run.
"""

from typing import Any

from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _SelfContainedLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        super()._optimize_final_module()
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr:
                function.linkage = Linkage.internal


class SelfContainedCompiler(Compiler):
    """numba's usual pipeline, into a library whose callees no other library can replace."""

    def compile_extra(self, func: Any) -> Any:
        library = _SelfContainedLibrary(self.state.targetctx.codegen(), func.__qualname__)
        library.enable_object_caching()
        self.state.library = library
        return super().compile_extra(func)
