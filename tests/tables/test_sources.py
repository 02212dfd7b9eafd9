import gzip
import random
import zipfile

import pytest

from planner.errors import InputError
from planner.tables import limits
from planner.tables.opening import open_sheets
from planner.tables.sources import find_sources

TABLE = b"id,time\n" + b"".join(b"%d,2024-01-01 10:00\n" % number for number in range(5000))


def read_all(path):
    return [sum(map(len, sheet.batches([0]))) for sheet in open_sheets([path])]


def test_a_folder_gives_its_tables_but_not_hidden_files_or_old_plans(tmp_path):
    for name in ("a.CSV", "2023/b.tsv", ".c.csv", "~$d.xlsx", "e.pdf", "plan/forecast.csv"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(TABLE)
    (tmp_path / "plan/summary.json").write_text("{}")
    found = find_sources([tmp_path, tmp_path / "*.CSV"])
    assert [source.name for source in found] == ["b.tsv", "a.CSV"]


def test_archives_are_known_by_their_content_and_may_nest(tmp_path):
    with zipfile.ZipFile(tmp_path / "export.dat", "w") as archive:
        archive.writestr("a.csv.gz", gzip.compress(TABLE))
        archive.writestr("../b.csv", TABLE)
        archive.writestr("__MACOSX/._b.csv", b"\0\5")
    assert read_all(tmp_path / "export.dat") == [5000, 5000]


def test_a_mistyped_name_gets_the_nearest(tmp_path):
    (tmp_path / "calls.csv").write_bytes(TABLE)
    with pytest.raises(InputError, match=r'no such file.*Did you mean "calls\.csv"'):
        find_sources([tmp_path / "cals.csv"])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(TABLE)[:-200], "cut short"),
        (b"PK\x03\x04" + bytes(100), "damaged"),
        (b"PAR1" + bytes(100), "not a readable Parquet"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "damaged or have a password"),
        (b"<html><table>", "web page"),
        (b'[{"time": 1}]', "JSON"),
        (random.Random(0).randbytes(5000), "binary"),
        (b"id,time\n1," + b"x" * (limits.MAX_LINE_BYTES + 1) + b"\n", "longer than the limit"),
        (b"a," * 3000 + b"\n" + b"1," * 3000, "columns"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_refused_with_the_cause(tmp_path, content, message):
    (tmp_path / "a.csv").write_bytes(content)
    with pytest.raises(InputError, match=f"a.csv.*{message}"):
        read_all(tmp_path / "a.csv")


@pytest.mark.parametrize("kind", ["gz", "zip"])
def test_an_archive_that_unpacks_to_far_too_much_is_refused(tmp_path, kind):
    content, path = b"id,time\n1,10:00\n" + b"\n" * (40 * limits.MB), tmp_path / f"a.{kind}"
    if kind == "gz":
        path.write_bytes(gzip.compress(content))
    else:
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("a.csv", content)
    with pytest.raises(InputError, match="unpacks to more than"):
        read_all(path)


def test_a_file_over_the_size_limit_is_refused_unread(tmp_path):
    with (tmp_path / "a.csv").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="16 GB"):
        find_sources([tmp_path / "a.csv"])
