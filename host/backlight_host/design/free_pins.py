"""Which of the MCU's pins a board leaves to the user's own program."""

from dataclasses import dataclass

from backlight_host.board import Board
from backlight_host.board.mcus import MCUS


@dataclass(frozen=True)
class FreePins:
    gpios: list[int]
    adc: list[int]
    # Of those, the ones whose PWM would share a counter with one of the board's.
    no_pwm: list[int]
    # Such as "I2C(0)": what must be given its pins, since its defaults are taken.
    taken_defaults: list[str]
    led_shares_pwm: bool


def free_pins(board: Board) -> FreePins:
    mcu, used = MCUS[board.mcu], {gpio for _, gpio in board.gpios()}
    free = [gpio for gpio in mcu.gpios if gpio not in used and gpio not in mcu.reserved]
    pulsed = [
        *board.pins.pwm,
        board.pins.sync,
        board.analog.pin if board.analog else None,
    ]

    def shares_a_counter(gpio: int | None) -> bool:
        if not mcu.pwm_output or gpio is None:
            return False
        counters = {mcu.pwm_output(at)[0] for at in pulsed if at is not None}
        return mcu.pwm_output(gpio)[0] in counters

    return FreePins(
        free,
        [gpio for gpio in free if gpio in mcu.adc_pins],
        [gpio for gpio in free if shares_a_counter(gpio) or gpio in mcu.input_only],
        [name for name, gpios in mcu.defaults.items() if used & set(gpios)],
        shares_a_counter(mcu.led),
    )
