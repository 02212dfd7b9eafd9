"""Encodings, workbooks and totals rows of the tables that people save."""

import datetime as dt

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest
import xlwt

from planner.tables import read_table
from planner.wording.notices import worded

JAPANESE = ["事案番号", "隊名", "覚知日時", "出場日時", "現着日時", "表示"]
WRITTEN = [
    ("cp932", JAPANESE),
    ("euc_jp", JAPANESE),
    ("cp932", ["山田太郎", "佐藤花子", "救急救命士"]),
    ("gbk", ["事件编号", "车辆", "呼叫时间", "派车时间", "到达时间"]),
    ("cp950", ["案件編號", "車輛", "受理時間", "派遣時間", "返隊時間"]),
    ("cp949", ["사건번호", "차량", "신고일시", "출동일시"]),
    ("cp1251", ["Бригада", "Время вызова"]),
    ("cp866", ["Бригада", "Время вызова"]),
    ("cp1253", ["Ώρα κλήσης", "Όχημα"]),
    ("cp1252", ["Größe", "Durée", "créée", "Operações"]),
    ("cp1252", ["12 €", "20°"]),
    ("cp850", ["CRÍTICA", "Engativá", "Usaquén"]),
    ("cp1250", ["Łódź", "Čas výjezdu", "Příjezd"]),
    ("cp1250", ["Nový Bor", "Vysoké Mýto"]),
    ("cp1252", ["Hafnarfjörður", "Þórshöfn"]),
    ("cp1254", ["Üsküdar", "Beşiktaş", "Bağcılar"]),  # noqa: RUF001
    ("cp1254", ["Şile", "İzmit"]),
    ("cp1257", ["Šiauliai", "Panevėžys", "Klaipėda"]),
]


def read(path, *columns):
    return read_table(path, dict.fromkeys(columns, ()), columns[:1])


@pytest.mark.parametrize(("encoding", "names"), WRITTEN)
def test_an_unmarked_encoding_is_found_and_reported(tmp_path, encoding, names):
    text = "name,hours\n" + "".join(f"{name},40\n" for name in names)
    (tmp_path / "a.csv").write_bytes(text.encode(encoding))
    table = read(tmp_path / "a.csv", "name")
    assert table.text("name") == names
    assert "is not UTF-8" in worded(table.notices[0])


STARTS = [dt.datetime(2027, 1, 4), dt.datetime(2027, 1, 4, 7, 30)]


def write_xls(path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for row, cells in enumerate([("start", "calls"), *zip(STARTS, (2, 2.5), strict=True)], 2):
        sheet.write(row, 1, cells[0], xlwt.easyxf(num_format_str="DD/MM/YYYY hh:mm"))
        sheet.write(row, 2, cells[1])
    book.save(path)


def write_ods(path):
    table = pd.DataFrame({"start": STARTS, "calls": [2, 2.5]})
    table.to_excel(path, index=False, engine="odf", startrow=2, startcol=1)


@pytest.mark.parametrize(("name", "write"), [("a.xls", write_xls), ("a.ods", write_ods)])
def test_older_and_open_workbooks_are_read(tmp_path, name, write):
    write(tmp_path / name)
    table = read(tmp_path / name, "start", "calls")
    assert table.times("start", None).tolist() == STARTS
    assert table.text("calls") == ["2", "2.5"]
    assert table.lines == [4, 5]


def test_parquet_times_with_a_fixed_offset_are_read(tmp_path):
    starts = pa.array([dt.datetime(2027, 1, 4, 6)], pa.timestamp("us", tz="+01:00"))
    pyarrow.parquet.write_table(pa.table({"start": starts}), tmp_path / "a.parquet")
    found = read(tmp_path / "a.parquet", "start").times("start", "UTC")
    assert found[0] == pd.Timestamp("2027-01-04 06:00Z")


@pytest.mark.parametrize("name", ["SoMa", "Somme", "Total", "Count", "Sum Valley", "Average"])
@pytest.mark.parametrize(
    "rows",
    [
        "name,start,calls\nA,2027-01-04 00:00,1\nA,2027-01-04 01:00,1\n{},2027-01-04 00:00,2\n",
        "name,hours\nAnn,38\nBen,20\n{},40\n",
        "name\nAnn\nBen\n{}\n",
    ],
)
def test_a_row_with_valid_data_is_never_a_total(tmp_path, name, rows):
    (tmp_path / "a.csv").write_text(rows.format(name))
    table = read(tmp_path / "a.csv", "name")
    assert (table.text("name")[2:], table.notices) == ([name], [])


def test_a_person_whose_name_means_sum_may_leave_a_cell_blank(tmp_path):
    (tmp_path / "a.csv").write_text("name,role,hours\nAnn,EMT,38\nSuma,,40\nBen,EMT,20\n")
    assert read(tmp_path / "a.csv", "name").text("name") == ["Ann", "Suma", "Ben"]


@pytest.mark.parametrize(
    "rows",
    [
        "name,start,calls\nA,07:00,1\nB,08:00,2\nTotal,,99\n",
        "name,start,calls\nA,07:00,1\nB,08:00,2\nSomme,,3\n",
        "start,name,calls\n07:00,A,1\n08:00,B,2\nSoma,,99\n",
        "name,hours\nA,38\nB,20\nSumme,58\n",
        "name,hours\nA,38\nB,20\nAverage,29\n",
        "name,role\nA,EMT\nB,EMT\nTotal,2\n",
        "name,role\nA,EMT\nB,EMT\n2 records\n",
    ],
)
def test_a_real_total_is_skipped_with_a_note(tmp_path, rows):
    (tmp_path / "a.csv").write_text(rows)
    table = read(tmp_path / "a.csv", "name")
    assert table.text("name") == ["A", "B"]
    assert "totals row (line 4)" in worded(table.notices[0])


def merged_xlsx(path, rows, ranges):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for top, end, left, right in ranges:
        book.active.merge_cells(None, top + 1, left + 1, end + 1, right + 1)
    book.save(path)


def merged_xls(path, rows, ranges):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data", cell_overwrite_ok=True)
    for top, row in enumerate(rows):
        for left, cell in enumerate(row):
            sheet.write(top, left, cell)
    for top, end, left, right in ranges:
        sheet.merge(top, end, left, right)
    book.save(path)


@pytest.mark.parametrize(("name", "write"), [("a.xlsx", merged_xlsx), ("a.xls", merged_xls)])
def test_a_cell_merged_downwards_belongs_to_each_row_beside_it(tmp_path, name, write):
    rows = [["Report"], ["unit", "call"], ["M1", "A"], ["M2"], ["M3"], ["M4", "B"], [], ["M5", "C"]]
    write(tmp_path / name, rows, [(0, 0, 0, 1), (2, 3, 1, 1), (5, 6, 0, 0), (5, 6, 1, 1)])
    table = read(tmp_path / name, "unit", "call")
    assert table.text("unit") == ["M1", "M2", "M3", "M4", "M5"]
    assert table.text("call") == ["A", "A", "", "B", "C"]
