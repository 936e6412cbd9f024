"""Every reliance on GNU Radio's internals.

Each is tried once, at import. Where it does not hold, the public way takes its place.
"""

from .calls import FastCalls
from .lifetime import keep_alive
from .packing import from_pmt, to_pmt

__all__ = ["FastCalls", "from_pmt", "keep_alive", "to_pmt"]
