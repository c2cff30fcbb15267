"""The native engine: the plan of the SQL engine, run by compiled kernels. Only `kernels/` imports numba."""
