"""`backlight sim --record` and `backlight replay`, on whole and damaged files."""

import json
import random
from pathlib import Path

import pytest
from rigs.served import backlight

__all__ = ["backlight"]

SAMPLES = Path(__file__).parents[2] / "samples" / "v1-recording"
BOARD, RECORDING, LOG = (SAMPLES / n for n in ("board.toml", "run.jsonl", "log.json"))
# What the scenario beside them injects.
CAUSES = ["led-short", "led-open"]


def causes(outcome):
    return [e["cause"] for e in json.loads(outcome.out)["events"] if "cause" in e]


@pytest.mark.parametrize("path", [RECORDING, LOG])
def test_the_samples_of_version_1_open_whole(backlight, path):
    outcome = backlight("replay", BOARD, path, "--json")
    assert (outcome.status, outcome.err, causes(outcome)) == (0, "", CAUSES)
    assert json.loads(outcome.out)["agrees"]


def test_a_simulated_run_is_recorded_at_the_ticks_rate_and_runs_as_without(
    backlight, tmp_path
):
    arguments = "sim", BOARD, SAMPLES / "scenario.txt", "--rough", "--json"
    recorded = backlight(*arguments, "--record", tmp_path / "run")
    assert recorded.out == backlight(*arguments).out
    lines = list(map(json.loads, (tmp_path / "run").read_text().splitlines()))
    assert lines[0].items() >= {"format": "backlight-recording", "version": 1}.items()
    times_s = [sample[0] for line in lines for sample in line.get("samples", [])]
    # A tick is 2.2 to 2.4 ms, and a few are lost to flash writes.
    assert 380 < len(times_s) / times_s[-1] < 455
    assert times_s == sorted(times_s)
    (tmp_path / "sim.json").write_text(recorded.out)
    assert causes(backlight("replay", BOARD, tmp_path / "sim.json", "--json")) == CAUSES


def test_the_reasoning_is_in_words_and_the_run_in_a_picture(backlight, tmp_path):
    out = backlight("replay", BOARD, RECORDING, "--plot", tmp_path / "a.png").out
    story = [
        "led-short:",
        "current kept up",
        "led-open:",
        "VOUT rose above",
        "2 verdicts",
    ]
    assert sorted(story, key=out.index) == story
    assert "led-to-ground: " in out
    outcome = backlight(
        "replay", BOARD, LOG, "--record", 2, "--plot", tmp_path / "b.svg"
    )
    assert ("Record 2" in outcome.out, "Record 1" in outcome.out) == (True, False)
    assert (tmp_path / "a.png").read_bytes()[1:4] == b"PNG"
    assert "record 2" in (tmp_path / "b.svg").read_text()


@pytest.mark.parametrize(("path", "share"), [(RECORDING, 0.7), (LOG, 0.75)])
def test_a_file_that_is_cut_short_gives_what_is_there(backlight, tmp_path, path, share):
    data = path.read_bytes()
    (tmp_path / "cut").write_bytes(data[: int(len(data) * share)])
    outcome = backlight("replay", BOARD, tmp_path / "cut", "--json")
    assert (outcome.status, causes(outcome)) == (0, CAUSES[:1])
    assert "cut short" in outcome.err


def test_a_damaged_line_costs_only_itself(backlight, tmp_path):
    lines = RECORDING.read_text().splitlines()
    lines[14] = lines[14][:40] + "\x00garbage"
    (tmp_path / "run").write_text("\n".join(lines))
    outcome = backlight("replay", BOARD, tmp_path / "run", "--json")
    assert causes(outcome) == CAUSES
    assert outcome.err.endswith("may differ: 15.\n")


@pytest.mark.parametrize(
    ("board", "text", "message"),
    [
        (BOARD, "", "neither a recording nor a log"),
        (BOARD, "[]", "neither a recording nor a log"),
        (BOARD, '[{"number": 3, "trace": []}]', "no recording: 3"),
        (BOARD, '{"format": "backlight-recording", "version": 2}', "Upgrade"),
        (BOARD, '{"format": "backlight-recording", "version": 1}', "holds no readings"),
        ("sc442-pico", RECORDING, "chip is BD9486F"),
    ],
)
def test_a_file_that_cannot_be_replayed_is_explained(
    backlight, tmp_path, board, text, message
):
    (tmp_path / "f").write_text(text if isinstance(text, str) else text.read_text())
    outcome = backlight("replay", board, tmp_path / "f")
    assert (outcome.status, outcome.out, message in outcome.err) == (2, "", True)


def test_no_output_takes_the_place_of_an_input(backlight, tmp_path):
    path = tmp_path / "scenario.svg"
    path.write_text("0 on")
    assert backlight("sim", BOARD, path, "--record", path).status == 2
    assert backlight("replay", BOARD, path, "--plot", path).status == 2
    assert path.read_text() == "0 on"


def scramble_bytes(data, chance):
    data = bytearray(data)
    for _ in range(chance.choice((1, 5, 50))):
        data += b"\n"  # so that there is always something left
        at, length = chance.randrange(len(data)), chance.choice((1, 1, 30, 3000))
        other = chance.randrange(len(data))
        data[at : at + length] = chance.choice(
            (b"", b"9", chance.randbytes(length), data[other : other + length])
        )
    return bytes(data)


def scramble_values(value, chance):
    """What is left is well-formed JSON, so it gets past the parser."""
    odd = (None, -1, 0, 65535, 1e308, "", "\x1b[2J", [], [[]], {}, True)
    if chance.random() < 0.01:
        return chance.choice(odd)
    if isinstance(value, dict):
        return {key: scramble_values(item, chance) for key, item in value.items()}
    if isinstance(value, list) and len(value) < 20:
        return [scramble_values(item, chance) for item in value]
    return value


@pytest.mark.parametrize("part", range(4))
@pytest.mark.parametrize("path", [RECORDING, LOG], ids=["recording", "log"])
def test_no_damage_ends_in_a_traceback(backlight, tmp_path, path, part):
    text = path.read_text()
    documents = text.splitlines() if path == RECORDING else [text]
    for seed in range(part, 120, 4):
        chance = random.Random(seed)
        scrambled = (scramble_values(json.loads(each), chance) for each in documents)
        data = "\n".join(map(json.dumps, scrambled)).encode()
        data = data if seed // 4 % 2 else scramble_bytes(text.encode(), chance)
        (tmp_path / "f").write_bytes(data)
        plot = ["--plot", tmp_path / "a.png"] * (seed < 16)
        outcome = backlight(
            "replay", BOARD, tmp_path / "f", *["--json"][: seed % 2], *plot
        )
        assert outcome.status == 0 or (outcome.status == 2 and outcome.err), seed
        assert "\x1b" not in outcome.out + outcome.err
