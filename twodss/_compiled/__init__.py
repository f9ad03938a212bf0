"""The numba kernels: the samplers, and the exact solvers for least squares and likelihoods."""
