"""Runs under MicroPython: cuts the power at every write of the store, on littlefs.

Takes a flash image with the firmware on it and littlefs's program size as arguments,
and a fault record on standard input. The store runs once while the flash notes what
it would hold if power failed at each write and erase, before it and halfway through.
Each of those is then mounted and checked, and so is each cut of the recovery from it.

Prints a JSON line for each different outcome, and the counts last.
"""

import hashlib
import json
import os
import sys

import vfs

BLOCK = 4096
ERASED = b"\xff" * BLOCK
LOG, OLD_LOG, STATE = (
    "/backlight-data/log",
    "/backlight-data/log.old",
    "/backlight-data/state",
)
BUFFER = memoryview(bytearray(3 * BLOCK))
WATCHED = (LOG, OLD_LOG, STATE, "/boot.py", "/backlight.json")

with open(sys.argv[1], "rb") as image:
    FACTORY = []
    while block := image.read(BLOCK):
        FACTORY.append(ERASED if block == ERASED else block)
PROGRAM_BYTES = int(sys.argv[2])
RECORD = json.loads(sys.stdin.read())


class Flash:
    """Holds only the blocks that differ from the factory's."""

    def __init__(self, changed):
        self.changed = dict(changed)
        self.cuts = []
        self.blocks_read = set()

    def readblocks(self, block, buffer, offset=0):
        self.blocks_read.add(block)
        content = self.changed.get(block) or FACTORY[block]
        buffer[:] = memoryview(content)[offset : offset + len(buffer)]

    def writeblocks(self, block, buffer, offset=0):
        old = self.changed.get(block) or FACTORY[block]
        end = offset + len(buffer)
        assert old[offset:end] == ERASED[offset:end], "programmed without an erase"
        self._change(block, old, old[:offset] + buffer + old[end:], (offset + end) // 2)

    def ioctl(self, operation, block):
        if operation == 6:
            self._change(block, self.changed.get(block) or FACTORY[block], ERASED, 16)
        return {4: len(FACTORY), 5: BLOCK}.get(operation, 0)

    def reads_the_same_in(self, other):
        """If so, doing the same reads there again could show nothing new."""
        return all(other.get(n) is self.changed.get(n) for n in self.blocks_read)

    def _change(self, block, old, new, torn_at):
        torn = dict(self.changed)
        torn[block] = new[:torn_at] + old[torn_at:]
        self.cuts += [dict(self.changed), torn]
        self.changed[block] = new


def power_up(changed):
    """If this mount failed, an RP2040 would reformat and an ESP32 would hang."""
    flash = Flash(changed)
    filesystem = vfs.VfsLfs2(flash, progsize=PROGRAM_BYTES)
    vfs.umount("/")
    vfs.mount(filesystem, "/")
    return flash


class NoPins:
    """The store is packed with the port, which imports from `machine`."""

    def __getattr__(self, name):
        return None


def digest(path):
    try:
        with open(path, "rb") as file:
            return hashlib.sha256(BUFFER[: file.readinto(BUFFER)]).digest()
    except OSError:
        return None


power_up({})
sys.path[:] = ["/lib"]
sys.modules["machine"] = NoPins()
core = __import__("backlight.core").core
stored = __import__("backlight.report_log").report_log
setup = __import__("backlight.setup").setup
BOOT_FILES = tuple(map(digest, WATCHED[3:]))
counts = {"cuts": 0, "recovery_cuts": 0}
views, reported = {}, set()


def boot():
    return core.Store(setup.load_state())


def view():
    """The count of each record, and whether it is locked, as a boot would find them."""
    files = tuple(map(digest, WATCHED))
    assert files[3:] == BOOT_FILES
    if files not in views:
        store = boot()
        found = {record["n"]: record["count"] for record in stored.records(store.log)}
        views[files] = found, bool(store.loaded.get("locked"))
    return views[files]


def check(finished, locked):
    found, found_locked = view()
    for number, count in finished.items():
        assert found.get(number, 0) >= count, ("lost", number, count, found)
    assert found_locked or not locked, "the lock was lost"


def flush(store):
    store.advance(60_000, False)  # which pays for the write
    store.flush()
    assert store.error is None, store.error


def add_record(store):
    store.log.end_repeats()
    return repeat_record(store)


def repeat_record(store):
    record = dict(RECORD)
    store.add_record(record, None)
    return record["n"]


def save_level(store):
    level = store.loaded.get("level", 6000) + 1
    store.add_owner(lambda: {"on": True, "level": level})


def save_lock(store):
    store.add_owner(lambda: {"locked": True, "retries": 3})


def recover_from(cut, finished, locked):
    flash = power_up(cut)
    check(finished, locked)
    found, found_locked = view()
    outcome = repr((sorted(found.items()), found_locked, sorted(os.listdir("/"))))
    if outcome not in reported:
        reported.add(outcome)
        print('{"blocks": {', end="")  # in pieces, as the heap is in pieces too
        for index, (block, data) in enumerate(cut.items()):
            print("," * (index > 0), f'"{block}": "{data.hex()}"', end="")
        print(
            '}, "locked":', json.dumps(found_locked), ', "records":', sorted(found), "}"
        )

    store = boot()
    number = add_record(store)
    assert number not in found, "a record's number was used twice"
    flush(store)
    check({number: 1}, locked)
    checked = None
    for second_cut in flash.cuts + [flash.changed]:
        if not (checked and checked.reads_the_same_in(second_cut)):
            checked = power_up(second_cut)
            check(finished, locked)
    counts["recovery_cuts"] += len(flash.cuts)


def cut_each_write(flash, store, finished, steps):
    history, locked = [], False
    for step in steps:
        flash.cuts = []
        number = step(store)
        flush(store)
        history += [(cut, dict(finished), locked) for cut in flash.cuts]
        if number:
            finished[number] = finished.get(number, 0) + 1
        locked = locked or step is save_lock
    for cut in history + [(flash.changed, finished, locked)]:
        recover_from(*cut)
    counts["cuts"] += len(history)


def from_empty():
    flash = power_up({})
    cut_each_write(flash, boot(), {}, (save_level, add_record, save_lock))


def through_a_rotation():
    flash, store, numbers = power_up({}), boot(), []
    save_level(store)
    while not digest(OLD_LOG):
        numbers.append(add_record(store))
        flush(store)
    per_file = len(numbers) - 1
    while len(numbers) < 2 * per_file - 1:
        numbers.append(add_record(store))
        flush(store)
    # The rotation drops the older file by design.
    finished = dict.fromkeys(numbers[per_file:], 1)
    steps = (add_record, repeat_record, save_lock, add_record, save_level)
    cut_each_write(flash, store, finished, steps)
    power_up(flash.changed)
    counts["rotated"] = numbers[0] not in view()[0]


from_empty()
through_a_rotation()
print(json.dumps(counts))
