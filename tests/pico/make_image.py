"""Runs on MicroPython's Unix port: makes a Pico's file system of the files in a folder."""

import sys

import vfs

BLOCK_BYTES = 4096
BLOCKS = 352


class Flash:
    data = bytearray(b"\xff" * BLOCK_BYTES * BLOCKS)

    def readblocks(self, block, buffer, offset):
        start = block * BLOCK_BYTES + offset
        buffer[:] = self.data[start : start + len(buffer)]

    def writeblocks(self, block, buffer, offset):
        start = block * BLOCK_BYTES + offset
        self.data[start : start + len(buffer)] = buffer

    def ioctl(self, request, block):
        if request == 6:  # erase
            self.writeblocks(block, b"\xff" * BLOCK_BYTES, 0)
        return {4: BLOCKS, 5: BLOCK_BYTES}.get(request, 0)


image, folder, *names = sys.argv[1:]
vfs.VfsLfs2.mkfs(Flash(), progsize=256)
files = vfs.VfsLfs2(Flash(), progsize=256)
for name in names:
    with open(folder + "/" + name, "rb") as source, files.open(name, "wb") as copy:
        copy.write(source.read())
with open(image, "wb") as file:
    file.write(Flash.data)
