"""A value that is converted for compiled code once, rather than at every call.

Converting nested tuples of arrays takes a fifth as long as a small search.
"""

from typing import Any

from numba import types
from numba.experimental import structref

from .jit import kernel


@structref.register
class _ParcelType(types.StructRef):
    pass


class Parcel(structref.StructRefProxy):
    """Only compiled code can read its `content`."""

    content: Any


structref.define_proxy(Parcel, _ParcelType, ["content"])


@kernel
def parcel_of(content: Any) -> Parcel:
    return Parcel(content)
