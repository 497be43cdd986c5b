import pandas as pd

from yearclass.report.headings import shown
from yearclass.report.numbers import interval, matched, number


def test_digits_match_the_precision():
    assert number(0.00025) == "0.00025"
    row = {"lower": 0.000604, "median": 0.111, "upper": 0.514}
    assert interval(row, "%", 100) == "11% (95% interval 0.06 to 51%)"
    assert matched([221_345, 302_120, 436_010], 215_000) == ["220,000", "300,000", "440,000"]
    assert matched([1000.1, 1000.3], 0.2) == ["1,000.1", "1,000.3"]


def test_tables_show_words_and_percentages():
    table = pd.DataFrame(
        {"ssb": [1234.5], "late_risk": [0.00025], "ricker_probability": [0.304], "used": [True]}
    )
    found = shown(table)
    assert found["header"] == ["SSB (t)", "Late risk", "Ricker probability", "Used"]
    assert found["rows"] == [["1,230", "<0.1%", "30%", "yes"]]
