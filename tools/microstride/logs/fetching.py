"""Fetch a log's bytes from a board, through the REPL. Nothing here resets, stops or disarms the leg."""

import binascii
from base64 import b64decode
from collections.abc import Iterator
from contextlib import suppress

from microstride.device import Device


def receive(device: Device, source: str) -> Iterator[tuple[bytes, dict[str, float]]]:
    """Open the "stream", "recorder" or "saved" log. Gives its bytes as they come, each time with the leg's estimates."""
    device.exec(f"leg.log.open({source!r})")
    while True:
        data, estimates = b"", {}
        lines = device.exec("leg.log.send()").splitlines()
        for line in lines:
            with suppress(binascii.Error, ValueError):  # a garbled line spoils a record, which its checksum shows
                if line.startswith(":"):
                    name, value = line[1:].split()
                    estimates[name] = float(value)
                else:
                    data += b64decode(line, validate=True)
        yield data, estimates
        if "." in lines:
            return
