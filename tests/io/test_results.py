from pathlib import Path

import pandas as pd
import pytest

from yearclass import InputError
from yearclass.io.results import read_run, staged, write_csv
from yearclass.report.page import Page

RECORD = {"settings": {}, "inputs": {}}


def save(folder, command="assess", **files):
    with staged(folder, command, RECORD) as scratch:
        for name, text in files.items():
            if text is None:
                raise KeyboardInterrupt
            (scratch / name).write_text(text)


def contents(folder):
    return {file.name: file.read_text() for file in folder.iterdir() if file.name != "run.json"}


def test_a_run_replaces_its_own_files_whole_or_not_at_all(tmp_path):
    (tmp_path / "mine").write_text("kept")
    save(tmp_path, a="1", b="1")
    with pytest.raises(KeyboardInterrupt):
        save(tmp_path, a="2", b=None)
    assert contents(tmp_path) == {"mine": "kept", "a": "1", "b": "1"}
    save(tmp_path, a="3")
    assert contents(tmp_path) == {"mine": "kept", "a": "3"}


def test_other_files_and_other_commands_are_not_overwritten(tmp_path):
    (tmp_path / "mine").write_text("kept")
    with pytest.raises(InputError, match="not overwritten"):
        save(tmp_path, mine="lost")
    save(tmp_path, a="1")
    with pytest.raises(InputError, match="results of yearclass assess"):
        save(tmp_path, "spill", a="2")
    assert contents(tmp_path) == {"mine": "kept", "a": "1"}


def test_changed_and_later_runs_are_refused(tmp_path):
    save(tmp_path, a="1")
    (tmp_path / "a").write_text("2")
    with pytest.raises(InputError, match="has changed"):
        read_run(tmp_path, "assess", "a")
    (tmp_path / "run.json").write_text('{"format_version": 99}')
    with pytest.raises(InputError, match="please upgrade"):
        read_run(tmp_path, "assess")


def test_text_stays_text(tmp_path):
    table = pd.DataFrame({"name": ["=1+1", "<b>"], "value": [-1.5, 2.0]})
    write_csv(table, tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text() == "name,value\n'=1+1,-1.5\n<b>,2\n"
    html = Page("<b>", ["<b>"], ["<b>"], {"<b>": ["<b>", ["<b>"], table]}).html()
    assert "<b>" not in html
    assert html.count("&lt;b&gt;") == 9


def test_a_file_that_is_open_elsewhere_leaves_the_earlier_run_whole(tmp_path, monkeypatch):
    def write(text):
        with staged(tmp_path, "assess", {}) as scratch:
            for name in ("a.csv", "b.csv", "c.csv"):
                (scratch / name).write_text(text)

    def as_on_windows(source, target, replace=Path.replace):
        if tmp_path / "b.csv" in (source, target):
            raise PermissionError(13, "in use by another process")
        return replace(source, target)

    write("earlier")
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    monkeypatch.setattr(Path, "replace", as_on_windows)
    with pytest.raises(InputError, match=r"b\.csv: cannot be replaced.*close it"):
        write("later")
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before
