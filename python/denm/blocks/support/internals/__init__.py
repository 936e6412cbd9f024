"""Every reliance on GNU Radio's internals.

Each is tried once, at import. Where it does not hold, the public way takes its place.
"""

from .calls import FastCalls
from .handlers import finish_when, set_handler
from .lifetime import keep_alive
from .packing import from_pmt, to_pmt

__all__ = ["FastCalls", "finish_when", "from_pmt", "keep_alive", "set_handler", "to_pmt"]
