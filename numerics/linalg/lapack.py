"""LAPACK through ctypes, which frees the GIL; most of `scipy.linalg` holds it."""

import ctypes
from collections.abc import Callable
from functools import cache

from scipy.linalg import cython_lapack


@cache
def routine(name: str, argument_count: int) -> Callable[..., None]:
    """Return a LAPACK routine that takes addresses, or bytes for characters.

    Integers are `np.intc`.
    """
    capsule = cython_lapack.__pyx_capi__[name]
    name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(
        ("PyCapsule_GetName", ctypes.pythonapi)
    )
    address_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi)
    )
    signature = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * argument_count)
    return signature(address_of(capsule, name_of(capsule)))
