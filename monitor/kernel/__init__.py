"""The hot path, compiled by Cython where there is a C compiler and interpreted where there is none.

Each module is plain typed Python. The `.pxd` beside it declares its classes to Cython, and `memory.pxd`
gives the C meaning of the types that `memory.py` defines for the interpreter. Any other module of
`monitor` with a `.pxd` beside it is compiled in the same way.
"""


def breathe() -> None:
    """Let other threads run. Compiled code holds the interpreter's lock until it calls Python code."""
