from hypothesis import given
from hypothesis import strategies as st

from smaclamp.domain.states import Command, Result
from smaclamp.modbus.handshake import Handshake

CLAMP, UNCLAMP, RESET = Command.CLAMP, Command.UNCLAMP, Command.RESET
OFF = {CLAMP: False, UNCLAMP: False, RESET: False}


def play(*writes, losses=0, handshake=None):
    """What word values and coil tables ask for, as (command, armed)."""
    handshake = handshake or Handshake()
    return [
        (ask.command, ask.is_armed(losses))
        for write in writes
        for ask in (handshake.write_coils if isinstance(write, dict) else handshake.write_word)(write, losses)
    ]


def test_a_command_acts_once_however_often_it_is_written():
    assert play(0, 0, 2, 2, 2, 1, 1, 0, 2) == [(UNCLAMP, True), (CLAMP, True), (UNCLAMP, True)]
    assert play(OFF, {UNCLAMP: True}, OFF | {UNCLAMP: True}) == [(UNCLAMP, True)]


def test_only_a_zero_arms_and_only_unclamp_needs_it():
    assert play(2, 1, 3, 2) == [(UNCLAMP, False), (CLAMP, True), (RESET, True), (UNCLAMP, False)]


def test_neither_the_word_nor_the_other_coils_arm_the_unclamp_coil():
    assert play(0, {CLAMP: False}, {RESET: False}, {UNCLAMP: True}) == [(UNCLAMP, False)]
    assert play(OFF, 2) == [(UNCLAMP, False)]


def test_an_unclamp_held_through_a_lost_heartbeat_is_refused_anew_once():
    for zero, unclamp in ((0, 2), (OFF, {UNCLAMP: True})):
        handshake = Handshake()
        play(zero, unclamp, handshake=handshake)
        assert play(unclamp, unclamp, losses=1, handshake=handshake) == [(UNCLAMP, False)]
        assert play(zero, unclamp, losses=1, handshake=handshake) == [(UNCLAMP, True)]


def test_a_heartbeat_lost_while_an_unclamp_waits_its_turn_disarms_it():
    handshake = Handshake()
    handshake.write_word(0, losses=0)
    (ask,) = handshake.write_word(2, losses=0)
    assert not ask.is_armed(losses=1)


def test_contradictions_never_open():
    assert play(OFF, {CLAMP: True, UNCLAMP: True}) == [(CLAMP, True)]
    assert play(OFF, dict.fromkeys(OFF, True)) == [(RESET, True), (CLAMP, True)]
    assert play(OFF, {CLAMP: True}, {UNCLAMP: True})[-1] == (UNCLAMP, False)
    assert play(OFF, 1, {UNCLAMP: True})[-1] == (UNCLAMP, False)
    assert play(0, {CLAMP: True}, 2)[-1] == (UNCLAMP, False)


def test_one_write_may_swap_the_clamp_coil_for_the_unclamp_coil():
    assert play(OFF | {CLAMP: True}, OFF | {UNCLAMP: True}) == [(CLAMP, True), (UNCLAMP, True)]


def test_an_echo_stays_until_what_asked_returns_to_zero():
    handshake = Handshake()
    (ask,) = handshake.write_coils({RESET: True}, 0)
    handshake.answer(ask, Result.FAULTED)
    play(0, {CLAMP: False}, handshake=handshake)
    assert (handshake.echo, handshake.result) == (RESET, Result.FAULTED)
    play(OFF, handshake=handshake)
    assert (handshake.echo, handshake.result) == (0, 0)


def test_an_outcome_that_comes_after_the_zero_is_not_shown():
    handshake = Handshake()
    (ask,) = handshake.write_word(1, 0)
    handshake.write_word(0, 0)
    handshake.answer(ask, Result.ACCEPTED)
    assert (handshake.echo, handshake.result) == (0, 0)


WORDS, COILS = st.integers(0, 4), st.dictionaries(st.sampled_from(list(OFF)), st.booleans())


@given(st.lists(WORDS | COILS | st.just("lost")))
def test_an_armed_unclamp_always_follows_its_own_zero_and_no_lost_heartbeat(steps):
    handshake, losses, zeroed = Handshake(), 0, set()
    for step in steps:
        if step == "lost":
            losses, zeroed = losses + 1, set()
            continue
        channel, level = ("coil", step.get(UNCLAMP)) if isinstance(step, dict) else ("word", step)
        asked = play(step, losses=losses, handshake=handshake)
        if (UNCLAMP, True) in asked:
            assert channel in zeroed
            assert level == (True if channel == "coil" else 2)
        if level == 0:
            zeroed.add(channel)
