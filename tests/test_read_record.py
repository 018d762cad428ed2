"""Records in the agencies' formats are read as published, or refused with the cause."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from upcross import G, InputError, Record, measures, read_record

VALUES = [0.125, -0.25, -0.5, 1.5, 0.75, -1.0, 0.0625]


def fortran(values, field, per_line):
    rows = (values[start : start + per_line] for start in range(0, len(values), per_line))
    return "".join("".join(format(value, field) for value in row) + "\n" for row in rows)


def at2(kind="ACCELERATION TIME SERIES IN UNITS OF G", counts="NPTS=  7, DT= .0100 SEC", body=None):
    body = body or fortran(VALUES, "15.7E", 5)
    return f"STRONG MOTION RECORD\nValley-06, 10/15/1979, Array #12, 140\n{kind}\n{counts}\n{body}"


def knet(scale="3000(gal)/6000"):
    return (
        "Origin Time       2001/02/03 04:05:00\nSampling Freq(Hz) 100Hz\nDuration Time(s)  0.04\n"
        f"Dir.              4\nScale Factor      {scale}\nMemo.\n  110  90  104\n  96\n"
    )


def esm(kind="ACCELERATION", units="cm/s^2"):
    return (
        "EVENT_NAME: A: B\nSAMPLING_INTERVAL_S: 0.010000\nNDATA: 7\nSTREAM: HNE\n"
        f"UNITS: {units}\nDATA_TYPE: {kind}\nUSER5: \n{fortran(VALUES, '.6f', 1)}"
    )


def itaca(series="Acceleration time series in m/s/s"):
    return (
        "Station Code / Name : 1 / Town\nOrientation : NS\nTime Increment (s) : 0.01\n"
        f"Number of Data : 7\n{series}\n{fortran(VALUES, '14.7E', 5)}"
    )


def csmip():
    # At this size the positive values fill their fields too.
    return "".join(
        f"Corrected accelerogram  1-2-3  Chan {number}: {direction}  from\n"
        f"Uncorrected Accelerogram Data\nChan  {number}: {direction}\n"
        "  7 points of accel data equally spaced at  .010 sec, in cm/sec2. (4f10.6)\n"
        + fortran([scale * abs(value) for value in VALUES], "10.6f", 4)
        + "  2 points of veloc data equally spaced at  .010 sec, in cm/sec.\n  1.0  2.0\n/& End\n"
        for number, direction, scale in ((1, "90 Deg", 400), (2, "Up", 200), (3, "0 Deg", 100))
    )


def cosmos(quantity="acceleration", units="cm/sec2(04)", step=10.0):
    reals = [-999.0] * 100
    reals[33], reals[61] = 0.02, step
    return (
        f"Corrected {quantity} (Format v01.20 with 13 text lines)\nSta Chan 1: 360 Deg (Rcrdr)\n"
        "  2 Integer-header values follow on 1 lines, Format= (10I8)\n       2       1\n"
        " 100 Real-header values follow on 20 lines, Format= (5F15.6)\n"
        f"{fortran(reals, '15.6f', 5)}  1 Comment line(s) follow\n|<SCNL>ABC.HNN.XX.--\n"
        f"  7 {quantity} pts, approx 1 secs, units={units},Format=(1E15.6)\n"
        f"{fortran(VALUES, '15.6e', 1)}End-of-data for Chan 1\n"
    )


def smc(title="2 CORRECTED ACCELEROGRAM", rate=100.0):
    integers, reals = [-32768] * 48, [1.7e38] * 50
    integers[15:17], reals[1] = (1, 7), rate
    header = fortran(integers, "10d", 8) + fortran(reals, "15.7E", 5)
    return f"{title}\n" + "*\n" * 10 + f"{header}| 1 2 3\n{fortran(VALUES, '10.3E', 4)}"


FILES = {
    "peer": (at2(), G),
    "esm": (esm(), 0.01),
    "itaca": (itaca(), 1),
    "cosmos": (cosmos(), 0.01),
    "smc": (smc(), 0.01),
}


@pytest.fixture
def read(tmp_path):
    def read(text, *arguments, name="record", encoding="utf-8", **keywords):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return read_record(tmp_path / name, *arguments, **keywords)

    return read


def test_every_published_record_gives_its_reference_values(shared):
    unstated = {"records/ChiChi.txt": "g", "records/test_motion_dt0p01.txt": "m/s2"}
    files = json.loads((shared / "data/manifest.json").read_text())["files"]
    files = [file for file in files if file["kind"] == "acceleration record"]
    assert len(files) == 20
    for file in files:
        for index, expected in enumerate(file["channels"]):
            channel = index if len(file["channels"]) > 1 else None
            path = shared / "data" / file["name"]
            record = read_record(path, unstated.get(file["name"]), channel=channel)
            found = measures(record)
            assert (len(record.acceleration), record.dt) == (expected["npts"], expected["dt_s"])
            assert found.pga == pytest.approx(expected["peak_abs_m_s2"], rel=5e-7)
            assert found.arias == pytest.approx(expected["arias_m_s"], rel=5e-6)
            assert found.d5_95 == pytest.approx(expected["d5_95_s"], abs=5.1e-4)


@pytest.mark.parametrize("name", ["motion.vt2", "motion.AT2"])
def test_published_velocity_is_refused_under_any_name(shared, read, name):
    text = (shared / "data/records/rsn942_northr_alh360.vt2").read_text()
    with pytest.raises(InputError, match="values are velocity"):
        read(text, "g", name=name)


def test_published_spectra_are_not_taken_for_records(shared):
    # The one exception is two unlabelled columns at an even step, as a record is.
    paths = [path for path in (shared / "data/spectra").iterdir() if path.name != "ASCE7.txt"]
    assert len(paths) == 12
    for path in paths:
        with pytest.raises(InputError):
            read_record(path, "g")


@pytest.mark.parametrize("format", FILES)
@pytest.mark.parametrize(
    ("ending", "encoding"),
    [("\n", "ascii"), ("\r\n", "utf-16"), ("\r\r\n", "utf-8-sig"), ("  \n\n", "cp1252")],
)
def test_content_tells_the_format(read, format, ending, encoding):
    text, unit = FILES[format]
    record = read(text.replace("\n", ending) + "\x1a", encoding=encoding)
    assert_allclose(record.acceleration, np.array(VALUES) * unit, rtol=1e-15)
    assert record.dt == 0.01


@pytest.mark.parametrize(
    "change",
    [
        {"counts": "7    0.0100    NPTS, DT"},
        {"counts": "NPTS=7, dt=1.0E-02"},
        {"counts": "NPTS= 7, DT= .0100 SEC, 0 POLE @ 30.00000 HZ, -5 POLE @ .40000"},
        {"kind": "ACCELERATION TIME HISTORY IN UNITS OF G. FILTER POINTS: HP=0.1 Hz LP=40.0 Hz"},
        {"kind": "ACCELERATION TIME HISTORY IN UNITS OF G   FILTER POINTS: HP=0.1 Hz"},
        {"kind": "H1: 092\nH2: 002\nrotation angle 51.0\nAccelerations in g"},
        {"kind": "7 points at equal spacing of 0.01 sec\nThe units are (g)"},
        {"kind": "Velocity pulse\nACCELERATION TIME SERIES IN UNITS OF G"},
        {"body": fortran(VALUES, " .5E", 5)},
        {"body": fortran(VALUES, "15.7E", 5).replace("E", "D")},
        {"body": fortran(VALUES, "10.5f", 5).replace(".", ",")},
        {"body": fortran(VALUES, "10.5f", 1)},
        {"body": fortran(VALUES, "10.5f", 2)},
        {"body": fortran(VALUES, "10.5f", 8) + "*** End of data ***"},
    ],
)
def test_styles_of_at2(read, change):
    record = read(at2(**change))
    assert_allclose(record.acceleration / G, VALUES, rtol=1e-15)
    assert record.dt == 0.01


def test_knet_counts_are_scaled_and_lose_their_offset(read):
    record = read(knet(), channel="NS2")
    assert_allclose(record.acceleration, [0.05, -0.05, 0.02, -0.02])


@pytest.mark.parametrize(
    ("channel", "scale"),
    [(0, 4), ("0", 4), (np.int64(1), 2), ("UP", 2), ("90", 4), ("0 deg", 1), ("chan 3", 1)],
)
def test_channels_go_by_index_or_name(read, channel, scale):
    assert_allclose(read(csmip(), channel=channel).acceleration, scale * np.abs(VALUES))


def test_cosmos_passes_over_velocity_and_asks_for_an_unknown_step(read):
    text = cosmos("velocity", "cm/sec(05)") + cosmos(units="g(02)", step=-999)
    assert_allclose(read(text, dt=0.5, channel="HNN").acceleration / G, VALUES)
    with pytest.raises(InputError, match="does not state its time step"):
        read(text)


@pytest.mark.parametrize(
    ("text", "keywords", "message"),
    [
        (at2("VELOCITY TIME SERIES IN UNITS OF CM/S"), {"units": "gal"}, "are velocity"),
        (at2("VELOCITY TIME SERIES IN UNITS OF G"), {}, "are velocity"),
        (at2("DISPLACEMENT TIME SERIES IN UNITS OF CM"), {}, "are displacement"),
        (at2("ACCELERATION"), {}, "does not state its units"),
        (at2(counts="NPTS= 8, DT= .01"), {}, "7 values where its header says 8"),
        (at2(counts="NPTS= 6, DT= .01"), {}, "7 values where its header says 6"),
        (at2(counts="NPTS= 7, DT= 0"), {}, "dt must be"),
        (at2(counts="NPTS= 7, DT="), {}, "does not state its time step"),
        (at2(body="1. 2. 3. 4. 5.\n6. NaN\n"), {}, "line 6: .* not 'NaN'"),
        (at2(body="1. 2. 3. 4. 5.\n6. 1e999\n"), {}, "line 6: .* not '1e999'"),
        (at2(body="1. 2. 3. 4. 5.\n6. 1_0\n"), {}, "line 6: .* not '1_0'"),
        (at2(), {"units": "gal"}, "contradicts .* in g"),
        (at2(), {"dt": 0.02}, "contradicts .* 0.01 s"),
        (at2(), {"units": "furlongs"}, "units must be one of"),
        (at2(), {"dt": -1}, "dt must be above 0"),
        (at2(), {"channel": 1}, "no channels that match"),
        (at2(), {"channel": 0.0}, "an index or a name"),
        (knet("3000(cm/s)/6000"), {}, "are velocity"),
        (knet("3000(gal)/0"), {}, "line 5: the scale factor must be positive"),
        (knet("unknown"), {}, "lacks the scale factor"),
        (knet() + "1\n", {}, "5 values where its header says 4"),
        (esm("VELOCITY", "cm/s"), {}, "are velocity"),
        (esm("ACCELERATION RESPONSE SPECTRUM"), {}, "response spectrum"),
        (itaca("Displacement time series in m"), {}, "are displacement"),
        (csmip(), {}, "holds 3 channels.* 1: 'Chan 2: Up'"),
        (csmip(), {"channel": "3"}, "no channels that match"),
        (csmip(), {"channel": "deg"}, "has 2 channels that match"),
        (csmip().replace("Corrected", "Uncorrected"), {}, "Volume 1"),
        (cosmos("displacement", "cm(06)"), {}, "are displacement"),
        (cosmos(units="counts(50)"), {"units": "g"}, "raw counts"),
        (smc("3 VELOCITY"), {}, "are velocity"),
        (smc("1 UNCORRECTED ACCELEROGRAM", rate=1.7e38), {"dt": 0.01}, "uneven steps"),
        ("", {}, "is empty"),
    ],
    ids=lambda value: str(value)[-24:],
)
def test_refusals_name_the_cause(read, text, keywords, message):
    with pytest.raises(InputError, match=message):
        read(text, **keywords)


def test_a_file_past_the_limit_is_refused(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(100 * 2**20 + 1)
    with pytest.raises(InputError, match="limit of 100 MB"):
        read_record(tmp_path / "huge")


SEEDS = [
    *(text for text, _ in FILES.values()),
    knet(),
    csmip(),
    "time (s),NS (g),EW (g)\n0,0.1,0.2\n0.01,-0.3,0.4\n0.02,0.5,0.1\n",
    "title\n3 0.01\n0.01 0.5\n0.02 0.25\n0.03 -0.5\n",
    "# dt = 10 ms\nacc (gal)\n0,5\n-0,25\n1,5\n",
]
SCRAPS = [*'\n ,;\t"#-.0E:|/(', "", "nan", "1e308", "1e-320", "9" * 30, "²", "٣", "NPTS", "dt=0"]
EDITS = st.tuples(st.floats(0, 1), st.sampled_from([0, 1, 3, 20, 5000]), st.sampled_from(SCRAPS))


@settings(max_examples=600)
@given(
    text=st.sampled_from(SEEDS) | st.lists(st.sampled_from([*SCRAPS, "1", "2\n"])).map("".join),
    edits=st.lists(EDITS, max_size=4),
    units=st.sampled_from([None, "g"]),
    dt=st.sampled_from([None, 0.01]),
    channel=st.sampled_from([None, 0, "rows"]),
)
def test_a_damaged_file_gives_a_record_or_an_input_error(
    tmp_path_factory, text, edits, units, dt, channel
):
    for place, length, scrap in edits:
        start = int(place * len(text))
        text = text[:start] + scrap + text[start + length :]
    path = tmp_path_factory.getbasetemp() / "damaged"
    path.write_bytes(text.encode())
    try:
        assert isinstance(read_record(path, units, dt, channel), Record)
    except InputError as error:
        assert str(path) in str(error)


@given(content=st.binary(max_size=200))
def test_arbitrary_bytes_are_refused(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "bytes"
    path.write_bytes(content)
    with pytest.raises(InputError):
        read_record(path)
