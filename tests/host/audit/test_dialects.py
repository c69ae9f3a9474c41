"""One waveform as each instrument exports it. The layouts follow public exports."""

import io
import struct
import zipfile

import pytest
from backlight_host.audit.replay import audit_capture
from backlight_host.board import load_board

BOARD = load_board("bd9470a-pico")

# A sample every 10 µs from -100 µs, high for 10 of every 25: 100 µs at 4 kHz.
VOLTS = [3.28 if 5 <= n % 25 < 15 else 0.04 for n in range(100)]
FIGURES = {"pulses": 4, "min_high": 100e-6, "frequency": 4000}


def rows(template):
    return "".join(
        template.format(n=n, s=(n - 10) / 1e5, ms=(n - 10) / 100, v=v, mv=1000 * v)
        + "\n"
        for n, v in enumerate(VOLTS)
    )


def beside(*blocks):
    """Tektronix's settings, to the left of the samples."""
    lines = []
    for n, sample in enumerate(rows("{s:.9f},  {v:.5f},").splitlines()):
        settings = [
            {
                0: "Record Length,1.000000e+02,",
                1: "Sample Interval,1.000000e-05,",
                6: f"Source,{name},",
                7: "Vertical Units,V,",
            }.get(n, ",,")
            for name in blocks
        ]
        lines.append(",".join(f"{each},{sample}" for each in settings) + "\n")
    return "".join(lines)


SCOPES = {
    "Keysight InfiniiVision": (
        "x-axis,1,2\nsecond,Volt,Volt\n-110.0E-06,,\n"
        + rows("{s:+.6E},+31.5E-03,{v:+.6E}")
        + "+900.0E-06,,\n",
        "CH2",
    ),
    "Keysight Infiniium": (
        ",Channel 1\nPoints:,100\nXInc:,1.0E-05\nXOrg:,-1.0E-04\nDate:,4 MAR 2031\n"
        "Time:,14:23:42\nTime Tags (Channel 1),Channel 1\n" + rows("{s:.5E},{v}"),
        "CH1",
    ),
    "Tektronix MDO": (
        "Model,MDO3014\n\nHorizontal Units,s,\nSample Interval,1e-05,\n,,\n"
        "Label,,DIM\nTIME,CH1,CH2\n" + rows("{s:.5e},0.2,{v}"),
        "DIM",
    ),
    "Tektronix MSO, a time column each": (
        "Model,MSO54\nSample Interval,1e-05,,Sample Interval,1e-05\n"
        "TIME,CH1,,TIME,CH2\n" + rows("{s:.5e},0.2,,{s:.5e},{v}"),
        "CH2",
    ),
    "Tektronix TBS": (beside("CH2"), "CH2"),
    "Tektronix TBS, two channels": (beside("CH1", "CH3"), "CH3"),
    "Rigol DS1000Z": (
        "X,CH1,CH4,Start,Increment,\nSequence,Volt,Volt,-1.000000e-04,1.000000e-05\n"
        + rows("{n},0.00e+00,{v:.2e},"),
        "CH4",
    ),
    "Rigol DS1000E": ("X,CH1,\nSecond,Volt,\n" + rows("{s:.7e},{v:.5e},"), "CH1"),
    "Rigol DS1000B": (
        ",CH2,CH4\nSecond,Volt,Volt\n" + rows("{s:.5e},{v},1.4e+01, "),
        "CH2",
    ),
    "Rigol DS1000D": ("X,CH 1 (V)\n" + rows("{s:.8f},{v}"), "CH1"),
    "Rigol, paired": (
        "X(CH1),CH1,X(CH2),CH2\nSecond,Volt,Second,Volt\n"
        + rows("{s:.5e},0.1,{s:.5e},{v}"),
        "CH2",
    ),
    "Rigol MSO5000": ("Time(s),CH1V\n" + rows("{s:.6e},{v:.6e}"), "CH1"),
    "Rigol, whole memory": (
        "CH1(V),t0 = -0.0001s, tInc = 1e-05s,\n" + rows("{v:.3e},,"),
        "CH1",
    ),
    "Siglent SDS1000X": (
        "Record Length,Analog:100\nSample Interval,CH1:0.0000100000\n"
        "Horizontal Units,us,,,\nSource,CH1\nSecond,Volt\n" + rows("{s: .11f},{v:.5f}"),
        "CH1",
    ),
    "Siglent, no source": (
        "Record Length,Analog:100\nSample Rate,100000.0\nHorizontal Scale, 0.0001\n"
        "Second,Volt\n" + rows("{s:.11f},{v:.5f},"),
        "CH1",
    ),
    "Siglent HD": (
        "Sample Interval,1.0E-05\nSource,C2\nSecond,Value\n" + rows("{s:.6E},{v}"),
        "CH2",
    ),
    "PicoScope": (
        "Time,Channel A,Channel B\n(ms),(V),(mV)\n\n" + rows("{ms:.8f},0.1,{mv:.4f}"),
        "B",
    ),
    "PicoScope, with remarks": (
        "Time,Channel A,Remark\n(ms),(mV),checked\n" + rows("{ms:.8f},{mv:.4f},yes"),
        "A",
    ),
    "PicoScope, German": ("Zeit,Kanal A\n(ms),(V)\n\n" + rows("{ms:.8f},{v}"), "A"),
    "PicoScope, Russian": (
        "Время,Канал A\n(мс),(мВ)\n\n" + rows("{ms:.8f},{mv:.1f}"),
        "Канал A",
    ),
    "PicoScope, Finnish": (
        "Aika,Kanava A\n(ms),(V)\n\n" + rows("{ms:.8f},{v}"),
        "Kanava A",
    ),
    "Saleae, analog": ("Time [s],Channel 0\n" + rows("{s:.9f},{v:.3f}"), "Channel 0"),
    "sigrok, analog": (
        "; Channels (1/1): A0\n; Samplerate: 100 kHz\nV\n" + rows("{v}"),
        "A0",
    ),
    "no headings": (rows("{s:.6e},{v}"), "column2"),
}
SEPARATORS = {
    "English": lambda text: text,
    "semicolons": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs": lambda text: text.replace(",", "\t").replace(".", ","),
}


