"""The bar that a command shows while it works."""

import shutil

from tqdm import tqdm


def progress_bar(total: int, unit: str = "", initial: int = 0) -> tqdm:
    """It shows only on a terminal. One that reports no size would hide it, so it is given one."""
    size = {"ncols": min(shutil.get_terminal_size().columns or 80, 100) - 1, "nrows": 24}
    return tqdm(
        total=total, initial=initial, unit=unit, unit_scale=True, disable=None, leave=False, **size
    )
