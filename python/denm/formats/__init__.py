"""From bytes and text to objects, and back. Nothing here opens a socket."""
