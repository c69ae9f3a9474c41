"""How far scanning strings are from their places, in a simulated run."""

from bisect import bisect

from rigs.simulated import simulate

# The multiple of each rate that is nearest 120 Hz.
RATES = [
    (60, 2),
    (59.94, 2),
    (50, 2),
    (144, 1),
    (23.976, 5),
    (24, 5),
    (100, 1),
    (120, 1),
]
SINGLES = [[n] for n in range(1, 7)]


def nearest(times, t):
    index = bisect(times, t)
    return min(times[max(index - 1, 0) : index + 1], key=lambda other: abs(other - t))


def worst_errors_us(rig, start_s, end_s, period_s, groups, offset_s=0):
    rises = {n: rig.edges(f"pwm{n}", True) for group in groups for n in group}
    spacing = hold = 0
    frames = [t for t in rig.edges("vsync", True) if start_s < t < end_s - 2 * period_s]
    assert frames
    for vsync_s in frames:
        first_s = nearest(rises[groups[0][0]], vsync_s + offset_s)
        hold = max(hold, abs(first_s - vsync_s - offset_s))
        for place, group in enumerate(groups):
            ideal_s = first_s + period_s * place / len(groups)
            spacing = max(
                spacing, *(abs(nearest(rises[n], ideal_s) - ideal_s) for n in group)
            )
    return spacing * 1e6, hold * 1e6


def tour_of_rates(board, percent):
    """The rig, then the worst spacing and hold in µs from 1 s after each change."""
    changes = "".join(f"{1 + 1.4 * n} vsync {hz}Hz;" for n, (hz, _) in enumerate(RATES))
    rig = simulate(
        board, f"0 on {percent}%; 0 scan on; {changes} 12.2s end", record=True
    )
    errors = [
        worst_errors_us(rig, 2 + 1.4 * n, 2.4 + 1.4 * n, 1 / hz / multiple, SINGLES)
        for n, (hz, multiple) in enumerate(RATES)
    ]
    return rig, *map(max, zip(*errors, strict=True))
