"""Which peaks are sources, and their error bars."""
