"""From a kernel's source to machine code that Python can call. Only making the code needs numba."""
