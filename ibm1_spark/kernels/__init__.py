"""The machinery behind the compiled inner loops, which are called kernels.

Numba turns a kernel into machine code once, in a process of its own (`compiler`). The code is kept
in a file (`cache`), which any later process loads without Numba (`loader`). Numba's own cache would
cost each process two seconds of imports, and could not be sent to an executor.

That is only a shortcut. If any step of it fails, `fallback` runs the kernel through `numba.njit`.
"""
