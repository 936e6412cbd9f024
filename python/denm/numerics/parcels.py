"""A value that is converted for compiled code once, rather than at every call.

Converting nested tuples of arrays takes a fifth as long as a small search.
"""

from typing import Any, cast

from numba import types
from numba.core import cgutils
from numba.experimental import structref
from numba.extending import intrinsic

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


def _without_owners(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder, value)
        array.meminfo = cgutils.get_null_value(array.meminfo.type)
        return array._getvalue()
    if isinstance(kind, types.BaseTuple):
        entries = zip(cast(Any, kind), cgutils.unpack_tuple(builder, value, len(kind)))
        return context.make_tuple(
            builder, kind, [_without_owners(context, builder, *entry) for entry in entries]
        )
    return value


@intrinsic
def _borrowed(_: Any, kind: Any) -> Any:
    """Return the same arrays and tuples, with references that are not counted.

    Counting them is atomic, and threads that share an array wait for each other to do it. Borrow
    only from a kernel's arguments, and return nothing that was borrowed.
    """
    return kind(kind), lambda context, builder, _, values: _without_owners(
        context, builder, kind, values[0]
    )


borrowed: Any = _borrowed
