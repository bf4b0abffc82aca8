"""The board's side of a deploy. This text is sent to the REPL and runs there; the host never imports it."""

import binascii
import hashlib
import os
import sys

import machine
import vfs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_ROM_SEGMENT, _ROM_ERASE, _ROM_WRITE, _ROM_COMPLETE, _ROM_ERASE_SIZE = range(2, 7)


def _digest(data: "Any") -> str:
    return binascii.hexlify(hashlib.sha256(data).digest()).decode()


def _kind(path: str) -> int:
    try:
        return os.stat(path)[0] & 0xC000
    except OSError:
        return 0


class Agent:
    def __init__(self) -> None:
        self.home = "/sd/" if "/sd" in sys.path else "/flash/"  # where MicroPython looks for boot.py
        self._dog: "Any" = None

    def feed(self) -> None:
        """Stand in for the servo: its watchdog outlives it."""
        self._dog = self._dog or machine.WDT(timeout=30_000)
        self._dog.feed()

    def digests(self, root: str, names: "Any") -> dict:
        """Give the SHA-256 of these files, and of all that is in these folders."""
        found = {}
        for name in names:
            kind = _kind(root + name)
            if kind == 0x4000:
                found.update(self.digests(root, [name + "/" + inner for inner in os.listdir(root + name)]))
            elif kind:
                digest = hashlib.sha256()
                with open(root + name, "rb") as file:
                    while chunk := file.read(1024):
                        digest.update(chunk)
                found[name] = binascii.hexlify(digest.digest()).decode()
        return found

    def make_way(self, name: str) -> None:
        """Make the folders that a file needs."""
        self.feed()
        path = self.home[:-1]
        for part in name.split("/")[:-1]:
            path += "/" + part
            if not _kind(path):
                os.mkdir(path)

    def keep(self, name: str) -> str:
        """Move someone else's file out of the program's way, and give its new name."""
        kept = name.replace("/", "-") + ".kept"
        while _kind(self.home + kept):
            kept += "_"
        self.rename(name, kept)
        return kept

    def rename(self, old: str, new: str) -> None:
        self.feed()
        os.sync()  # the content must be in the flash before the name is
        os.rename(self.home + old, self.home + new)
        os.sync()

    def remove(self, name: str) -> None:
        self.feed()
        os.remove(self.home + name)
        os.sync()

    def prune(self, folder: str) -> None:
        """Remove a folder that holds no file: even an empty one would hide the package of that name in ROMFS."""
        path = self.home + folder
        if _kind(path) == 0x4000:
            for name in os.listdir(path):
                self.prune(folder + "/" + name)
            if not os.listdir(path):
                os.rmdir(path)

    def rom(self) -> "tuple[int, int, list]":
        """Give the ROMFS partition's size, the size of an erase if a part can be erased alone, and what it holds."""
        segment = vfs.rom_ioctl(_ROM_SEGMENT, 0) if hasattr(vfs, "rom_ioctl") else None
        if not isinstance(segment, memoryview):
            return 0, 0, []
        try:
            names = os.listdir("/rom")
        except (OSError, ValueError):
            names = []
        return len(segment), max(vfs.rom_ioctl(_ROM_ERASE_SIZE, 0), 0), names

    def rom_digests(self, size: int, block: int) -> list:
        segment = vfs.rom_ioctl(_ROM_SEGMENT, 0)
        return [_digest(segment[at : at + block]) for at in range(0, size, block)]

    def rom_unmount(self) -> None:
        if _kind("/rom"):
            vfs.umount("/rom")

    def _rom_change(self, command: int, *arguments: "Any") -> None:
        self.feed()
        result = vfs.rom_ioctl(command, 0, *arguments)
        if result < 0:
            raise OSError(-result)

    def rom_erase(self, *span: int) -> None:
        """Erase (start, size), or (size,) from the partition's start."""
        self._rom_change(_ROM_ERASE, *span)

    def rom_write(self, at: int, base64: bytes) -> None:
        self._rom_change(_ROM_WRITE, at, binascii.a2b_base64(base64))

    def rom_complete(self) -> None:
        vfs.rom_ioctl(_ROM_COMPLETE, 0)  # the stm32 port has nothing to do, and says so with an error
