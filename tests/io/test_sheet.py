from pathlib import Path

import pandas as pd

from dtar.io.binary.parquet import parquet_sheet
from dtar.io.sheet import sheet_from_text


def test_a_table_that_shows_both_decimal_marks_tells_of_its_guess():
    table = sheet_from_text("Berlin,52.52,3.677.472\nBonn,50.73,331.885\n", Path("cities.csv"))

    assert table.number(2, "the population", "331.885") == 331.885
    assert "'331.885' on line 2 of cities.csv reads two ways" in table.notes["decimal"]


def test_a_stored_number_is_not_read_by_the_decimal_mark_of_the_text_beside_it():
    data = pd.DataFrame({"volume": [1.234], "remark": ["1,5"]}).to_parquet()
    table = parquet_sheet(data, Path("demand.parquet"))

    _, (line, (volume, _)) = table.rows()
    assert table.number(line, "the volume", volume) == 1.234
