from datetime import datetime, timedelta

import openpyxl
import pytest

import sojourn
from sojourn.dsl.workshop.records import read_records

MODEL = sojourn.load("field-monitoring")
COUNTS = "unit,time,time(check),count(check),count(RepairFalse)\nA,4000,9.5,39,2\nB,3500,8.25,34,1\n"
LOG = """unit,event,start,end
A,observed,0,2400
A,check,96,96.5
A,RepairFalse,96.5,120
B,observed,24,1224
A,check,600,601
B,RepairExplicit,720,732
"""
TOTALS = {
    "time": 3600, "count(check)": 2, "time(check)": 1.5, "count(RepairFalse)": 1, "time(RepairFalse)": 23.5,
    "count(RepairExplicit)": 1, "time(RepairExplicit)": 12, "count(RepairHidden)": 0, "count(RepairBoth)": 0,
}  # fmt: skip


@pytest.fixture
def read(tmp_path):
    def totals(text, encoding="utf-8", model=MODEL, **options):
        (tmp_path / "data.csv").write_bytes(text.encode(encoding))
        totals.records = records = read_records(tmp_path / "data.csv", model, **options)
        return {"time": records.time.sum(), **dict(zip(map(str, records.observations), records.values.sum(axis=0)))}

    return totals


def dated(form):
    def date(hours):
        return (datetime(2024, 1, 1) + timedelta(hours=float(hours))).strftime(form)

    rows = [line.split(",") for line in LOG.splitlines()[1:]]
    return "unit;event;start;end\n" + "".join(f"{u};{e};{date(a)};{date(b)}\n" for u, e, a, b in rows)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (COUNTS.replace(",", ";").replace(".", ","), "utf-8"),
        ("Отчёт цеха, 2024\n\n" + COUNTS.replace("A,", "\n,,\nНасос,"), "cp1251"),
        (COUNTS.replace(",", "\t").replace("\n", "\r\n"), "utf-16"),
        (
            COUNTS.replace("count(RepairFalse)", " Count ( repair false ) ").replace("unit,time,", "UNIT, Time (h),"),
            "utf-8",
        ),
        (COUNTS.replace("unit,time,time", "Изделие,Время,время").replace("count", "число"), "utf-8-sig"),
        (COUNTS + "Total,7500,17.75,73,3\n", "utf-8"),
        (COUNTS.replace("time(check)", "time(check) [min]").replace("9.5", "570").replace("8.25", "495"), "utf-8"),
    ],
)
def test_counts_as_people_save_them(read, text, encoding):
    expected = {"time": 7500, "time(check)": 17.75, "count(check)": 73, "count(RepairFalse)": 3}
    assert read(text, encoding) == pytest.approx(expected)


def test_columns_for_sets_and_transitions(read):
    found = read('time,count(Up -> CheckUp),"count(RepairFalse, RepairBoth)",time(not up)\n10,1,2,3\n')
    assert list(found) == ["time", "count(Up -> CheckUp)", "count(RepairFalse, RepairBoth)", "time(not up)"]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (COUNTS.replace("39", "-39"), "row 2: count.check. is negative"),
        (COUNTS.replace("34", "3.4"), "row 3: .* not a whole number"),
        (COUNTS.replace("34", ""), "row 3: .* is empty"),
        (COUNTS.replace("8.25", "n/a"), "row 3: .* not a number"),
        (COUNTS.replace("8.25", "8,25"), "row 3: .* no header"),
        (COUNTS.replace("9.5", "9500"), "row 2: 9500 does not fit"),
        (COUNTS.replace("unit", "colour"), "row 1: unknown column colour"),
        (COUNTS.replace("False", "Fals"), "(?s)row 1: unknown column.*did you mean RepairFalse"),
        (COUNTS.replace("RepairFalse", "check"), "there twice"),
        (COUNTS + "Total,7500,17.75,73,9\n", "row 4: this total is not the sum"),
        (COUNTS + "signed by the foreman\n", "row 4"),
        ("C,1,2,3,4\n" + COUNTS, "row 1: .* above the header"),
        ("a,b\n1,2\n", "no row is a header"),
        (LOG.replace("96.5,120", "96.25,120"), "row 4: this event overlaps the one in row 3"),
        (LOG.replace("600,601", "601,600"), "row 6: the event ends before it starts"),
        (LOG.replace("600,601", "600,2401"), "row 6: .* not within"),
        (LOG.replace("96,96.5", "96,"), "row 3: the end is empty"),
        (LOG.replace("A,check,600", "A,chek,600"), "row 6: unknown event"),
        (LOG.replace("A,check,600", "A,CheckUp,600"), "row 6: CheckUp and check share a state"),
        (LOG.replace("A,check,600", ",check,600"), "row 6: the unit is empty"),
        (LOG.replace("600,601", "2024-01-01,2024-01-02"), "row 6: this time is a date"),
        (LOG.replace("end", "end,cost"), "row 1: unknown column cost"),
        (LOG + "B,observed,1000,2000\n", "row 8: .* overlaps that in row 5"),
        (
            "event,start,end\ncheck,01/02/2024,01/02/2024\ncheck,03/02/2024,\n",
            "row 2: the date 01/02/2024 is ambiguous",
        ),
        ("event,start\ncheck,25/01/2024\ncheck,01/26/2024\n", "row 3: .* month first"),
        ("event,start\ncheck,2024-02-01\ncheck,2024-02-30\n", "row 3: .* neither a number nor a date"),
        ("event,start\ncheck,2024-02-01\ncheck,2024-02-03 25:00\n", "row 3: .* no valid time"),
        ("event,start\ncheck,45292.5\ncheck,45300.25\n", "row 2: .* spreadsheet's dates"),
    ],
)
def test_faults_name_the_row(read, text, said):
    with pytest.raises(sojourn.ModelError, match=said):
        read(text)


