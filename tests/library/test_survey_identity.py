"""Which detections are one emitter. They are made up, so that each story turns on one rule."""

import numpy as np
import pytest

import eee
from eee.bearings.solver import Bearing, Tuning
from eee.survey import matching
from eee.survey.detection import Detection
from eee.survey.pose import Pose
from eee.survey.tracker import Hearing, Tracker

RING, BLOCK, CHANNEL = eee.Array.circle(5), 0.1, 433.9e6
UNKNOWN, TUNING = Pose(), Tuning(434e6, 1e6)


def signal(angle, carrier=0.0, width=8e3, snr_db=30, duty=1.0, **fields):
    """A function from a block's start, and a label, to a detection. `carrier` is off `CHANNEL`."""
    signature = RING.steering(angle).ravel()
    fields = {"drift": 0.0, "change": 0.0, "is_hidden": False, "pattern": None, **fields}

    def detection(start, label, beside):
        starts = start + BLOCK * np.arange(10) / 10
        return Detection(
            low=CHANNEL + carrier - width / 2,
            high=CHANNEL + carrier + width / 2,
            carrier=CHANNEL + carrier,
            snr=10 ** (snr_db / 10),
            runs=np.column_stack([starts, starts + duty * BLOCK / 10]),
            covariance=np.outer(signature, signature.conj()),
            error=0.0,
            label=label,
            beside=beside,
            bearing=Bearing(angle % 360, 0.5, ()),
            **fields,
        )

    return detection


class Listener:
    def __init__(self, array=RING):
        self.tracker = Tracker(array, hang=0.25)
        self.tracker.blur = 0.002

    def hear(self, start, *signals, pose=UNKNOWN, share_tiles=False):
        """One block. Returns the numbers of the emitters that were heard, by their bearings."""
        labels = set(range(len(signals))) if share_tiles else set()
        heard = [each(start, n, frozenset(labels - {n})) for n, each in enumerate(signals)]
        self.tracker.expire(start)
        self.tracker.update(Hearing(heard, np.ones(5), frozenset(), TUNING, pose, None))
        on_air = [each for each in self.tracker.on_air if each.stop > start]
        return [each.emitter for each in sorted(on_air, key=lambda each: each.bearing)]


@pytest.fixture
def hear():
    return Listener().hear


def at(metres, heading=None):
    """So far north."""
    return Pose(48 + metres / 111_195, 11.0, heading)


def test_parked_ones_that_take_turns_in_a_channel_stay_apart(hear):
    angles = [20, 45, 200, 21, 199, 45]
    numbers = [hear(start, signal(angle)) for start, angle in enumerate(angles)]
    assert numbers == [[1], [2], [3], [1], [3], [2]]


def test_a_badly_measured_signature_may_be_further_off(hear):
    hear(0, signal(20))
    assert hear(1, signal(40, drift=0.4)) == [1]
    assert hear(2, signal(200, drift=5)) == [2]


def test_a_transmission_that_goes_on_unbroken_keeps_its_number_through_a_fade(hear):
    hear(0, signal(20))
    assert hear(BLOCK, signal(45)) == [1]


def test_a_wholly_new_signature_is_another_that_has_taken_over(hear):
    hear(0, signal(20))
    assert hear(BLOCK, signal(170)) == [2]


def test_two_that_are_heard_at_once_in_a_channel_are_two_and_name_each_other():
    listener = Listener()
    listener.hear(0, signal(20), pose=at(0))
    assert listener.hear(5, signal(20), signal(150), pose=at(100), share_tiles=True) == [1, 2]
    assert [each.collided_with for each in listener.tracker.emitters] == [[2], [1]]


def test_neighbours_that_share_tiles_but_hardly_their_channels_do_not_collide():
    listener = Listener()
    listener.hear(0, signal(20), signal(150, 7e3), share_tiles=True)
    assert [each.collisions for each in listener.tracker.emitters] == [0, 0]


def test_a_pulse_between_the_pulses_of_a_packet_is_a_collision():
    def late(start, label, beside):
        return signal(150, duty=0.3)(start + BLOCK / 20, label, beside)

    listener = Listener()
    listener.hear(0, signal(20, duty=0.3), late, share_tiles=True)
    assert [each.collided_with for each in listener.tracker.emitters] == [[2], [1]]


def test_a_part_of_a_known_wide_signal_is_that_signal(hear):
    hear(0, signal(20, width=100e3))
    assert hear(1, signal(20, 35e3)) == [1]
    assert hear(2, signal(20, -35e3), signal(20, 35e3)) == [1]
    assert hear(3, signal(20, 70e3)) == [2]


@pytest.mark.parametrize(
    ("later", "number"),
    [
        (signal(200), 1),
        (signal(200, carrier=3e3), 2),
        (signal(200, carrier=3e3, snr_db=5), 1),  # too faint for its carrier to tell
        (signal(200, width=40e3), 2),
    ],
)
def test_after_the_array_has_moved_the_carrier_and_the_width_decide(hear, later, number):
    hear(0, signal(20), pose=at(0))
    assert hear(5, later, pose=at(100)) == [number]


@pytest.mark.parametrize("trait", [{"carrier": 600}, {"width": 14e3}, {"duty": 0.3}])
def test_on_the_way_two_in_a_channel_are_told_apart_by_any_trait(hear, trait):
    plain, other = hear(0, signal(20), signal(150, **trait), pose=at(0), share_tiles=True)
    assert hear(5, signal(270, **trait), pose=at(100)) == [other]
    assert hear(10, signal(85), pose=at(200)) == [plain]


def test_on_the_way_two_that_are_alike_are_told_apart_by_their_bearings_from_north(hear):
    hear(0, signal(20), signal(80), pose=at(0, heading=0), share_tiles=True)
    assert hear(5, signal(20), pose=at(100, heading=60)) == [2]
    assert hear(10, signal(260), pose=at(200, heading=120)) == [1]


