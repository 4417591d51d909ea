"""The parsers, against the vendor's own bytes and against the protocols' layouts."""

import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eee
from eee.io.receivers.kraken import heimdall, suite
from eee.io.receivers.kraken.address import Address
from eee.io.receivers.kraken.frames import MAX_FRAME_BYTES
from support import outside


@pytest.mark.parametrize(
    ("name", "gaps", "clipped", "rate", "strongest_db"),
    [
        ("kraken5_startup", "00000", "00000", 2.4e6, -12.9),
        ("kraken5_retune", "0", "0", 2.4e6, -12.7),
        ("kraken5_gain_overdrive", "0100", "0011", 2.4e6, -12.9),
        ("kerberos4_decim4", "000000", "000000", 6e5, -21.1),
    ],
)
def test_captured_streams(name, gaps, clipped, rate, strongest_db):
    chunks = list(eee.open_recording(outside("EEE_CAPTURES", f"{name}.bin")))
    assert "".join(str(int(chunk.gap)) for chunk in chunks) == gaps
    assert "".join(str(int(chunk.clipped)) for chunk in chunks) == clipped
    assert chunks[0].sample_rate == rate
    assert chunks[0].time == pytest.approx(1798159310, abs=20)
    estimates = eee.count_sources([chunk.samples for chunk in chunks])
    assert set(estimates.count) == {2}
    assert 10 * np.log10(estimates.raw_eigenvalues[0, 0]) == pytest.approx(strongest_db, abs=0.06)
    np.testing.assert_allclose(
        eee.find_bearings(chunks[0].samples, "line").angles, [-20, 35], atol=1
    )


def test_captured_acknowledgement():
    assert outside("EEE_CAPTURES", "control_reply.bin").read_bytes() == heimdall.ACKNOWLEDGEMENT


def header(**changes):
    """Built from byte offsets, not from the parser's own layout."""
    fields = {0: 0x2BF7B95A, 28: 5, 40: 10**8, 48: 1000, 56: 1000, 64: 8, 100: 32, 236: 1, 240: 1}
    data = bytearray(1024)
    for offset, value in {**fields, **{int(k[2:]): v for k, v in changes.items()}}.items():
        struct.pack_into("<I", data, offset, value)
    return data


@pytest.mark.parametrize(
    "change", [{"at4": 3}, {"at64": 0}, {"at236": 0}, {"at240": 0}, {"at248": 1}]
)
def test_only_calibrated_antenna_data_is_usable(change):
    assert heimdall.parse(header()).frame.usable
    assert not heimdall.parse(header(**change)).frame.usable


@pytest.mark.parametrize("change", [{"at0": 1}, {"at28": 33}, {"at64": 2**31}, {"at100": 7}])
def test_absurd_headers_are_refused(change):
    with pytest.raises(ValueError, match=r"claims|sync word"):
        heimdall.parse(header(**change))


def test_the_spoilt_start_of_a_decimated_frame_is_blanked():
    samples = heimdall.parse(header(at56=250, at64=8192)).samples(np.ones((5, 8192), "c8").data)
    assert (samples == 0).sum(axis=1).tolist() == [32] * 5


@given(st.dictionaries(st.integers(1, 62).map(lambda i: f"at{4 * i}"), st.integers(0, 2**32 - 1)))
def test_any_heimdall_header_is_bounded_or_refused(changes):
    try:
        assert heimdall.parse(header(**changes)).payload_bytes <= MAX_FRAME_BYTES
    except ValueError as error:
        assert "claims" in str(error)


@given(
    st.integers(0, 10),
    st.integers(0, 40) | st.integers(2**24, 2**32 - 1),
    st.binary(min_size=800, max_size=800),
)
def test_any_suite_packet_gives_samples_or_is_refused(channels, length, rest):
    prefix = b"MCHQ" + struct.pack(">II", channels, length) + rest[:20]
    try:
        tuners, payload = suite.sizes(prefix)
    except ValueError as error:
        assert "claims" in str(error)
    else:
        assert suite.parse(prefix, rest[-tuners:], rest[:payload], 0)[1].shape == (channels, length)


@pytest.mark.parametrize(
    ("flags", "second_tuner", "usable"),
    [
        ((4, 0, 0, 0, 0), 1e8, True),
        ((4 + 256, 0, 7, 1, 0), 1e8, True),
        ((3, 0, 0, 0, 0), 1e8, False),
        ((4 + 512, 0, 0, 0, 0), 1e8, False),
        ((4, 1, 0, 0, 0), 1e8, False),
        ((4, 0, 0, 0, 1), 1e8, False),
        ((4, 0, 0, 0, 0), 2e8, False),
    ],
)
def test_suite_gate(flags, second_tuner, usable):
    prefix = b"MCHQ" + struct.pack(">7I", 2, 2, *flags)
    tuners = struct.pack("<4f", 1e8, 20, second_tuner, 20)
    frame, samples = suite.parse(prefix, tuners, bytes([151, 100, 49, 100, 9, 60, 9, 9]), 0)
    assert frame.usable == usable
    codes = np.array([[151 + 100j, 49 + 100j], [9 + 60j, 9 + 9j]])
    np.testing.assert_allclose(samples, (codes - (127.5 + 127.5j)) / 127.5, atol=1e-6)


def test_commands():
    assert heimdall.command("frequency", 433.92e6, 5) == b"FREQ" + struct.pack("<Q116x", 433920000)
    assert heimdall.command("gain", 40.2, 4) == b"GAIN" + struct.pack("<4I108x", *[402] * 4)
    assert suite.command("gain", 40.2) == b'{"command": "set_gain", "gain": 40.2}\n'
    with pytest.raises(ValueError, match=r"nearest valid is 29\.7 or 32\.8"):
        heimdall.check_gain(30)


def test_addresses():
    assert Address.parse("heimdall://pi") == ("heimdall", "pi", 5000, 5001)
    assert Address.parse("kraken://[::1]") == ("kraken", "::1", 8091, 8092)
    for wrong in ("pi", "http://pi", "kraken://", "heimdall://pi:x", "heimdall://a..b"):
        with pytest.raises(ValueError, match="heimdall://HOST"):
            Address.parse(wrong)
