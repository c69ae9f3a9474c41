"""Runs a ROHM board's start and PWM dimming in ngspice.

The caller passes the loop's compensation. Nothing else comes from the simulator.
"""

from statistics import mean

from spice import switching

START_S = 10e-3
# A quarter of a 200 kHz clock over 5 ms, so that four periods meet four clock phases.
PERIOD_S = 5e-3 + 1.25e-6
SETTLING_PERIODS, MEASURED_PERIODS = 1, 4  # of each kind of dimming
PERIODS = SETTLING_PERIODS + MEASURED_PERIODS


def bd9486f(board):
    return "one_string.cir", {
        "v_ref": 1.015,
        "i_ss": 3e-6,
        "r_sense": board.parts["r_sense"],
    }


def bd9470a(board):
    i_led = 3000 / board.parts["r_iset"]
    return "sinks.cir", {"v_ref": 3.462 * i_led, "i_ss": 2e-6, "i_led": i_led}


def run(board, r_comp, c_comp, run_on_s, folder):
    netlist, own = {"BD9486F": bd9486f, "BD9470A": bd9470a}[board.chip](board)
    parameters = {
        **switching.board_parameters(board),
        **own,
        "c_ss": board.parts["c_ss"],
        "f_sw": 15000e6 / board.parts["r_rt"],
        "max_duty": 0.95,
        "v_limit": 0.4,
        "gm": 400e-6,
        "i_amp": 100e-6,
        "v_offset": 0.4,
        # Not in the datasheets: FB is taken to reach the current limit as SS ends.
        "cs_gain": (3.7 - 0.4) / 0.4,
        "r_comp": r_comp,
        "c_comp": c_comp,
        "run_on": run_on_s,
        "period": PERIOD_S,
        "t_dim": START_S,
        "t_run_on": START_S + PERIODS * PERIOD_S,
        "t_end": START_S + 2 * PERIODS * PERIOD_S + 1e-6,
    }
    measured = range(SETTLING_PERIODS, PERIODS)
    windows = {
        f"{name}{period}": parameters[start] + period * PERIOD_S
        for name, start in (("ripple", "t_dim"), ("run_on_ripple", "t_run_on"))
        for period in measured
    }
    lines = [
        f".meas tran {name} pp v(mean) from={from_s} to={from_s + PERIOD_S}\n"
        for name, from_s in windows.items()
    ]
    measures = ("peak_v", "steady_v", *windows)
    results = switching.simulate(netlist, parameters, measures, folder, lines)
    for name in ("ripple", "run_on_ripple"):
        results[f"{name}_v"] = mean(results[f"{name}{period}"] for period in measured)
    return results
