"""The numba kernels: the normal sampler and the exact penalised least-squares solver."""
