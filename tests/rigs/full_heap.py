"""A full heap, as the tick meets it. CPython's own never fills."""


def no_room(*_):
    raise MemoryError


def fill_heap(rig):
    """Until the next boot, every job that takes memory fails."""
    for job in rig.supervisor.tick.jobs:
        if job.allocates:
            job.work = no_room
