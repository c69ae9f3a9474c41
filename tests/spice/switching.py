"""Runs converter.cir in ngspice with a board's parts and its datasheet's figures.

Nothing here comes from the simulator's circuit model.
"""

import re
import subprocess
from math import pi
from pathlib import Path

HERE = Path(__file__).parent
MEASURES = ("earlier_v", "vout_v", "sense_v", "peak_a", "valley_a", "trip_s")


def bd9486f(board):
    parts, vin = board.parts, board.supply.vin
    v_ref, gm = 1.015, 400e-6  # 1.9, the ISENSE clamp; 3.4
    # The board file has no compensation, so it is sized as in 3.4.
    i_led = v_ref / parts["r_sense"]
    vout = board.leds.per_string * board.leds.vf + v_ref
    off_share = vin / vout
    pole_hz = i_led / (2 * pi * vout * parts["c_out"])
    rhp_zero_hz = vout * off_share**2 / (2 * pi * parts["l_boost"] * i_led)
    r_comp = rhp_zero_hz * parts["r_cs"] * i_led / (5 * pole_hz * gm * vout * off_share)
    return {
        "f_sw": 15000e6 / parts["r_rt"],
        "max_duty": 0.95,
        "v_ref": v_ref,
        "v_limit": 0.4,
        "v_ovp": 3.0,
        "gm": gm,
        "i_amp": 100e-6,
        "r_comp": r_comp,
        "c_comp": 5 / (2 * pi * r_comp * rhp_zero_hz),
        "cs_gain": 1,  # as the equation for R_FB1 implies
        "v_offset": 0.4,  # no pulses until SS, which FB follows, is at 0.4 V (3.5.1)
        "t_open": 8e-3,
    }


def ncs29001(board):
    parts, leds = board.parts, board.leds
    v_ref = 5 * parts["r_fbp_bottom"] / (parts["r_fbp_top"] + parts["r_fbp_bottom"])
    step_up_v = leds.per_string * leds.vf + v_ref - board.supply.vin
    r_1 = step_up_v / (v_ref / parts["r_sense"])  # equation 26
    r_ac = parts["r_sense"] + leds.per_string * leds.slope  # equation 27
    r_eq = r_1 * r_ac / (r_1 + r_ac)
    return {
        "f_sw": 13750e6 / (parts["r_rt"] + 5e3),  # equation 39
        "max_duty": 0.95,
        "v_ref": v_ref,
        "v_limit": 0.5,
        "v_ovp": 1.2,
        "gm": 100e-6,  # assumed; the amplifier saturates once the string is open
        "i_amp": 4e-6,  # equation 17
        "r_comp": r_eq * parts["c_out"] / parts["c_comp"],  # equation 35
        "c_comp": parts["c_comp"],
        "cs_gain": 4,  # G_i has no value; with 4, equation 19 gives the board's C_comp
        "v_offset": 0.9,  # equation 17
        "t_open": 30e-3,
    }


CONTROLLERS = {"BD9486F": bd9486f, "NCS29001": ncs29001}


def board_parameters(board):
    fitted = ("l_boost", "c_out", "r_cs", "r_ovp_top", "r_ovp_bottom")
    return {
        **{name: board.parts[name] for name in fitted},
        "vin": board.supply.vin,
        "count": board.leds.per_string,
        "vf": board.leds.vf,
        "slope": board.leds.slope,
    }


def simulate(netlist, parameters, measures, folder, more_lines=()):
    """The netlist's parameters and its measurements, by name."""
    lines = [f".param {name} = {value}\n" for name, value in parameters.items()]
    filled = folder / netlist
    filled.write_text(
        (HERE / netlist).read_text() + "".join([*lines, *more_lines, ".end\n"])
    )
    done = subprocess.run(
        ["ngspice", "--batch", filled],
        capture_output=True,
        text=True,
        timeout=600,
        cwd=HERE,  # for the included files
    )
    printed = dict(re.findall(r"^(\w+)\s*=\s+(\S+)", done.stdout, re.MULTILINE))
    assert printed.keys() >= set(measures), done.stdout + done.stderr[-2000:]
    return parameters | {name: float(printed[name]) for name in measures}


def run(board, folder):
    parameters = board_parameters(board) | CONTROLLERS[board.chip](board)
    parameters["r_sense"] = board.parts["r_sense"]
    return simulate("converter.cir", parameters, MEASURES, folder)
