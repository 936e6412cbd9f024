"""Numbers as the page words them."""


def megahertz(frequency: float) -> str:
    return f"{frequency / 1e6:.3f}"


def rate(samples: float) -> str:
    return f"{samples / 1e6:g} MS/s" if samples >= 1e6 else f"{samples / 1e3:g} kS/s"


def with_error(degrees: float, deviation: float, digits: int) -> str:
    """The digits are fixed, so that a changing number stays put. No error is rounded to 0."""
    value, error = round(degrees, digits) + 0.0, max(deviation, 10**-digits)  # never -0
    return f"{value:.{digits}f}° ± {error:.{digits if error < 10 else 0}f}"


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.0f} h"


def length(metres: float) -> str:
    return f"{metres:.0f} m" if metres < 1000 else f"{metres / 1000:.1f} km"


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]
