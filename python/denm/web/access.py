"""Who may see the page, which tells where its user is, and may retune the radio."""

import hmac
import ipaddress
import re
import secrets
import socket
from collections.abc import Mapping

_TOKEN = re.compile(r"[A-Za-z0-9_.~-]{16,128}")
_AUTHORITY = re.compile(r"(?:\[(?P<v6>[0-9a-f:.]+)\]|(?P<name>[a-z0-9._-]+))(?::\d{1,5})?")


def _address(name: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(name)
    except ValueError:
        return None


def _is_loopback(name: str) -> bool:
    address = _address(name)
    return address.is_loopback if address else name == "localhost"


class Access:
    """Without a `token`, one is made unless the server listens on loopback alone."""

    def __init__(self, host: str, token: str | None = None) -> None:
        if token and not (isinstance(token, str) and _TOKEN.fullmatch(token)):
            raise ValueError("token must be 16 to 128 letters, digits, - or _")
        self._host = host.lower()
        self.token = token or (None if _is_loopback(self._host) else secrets.token_urlsafe(12))

    def _is_ours(self, authority: str) -> bool:
        """Another site can point a name of its own at us, and a browser would let it read."""
        if not (found := _AUTHORITY.fullmatch(authority)):
            return False
        name = found["v6"] or found["name"]
        if _is_loopback(name) or self.token is None:
            return _is_loopback(name)
        machine = socket.gethostname().lower().partition(".")[0]
        own_names = {self._host, *(machine + end for end in ("", ".local", ".lan", ".home.arpa"))}
        return _address(name) is not None or name in own_names

    def refusal(self, headers: Mapping[str, str]) -> str | None:
        """Return why a request is not from our own page, if it is not."""
        authority, origin = headers.get("Host", "").lower(), headers.get("Origin")
        if not self._is_ours(authority):
            return "This page does not answer to that name. Use the machine's address."
        if origin is not None and origin.lower() not in (
            f"http://{authority}",
            f"https://{authority}",
        ):
            return "Other sites may not use this page."
        return None

    def admits(self, token: str) -> bool:
        given = token.encode(errors="replace")
        return self.token is None or hmac.compare_digest(given, self.token.encode())
