"""The native engine: a plan run by compiled kernels. Only the compiler's own process imports `kernels/`."""
