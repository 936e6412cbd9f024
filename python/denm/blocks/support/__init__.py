"""What the blocks share, and every reliance on GNU Radio's internals."""
