"""Compile a helper once, and optimise it only within the kernel that calls it.

Numba optimises each function with all its callees and makes machine code of that, so a leaf is
compiled again for every caller above it, and again for each literal argument. Leaving that out
halves the first run's wait. This leans on Numba's internals, so it applies only to the versions
that it was tried with. Later ones compile the ordinary way.
"""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numba
from llvmlite.binding import Linkage
from numba.core import codegen, compiler, types

_NEWEST_TRIED = (0, 68)
_NO_MACHINE_CODE = SimpleNamespace(set_env=lambda name, environment: None)


class _DeferredLibrary(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """Link all that a helper calls only when a kernel asks, and each of them once."""
        if self._shared_module is None:  # type: ignore[has-type]
            helpers = [self]
            others: list[Any] = []
            for helper in helpers:
                for library in helper._linking_libraries:
                    kind = helpers if isinstance(library, _DeferredLibrary) else others
                    if library not in kind:
                        kind.append(library)
            module = self._final_module.clone()
            for helper in helpers[1:]:
                module.link_in(helper._final_module, preserve=True)
            for library in others:  # last, since only what is called by then is taken from them
                module.link_in(library._get_module_for_linking(), preserve=True)
            for function in module.functions:
                if not function.is_declaration and function.linkage == Linkage.external:
                    function.linkage = Linkage.linkonce_odr  # so that it can go once inlined
            self._shared_module = module
        return self._shared_module

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        return _NO_MACHINE_CODE if self._finalized else self._codegen


class _DeferringCompiler(compiler.Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _DeferredLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


def deferred(function: Callable[..., Any], **options: Any) -> Any:
    """Return ``numba.njit(function)``, for a function that only compiled code calls."""
    if numba.version_info.short > _NEWEST_TRIED:
        return numba.njit(**options)(function)
    dispatcher = numba.njit(pipeline_class=_DeferringCompiler, **options)(function)
    template = dispatcher.get_call_template

    def without_literals(arguments: Any, keywords: Any) -> Any:
        named = {name: types.unliteral(kind) for name, kind in keywords.items()}
        return template(tuple(map(types.unliteral, arguments)), named)

    dispatcher.get_call_template = without_literals
    return dispatcher