def test_one_that_is_on_the_air_keeps_its_number_against_a_silent_one(hear):
    hear(0, signal(20), signal(150, carrier=400), pose=at(0))
    assert hear(5, signal(270), pose=at(100)) == [1]
    assert hear(5 + BLOCK, signal(272, carrier=400), pose=at(100)) == [1]


def test_a_blend_of_two_that_collide_is_no_third(hear):
    for n in range(20):
        hear(n * BLOCK, signal(20, -2.5e3), signal(150, 2.5e3), pose=at(0), share_tiles=True)
    assert hear(5, signal(270), pose=at(100)) in ([1], [2])


def test_an_array_that_turns_on_the_spot_knows_them_by_their_bearings_from_north(hear):
    hear(0, signal(20), pose=at(0, heading=0))
    assert hear(5, signal(290), pose=at(0, heading=90)) == [1]
    assert hear(10, signal(20), pose=at(0, heading=180)) == [2]


def test_in_the_open_a_bearing_that_jumps_across_a_pause_is_another_transmitter(hear):
    hear(0, signal(20), pose=at(0, heading=0))
    assert hear(2, signal(200), pose=at(20, heading=0)) == [2]


def test_among_buildings_a_bearing_jumps_from_echo_to_echo(hear):
    hear(0, signal(20), pose=at(0, heading=0))
    assert hear(BLOCK, signal(200), pose=at(12, heading=0)) == [1]  # it had not paused
    assert hear(2, signal(20), pose=at(30, heading=0)) == [1]


def walk(hear, start, angle, pose=UNKNOWN):
    """A transmission of a second, in which the signature turns slowly."""
    for n in range(10):
        hear(start + n * BLOCK, signal(angle + 4 * n), pose=pose)


def test_without_a_gps_a_turning_signature_shows_that_all_may_have_changed(hear):
    hear(0, signal(300, 50e3))
    walk(hear, 1, 20)
    assert hear(5, signal(100, 50e3), signal(200)) == [1, 2]


def test_so_does_one_that_turns_within_each_block(hear):
    hear(0, signal(20, change=0.1))
    hear(1, signal(20, change=0.1))
    assert hear(5, signal(200)) == [1]


def test_a_single_turn_is_no_motion(hear):
    hear(0, signal(20, change=0.1))
    assert hear(5, signal(200)) == [2]


@pytest.mark.parametrize("pose", [UNKNOWN, at(0, heading=0)])
def test_a_signature_that_holds_shows_that_only_the_other_transmitter_moves(hear, pose):
    hear(0, signal(300, 50e3), pose=pose)
    walk(hear, 1, 20, pose)
    hear(12, signal(300, 50e3), pose=pose)
    assert hear(13, signal(100, 50e3), pose=pose) == [3]
    assert hear(14, signal(200), pose=pose) == [2]


@pytest.mark.parametrize(
    ("array", "pose", "number"),
    [(RING, at(0), 8), (RING, at(500), 7), (None, at(0), 7)],
    ids=["as it was", "moved", "uncalibrated"],
)
def test_a_logged_signature_binds_only_a_calibrated_array_that_has_not_moved(array, pose, number):
    row = {"emitter": 7, "start": 0, "stop": 1, "snr_db": 30, "bandwidth": 8e3, **at(0)._asdict()}
    row |= {"band_offset": -1e5, "frequency": CHANNEL, "carrier": CHANNEL}
    row["signature"] = RING.steering(20).ravel().astype(complex).view(float).tolist()
    listener = Listener(array)
    listener.tracker.recall(row, 5, TUNING)
    assert listener.hear(0, signal(200), pose=pose) == [number]


def test_an_old_signature_is_not_averaged_into_a_new_one(hear):
    for start in range(3):
        hear(start, signal(20), pose=at(0))
    hear(5, signal(200), pose=at(100))
    assert hear(100, signal(200), pose=at(100)) == [1]
    assert hear(101, signal(20), pose=at(100)) == [2]


def test_a_brief_transmitter_that_at_once_goes_on_elsewhere_has_hopped(hear):
    assert [hear(n * BLOCK, signal(20, 100e3 * n)) for n in range(3)] == [[1]] * 3
    assert hear(3 * BLOCK, signal(150, 300e3)) == [2]
    assert hear(5, signal(150, 400e3)) == [3]


def test_a_long_transmission_is_no_hop_however_often_its_sender_has_hopped(hear):
    for n in range(6):
        hear(n * BLOCK, signal(20, 20e3 * n))
    for n in range(8):
        hear(5 + n * BLOCK, signal(20, 100e3))
    assert hear(5 + 8 * BLOCK, signal(20, 900e3)) == [2]


def test_what_shares_tiles_with_a_hopper_is_not_its_hop(hear):
    hopper = signal(20, width=400e3, pattern="hopping")
    hear(0, hopper)
    assert hear(1, hopper, signal(25, 100e3), share_tiles=True) == [1, 2]


def test_a_known_hopper_may_widen_its_band(hear):
    hear(0, signal(20, width=400e3, pattern="hopping"))
    assert hear(5, signal(20, 300e3)) == [1]
    assert hear(10, signal(150, -300e3)) == [2]


def test_a_block_costs_no_more_when_hundreds_have_been_heard(monkeypatch):
    listener, compared = Listener(), []
    listener.tracker.most = np.inf
    monkeypatch.setattr(matching, "may_be", lambda pair, _: compared.append(pair))
    for start in range(300):
        compared.clear()
        listener.hear(start, signal(20), signal(20, 20e3 * (start + 1)))
    assert listener.tracker.heard_so_far == 600
    assert len(compared) <= 100
