"""Options that keep numba from compiling what no kernel uses."""

from typing import Any

from numba.core import codegen, compiler, cpu

KERNEL_OPTIONS: dict[str, Any] = {
    "_nrt": False,  # kernels allocate nothing, so references need no counting
    "no_rewrites": True,  # nor have they any array expressions to fuse
    "no_cfunc_wrapper": True,  # nor does C call them
}

_Library: Any = codegen.JITCodeLibrary


class _Unoptimised(_Library):
    """A helper's code, left for the kernel that calls it to optimise and assemble.

    numba would do both for the helper alone, and again for each helper above it.
    """

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._final_module.data_layout

    def _optimize_final_module(self) -> None:
        module = self._final_module
        for function in module.functions:
            if not function.is_declaration:
                function.linkage = "linkonce_odr"  # which LLVM drops where nothing calls it
        self._code = module.clone()
        super()._optimize_final_module()

    def _get_module_for_linking(self) -> Any:
        return self._code


class _HelperCompiler(compiler.Compiler):
    def define_pipelines(self) -> Any:
        if hasattr(self.state.targetctx, "codegen"):
            library = _Unoptimised(self.state.targetctx.codegen(), "helper")
            if hasattr(library, "_final_module"):
                self.state.library = library
        return super().define_pipelines()


HELPER_OPTIONS = KERNEL_OPTIONS | {"no_cpython_wrapper": True, "pipeline_class": _HelperCompiler}

# Fail now, and not in the middle of a compilation, if numba has dropped any of these.
for _option in (*KERNEL_OPTIONS, "no_cpython_wrapper"):
    getattr(cpu.CPUTargetOptions, _option)
for _method in ("_optimize_functions", "_optimize_final_module", "_get_module_for_linking"):
    getattr(_Library, _method)
