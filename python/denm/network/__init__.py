"""Clients and servers: everything that opens a socket."""