def test_log(read):
    assert read(LOG) == TOTALS
    assert "no row for RepairHidden and RepairBoth" in read.records.notes[0]
    header, *rows = LOG.splitlines()
    assert read("\n".join([header, *reversed(rows)])) == TOTALS


@pytest.mark.parametrize(
    "form",
    ["%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M:%S+03:00", "%d.%m.%Y %H:%M", "%d.%m.%y %H:%M", "%m/%d/%Y %I:%M %p",
     "%d/%m/%Y %H:%M", "%d %b %Y %H:%M", "%B %d, %Y %H:%M"],
)  # fmt: skip
def test_dates(read, form):
    assert read(dated(form)) == pytest.approx(TOTALS)


def test_the_order_of_a_date_can_be_given(read):
    text = "event,start\ncheck,01/02/2024\ncheck,01/03/2024\n"
    assert (read(text, dates="dmy")["time"], read(text, dates="mdy")["time"]) == (29 * 24, 24)
    assert "first event to its last" in read.records.notes[0]
    with pytest.raises(sojourn.ModelError, match="unit of time"):
        read(text, dates="dmy", model=sojourn.parse("state A check"))


def test_durations_open_ends_and_what_is_recorded(read):
    text = "event,start,duration\nobserved,0,100\nRepairBoth,10,2:30\nRepairBoth,96,\n"
    found = read(text, record=["RepairBoth", "check"])
    assert found == {"time": 100, "count(RepairBoth)": 2, "count(check)": 0, "time(RepairBoth)": 6.5}


def test_workbook_with_dates(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = "Read me"
    tab = book.create_sheet("log")
    for row in (["Pumps"], [], ["Unit", "Event", "Start", "End"]):
        tab.append(row)
    tab.append([7, "Observed", datetime(2024, 1, 1), datetime(2024, 1, 11)])
    tab.append([7, "check", datetime(2024, 1, 2, 8), datetime(2024, 1, 2, 8, 30)])
    book.save(tmp_path / "log.xlsx")
    records = read_records(tmp_path / "log.xlsx", MODEL)
    assert (records.time.tolist(), records.values.tolist()) == ([240], [[1, 0.5]])


@pytest.mark.parametrize("name", sorted(sojourn.examples().titles))
def test_what_simulate_writes_is_read_back(tmp_path, name):
    model = sojourn.load(name)
    if not model.states:
        pytest.skip("a process diagram has no states")
    pace = sojourn.simulate(model, 1e4)
    run = sojourn.simulate(model, 3000 * pace.time / pace.events)
    run.save_counts(tmp_path / "counts.csv", units=7)
    run.save_log(tmp_path / "log.csv", units=7)
    counts = read_records(tmp_path / "counts.csv", model)
    named = [str(o).removeprefix("count(")[:-1] for o in counts.observations if not o.is_time]
    log = read_records(tmp_path / "log.csv", model, record=named)
    logged = dict(zip(map(str, log.observations), log.values.T))
    assert log.time == pytest.approx(counts.time)
    for observation, values in zip(counts.observations, counts.values.T):
        assert logged.get(str(observation), 0) == pytest.approx(values, rel=1e-7)
