"""Names in a user's table that are not quite the problem's."""

import pytest

from bbopt.text.data_file import DataFile


@pytest.mark.parametrize(("value", "code"), [("steel.", 2), ("stele", 0)])
def test_a_misspelt_value_in_an_import_is_named(project, value, code):
    project.write("old.csv", f"x,y,f,g\n0.1,{value},1,2\n")
    project.problem(variables={"x": [0, 1], "y": {"values": ["steel", "brass"]}}, design={"import": ["old.csv"]})
    stderr = project.bbopt("check", "problem.yaml", "--no-run", code=code).stderr
    assert f"old.csv:2: `{value}` is not a value of `y`. Did you mean `steel`?" in stderr


def test_a_column_may_have_dakotas_descriptor_for_its_heading(tmp_path):
    (tmp_path / "old.dat").write_text("%eval_id t[1] stress[1]\n1 0.5 7\n")
    file = DataFile(tmp_path / "old.dat", ["t"], aliases={"t": "t[1]", "peak": "stress[1]"})
    assert [file.rows[0].cells[file.column(name, "mm")] for name in ("t", "peak")] == ["0.5", "7"]
