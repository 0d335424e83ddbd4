"""The experiment on real disks, whose expected values are formulae and DustPy's results."""

import csv

from mpisgi.cli import main


def test_real_disks_follow_their_formulae_and_dustpy(tmp_path):
    status = main(["reproduce", "real-disks", "--out", str(tmp_path)])
    with (tmp_path / "report.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [(row["quantity"], row["ours"]) for row in rows if row["verdict"] != "pass"] == []
    assert (status, len(rows)) == (0, 11)
