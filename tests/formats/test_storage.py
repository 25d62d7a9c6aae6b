"""Windows' refusal to touch a file that Excel has open is simulated."""

import os
import tempfile
from pathlib import Path

import pytest

from cpsched.formats.storage import require_writable, write_atomically, write_elsewhere
from tests.formats.helpers import refusal


@pytest.fixture
def open_in_excel(tmp_path, monkeypatch):
    path, real_open, real_replace = tmp_path.resolve() / "plan.xlsx", os.open, Path.replace
    path.write_bytes(b"old")

    def deny(name):
        if Path(name) == path:
            raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(os, "open", lambda name, *rest, **more: deny(name) or real_open(name, *rest, **more))
    monkeypatch.setattr(Path, "replace", lambda self, target: deny(target) or real_replace(self, target))
    return path


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def test_an_open_workbook_is_found_before_the_work_starts(open_in_excel):
    assert "it is open in another program" in refusal(require_writable, open_in_excel)
    assert contents(open_in_excel.parent) == {"plan.xlsx": b"old"}


def test_asking_changes_nothing_and_a_closed_file_is_replaced(tmp_path):
    (tmp_path / "plan.xlsx").write_bytes(b"old")
    require_writable(tmp_path / "plan.xlsx")
    require_writable(tmp_path / "other.xlsx")
    assert contents(tmp_path) == {"plan.xlsx": b"old"}
    write_atomically(tmp_path / "plan.xlsx", b"new")
    assert contents(tmp_path) == {"plan.xlsx": b"new"}


def test_a_workbook_that_was_opened_meanwhile_gets_a_free_name_beside_it(open_in_excel):
    open_in_excel.with_name("plan-2.xlsx").write_bytes(b"taken")
    assert write_elsewhere(open_in_excel, b"new").name == "plan-3.xlsx"
    assert contents(open_in_excel.parent) == {"plan.xlsx": b"old", "plan-2.xlsx": b"taken", "plan-3.xlsx": b"new"}


def test_a_folder_that_has_gone_sends_the_file_to_the_temporary_one(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    rescued = write_elsewhere(tmp_path / "gone" / "plan.csv", b"new")
    assert (rescued.parent, rescued.suffix, rescued.read_bytes()) == (tmp_path, ".csv", b"new")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "gone"))
    assert write_elsewhere(tmp_path / "gone" / "plan.csv", b"new") is None
