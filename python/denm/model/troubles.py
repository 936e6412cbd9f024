"""What is wrong with a result, in words for a display."""

from .result import Result


def clipping(mask: int) -> str:
    channels = ", ".join(str(m) for m in range(mask.bit_length()) if mask >> m & 1)
    return f"clipping in channel {channels}: lower the gain"


def troubles(result: Result) -> list[str]:
    said = (result.status, result.clipped and clipping(result.clipped), result.position_status)
    return [words for words in said if words and words != "ok"]
