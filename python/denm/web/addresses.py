"""Where the page listens, and the links that lead to it."""

import contextlib
import ipaddress
import socket
import struct
import sys

_GET_ADDRESS = 0x8915  # Linux's SIOCGIFADDR


def listening_socket(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family, dualstack_ipv6=host == "::")
    except (OSError, ValueError) as error:
        cause = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise OSError(f"cannot listen on {host}:{port}: {cause}") from None


def _interface_addresses() -> list[str]:
    """Ask the interfaces themselves: a car's hotspot has neither a name server nor a route out."""
    if sys.platform != "linux":
        return []
    import fcntl

    found = []
    with socket.socket(type=socket.SOCK_DGRAM) as handle:
        for _, name in socket.if_nameindex():
            with contextlib.suppress(OSError):  # it has no address
                answer = fcntl.ioctl(handle, _GET_ADDRESS, struct.pack("40s", name.encode()))
                found.append(socket.inet_ntoa(answer[20:24]))
    return [address for address in found if not ipaddress.ip_address(address).is_loopback]


def links(host: str, port: int, token: str | None) -> list[str]:
    """Return one link, or one for each network where the page listens on all."""
    names = [f"[{host}]" if ":" in host else host]
    if host in ("0.0.0.0", "::"):
        names = _interface_addresses() or [socket.gethostname()]
    return [f"http://{name}:{port}/" + (f"?token={token}" if token else "") for name in names]