def verdict(tmp_path, content, *pairs, **options):
    path = tmp_path / "capture"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return audit_capture(BOARD, path, pairs, **options).as_json()


def assert_is_the_waveform(result):
    assert result["signals"]["pwm1"] == pytest.approx(FIGURES)
    assert result["sample_period"] == pytest.approx(10e-6)
    # Midway between 0.04 V and 3.28 V.
    assert result["thresholds"]["pwm1"]["threshold"] == pytest.approx(1.66)
    assert "short-pulse" not in result["not_checked"]


@pytest.mark.parametrize("separators", SEPARATORS)
@pytest.mark.parametrize("scope", SCOPES)
def test_every_scope_gives_the_same_figures(tmp_path, scope, separators):
    text, channel = SCOPES[scope]
    text = SEPARATORS[separators](text)
    assert_is_the_waveform(verdict(tmp_path, text, f"pwm1={channel}"))


@pytest.mark.parametrize("scope", ["Rigol DS1000Z", "Rigol, whole memory"])
def test_numbered_rows_are_timed_from_the_stated_start(tmp_path, scope):
    text, channel = SCOPES[scope]
    result = verdict(tmp_path, text, f"vout={channel}")
    assert result["vout"]["peak_t"] == pytest.approx(-100e-6 + 5 * 10e-6)


@pytest.mark.parametrize("high", ["3 280,0", "3.280,0", "3,280.0", "3'280.0"])
def test_thousands_may_be_grouped(tmp_path, high):
    text = "Time (ms);A (mV)\n" + rows("{ms};{mv:.0f}").replace(";3280", f";{high}")
    assert_is_the_waveform(verdict(tmp_path, text, "pwm1=A"))


def test_bare_column_of_volts_is_timed_by_the_given_rate(tmp_path):
    result = verdict(tmp_path, rows("{v}"), "pwm1=column1", sample_rate_hz=100e3)
    assert_is_the_waveform(result)


def test_vcd_real_is_a_trace_in_volts(tmp_path):
    head = (
        "$comment Acquisition with 1/1 channels at 100 kHz $end $timescale 10 us $end\n"
        "$var real 64 ! PWM $end $enddefinitions $end\n"
    )
    assert_is_the_waveform(verdict(tmp_path, head + rows("#{n} r{v} !")))


@pytest.mark.parametrize("with_logic", [False, True])
def test_sigrok_session_has_analog_channels(tmp_path, with_logic):
    floats = struct.pack("<100f", *VOLTS)
    logic = "capturefile=logic-1\nprobe1=EN\nunitsize=1\n" * with_logic
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(
            "metadata", f"[device 1]\nsamplerate=100 kHz\n{logic}analog9=PWM"
        )
        archive.writestr("analog-1-9-2", floats[150:])
        archive.writestr("analog-1-9-1", floats[:150])
        if with_logic:
            archive.writestr("logic-1-1", bytes([0] * 20 + [1] * 80))
    result = verdict(tmp_path, file.getvalue())
    assert_is_the_waveform(result)
    assert result["violations"] == []
    assert ("pwm-before-enable" in result["not_checked"]) != with_logic


# 1 ms high at 200 Hz, a row a change. The dated times pass midnight.
EDGES = [(0, 0), *((ms + fall, 1 - fall) for ms in (1, 6, 11, 16) for fall in (0, 1))]
ANALYSERS = {
    "ScanaStudio": "Times;CH1 PWM\n0 ns;0\n"
    + "".join(f"{ms}.000 000 ms;{level}\n" for ms, level in EDGES[1:]),
    "Logic 2, dated": "Time [s],PWM\n2031-03-04T23:59:59.999000000+01:00,0\n"
    + "".join(
        f"2031-03-05T00:00:00.{ms - 1:03}000000+01:00,{level}\n"
        for ms, level in EDGES[1:]
    ),
}


@pytest.mark.parametrize("separators", ["English", "semicolons"])
@pytest.mark.parametrize("name", ANALYSERS)
def test_times_may_carry_a_unit_or_a_date(tmp_path, name, separators):
    result = verdict(tmp_path, SEPARATORS[separators](ANALYSERS[name]))
    figures = {"pulses": 4, "min_high": 1e-3, "frequency": 200}
    assert result["signals"]["pwm1"] == pytest.approx(figures)


@pytest.mark.parametrize("pairs", [[], ["pwm1=pwm"], ["pwm1=top.chip.dim_in"]])
def test_one_net_in_several_vcd_scopes_is_one_channel(tmp_path, pairs):
    text = """$timescale 1 us $end
        $scope module top $end $var wire 1 ! pwm $end
        $scope module mcu $end $var wire 1 ! pwm $end $upscope $end
        $scope module chip $end $var wire 1 ! dim_in $end $upscope $end
        $upscope $end $enddefinitions $end #0 0! #100 1! #200 0! #300"""
    assert verdict(tmp_path, text, *pairs)["signals"]["pwm1"]["pulses"] == 1
