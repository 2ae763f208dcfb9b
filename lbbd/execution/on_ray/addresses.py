"""A cluster's address, as `host:port`."""

import ipaddress
import socket

import psutil


def split_address(address: str) -> tuple[str, int]:
    host, _, port = address.rpartition(":")
    if not host or "/" in host or not port.isdecimal() or not 0 < int(port) < 2**16:
        raise ValueError("it must be auto, or the head node's host:port, such as 10.0.0.5:6379")
    return host.strip("[]"), int(port)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def same_address(first: str, second: str) -> bool:
    """A head has many names: in DNS, by number, and on its own machine one for each interface."""
    (one, port), (other, other_port) = split_address(first), split_address(second)
    if port != other_port or one == other:
        return port == other_port
    ones, others = _numbers(one), _numbers(other)
    here = {entry.address for entries in psutil.net_if_addrs().values() for entry in entries}
    # Debian gives a machine's own name a loopback number that no interface lists.
    here.add("127.0.1.1")
    return bool(ones & others or (ones & here and others & here))


def _numbers(host: str) -> set[str]:
    try:
        return {str(entry[4][0]) for entry in socket.getaddrinfo(host, None)}
    except (OSError, UnicodeError):
        return set()
