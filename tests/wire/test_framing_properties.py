"""Any bytes in any segmentation give no crash, no hang and no write."""

import asyncio

from hypothesis import example, given
from hypothesis import strategies as st

from smaclamp.wire import mbap
from smaclamp.wire import rtu as framing
from smaclamp.wire.responder import Responder
from tests.wire.bench import Memory, rtu, tcp

READ = bytes.fromhex("03 0005 0001")
WRITES = [
    bytes.fromhex(pdu)
    for pdu in ("05 0001 ff00", "06 0000 0002", "0f 0000 0003 01 02", "10 0000 0001 02 0002",
                "17 0000 0001 0000 0001 02 0002")
]  # fmt: skip
MEANINGFUL_BYTE = st.sampled_from([0, 0, 0, 1, 2, 3, 5, 6, 9, 15, 16, 23, 43, 255])
NOISE = st.binary(max_size=300) | st.lists(MEANINGFUL_BYTE, max_size=40).map(bytes)
CUTS = st.lists(st.integers(1, 40), min_size=1, max_size=8)


def segments(data, cuts):
    turn = 0
    while data:
        size = cuts[turn % len(cuts)]
        yield data[:size]
        data, turn = data[size:], turn + 1


def tcp_frames(data, cuts):
    splitter, frames = mbap.Splitter(), []
    for segment in segments(data, cuts):
        splitter.feed(segment)
        frames += iter(splitter.take, None)
        assert len(splitter.pending) < 260
    return frames


def rtu_requests(data, cuts, pauses):
    splitter, requests = framing.Splitter(1), []
    for segment in segments(data, cuts):
        requests += [splitter.feed(segment), pauses and splitter.silence()]
        assert len(splitter.pending) <= 256
    return [request for request in [*requests, splitter.silence()] if request]


def answer(requests):
    async def run():
        answers = [responder.respond(request, "peer") for request in requests]
        return [each if isinstance(each, bytes) else await each for each in answers]

    memory = Memory()
    responder = Responder(memory, {0: "a", 1: "b", 2: "c"})
    return asyncio.run(run()), memory.writes


def is_a_whole_write(pdu):
    """The specification's rules, stated apart from the server's."""
    count = int.from_bytes(pdu[3:5])
    return {
        5: len(pdu) == 5 and count in (0, 0xFF00),
        6: len(pdu) == 5,
        15: count > 0 and len(pdu) - 6 == (count + 7) // 8 == int.from_bytes(pdu[5:6]),
        16: count > 0 and len(pdu) - 6 == 2 * count == int.from_bytes(pdu[5:6]),
        23: count > 0 and 0 < len(pdu) - 10 == 2 * int.from_bytes(pdu[7:9]) == int.from_bytes(pdu[9:10]),
    }.get(pdu[0], False)


@st.composite
def damaged_writes(draw):
    pdu = bytearray(draw(st.sampled_from(WRITES)))
    pdu[draw(st.integers(0, len(pdu) - 1))] = draw(st.integers(0, 255))
    return bytes(pdu[: draw(st.integers(1, 13))]) + draw(st.binary(max_size=1))


@given(NOISE.filter(bool).map(lambda data: data[:253]) | damaged_writes())
def test_any_request_gets_a_proper_reply_and_only_a_whole_write_writes(pdu):
    (reply,), writes = answer([pdu])
    refused = reply[0] == pdu[0] | 0x80
    assert reply[1:] in (b"\x01", b"\x02", b"\x03") if refused else reply[0] == pdu[0]
    assert len(reply) <= 253
    assert len(writes) == (is_a_whole_write(pdu) and not refused)


@given(NOISE, CUTS, st.booleans())
def test_noise_writes_nothing(noise, cuts, pauses):
    requests = [pdu for _, _, pdu in tcp_frames(noise, cuts)] + rtu_requests(noise, cuts, pauses)
    assert answer(requests)[1] == []


@given(st.lists(NOISE | st.sampled_from([READ, *WRITES]).map(tcp), max_size=6).map(b"".join), CUTS)
def test_tcp_frames_do_not_depend_on_the_segmentation(stream, cuts):
    assert tcp_frames(stream, cuts) == tcp_frames(stream, [10_000])


@given(
    st.lists(st.tuples(st.integers(0, 65535), st.integers(0, 255), st.binary(min_size=1, max_size=253))), CUTS
)
def test_every_tcp_frame_comes_out_as_it_went_in(frames, cuts):
    assert tcp_frames(b"".join(tcp(pdu, number, unit) for number, unit, pdu in frames), cuts) == frames


@given(NOISE, CUTS)
def test_tcp_is_back_in_step_after_noise_and_a_pause(noise, cuts):
    splitter = mbap.Splitter()
    for segment in segments(noise, cuts):
        splitter.feed(segment)
        list(iter(splitter.take, None))
    splitter.give_up()
    splitter.feed(tcp(READ, 9))
    assert splitter.take() == (9, 1, READ)


@given(NOISE, CUTS, st.booleans())
def test_an_rtu_read_is_found_after_any_noise(noise, cuts, pauses):
    assert rtu_requests(noise + rtu(READ), cuts, pauses) == [READ]


@given(st.binary(max_size=2), st.sampled_from(WRITES), CUTS, st.booleans())
def test_an_rtu_write_is_found_after_a_glitch(glitch, pdu, cuts, pauses):
    assert rtu_requests(glitch + rtu(pdu), cuts, pauses) == [pdu]


@given(st.sampled_from(WRITES), st.integers(0, 1000), CUTS, st.booleans())
def test_an_rtu_write_with_a_flipped_bit_is_no_request(pdu, bit, cuts, pauses):
    frame = bytearray(rtu(pdu))
    frame[bit // 8 % len(frame)] ^= 1 << bit % 8
    assert rtu_requests(bytes(frame), cuts, pauses) == []


@given(st.sampled_from(WRITES), st.integers(0, 20), CUTS, st.booleans())
@example(WRITES[1], 0, [11], True)
def test_our_frame_inside_another_units_data_is_no_request(pdu, padding, cuts, pauses):
    data = bytes(padding) + rtu(pdu)
    data += bytes(len(data) % 2)
    traffic = rtu(f"03 0000 {len(data) // 2:04x}", unit=2) + rtu(bytes([3, len(data)]) + data, unit=2)
    assert rtu_requests(traffic, cuts, pauses) == []
    assert rtu_requests(traffic, [8, 3 + padding + len(rtu(pdu)), 40], pauses) == []
