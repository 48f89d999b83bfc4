"""Keeps web proxies out of the way of a Prefect server that is reached directly."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from ipaddress import ip_address
from urllib.parse import urlsplit
from urllib.request import getproxies, proxy_bypass

import httpx

from ruinlib.files.errors import InputError


@contextmanager
def reachable(address: str) -> Iterator[None]:
    """Within the block Prefect's clients can reach `address`, and use no proxy if it is on loopback.

    httpx sets up every proxy of the environment, wanted or not, and fails on one such as SOCKS that it cannot
    use. An entry like `all://` in no_proxy hides that proxy from httpx, and from no other library.
    """
    proxies, url = getproxies(), urlsplit(address)
    exempt = [entry.strip() for entry in proxies.get("no", "").split(",") if entry.strip()]
    schemes = [scheme for scheme in (url.scheme, "all", "http", "https") if proxies.get(scheme)]
    if not schemes or "*" in exempt:
        yield
        return
    host = url.hostname or ""
    unusable = [scheme for scheme in schemes if not _usable(proxies[scheme])]
    added = [f"{scheme}://" for scheme in unusable]
    if _is_loopback(host):
        added.append(host)
    elif schemes[0] in {url.scheme, "all"} & set(unusable) and not proxy_bypass(url.netloc):
        raise InputError(
            f"{schemes[0].upper()}_PROXY names a proxy that Prefect cannot use to reach {address}. "
            f"For socks5, install httpx[socks]. To go without the proxy, add {host} to NO_PROXY."
        )
    before = os.environ.get("no_proxy")
    if added:
        os.environ["no_proxy"] = ",".join(dict.fromkeys([*exempt, *added]))
    try:
        yield
    finally:
        if before is None:
            os.environ.pop("no_proxy", None)
        else:
            os.environ["no_proxy"] = before


def _usable(proxy: str) -> bool:
    try:
        httpx.HTTPTransport(proxy=proxy if "://" in proxy else f"http://{proxy}").close()
    except (ImportError, ValueError, httpx.InvalidURL):
        return False
    return True


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback or ip_address(host).is_unspecified
    except ValueError:
        return host == "localhost"
