"""Every starter, config and example, and every YAML block in the docs."""

import json
import re
from dataclasses import fields

import jsonschema
import pytest
import yaml

from bbopt.problem.loading.document import parse_document
from bbopt.problem.loading.load import load_problem
from bbopt.problem.loading.schema import ProblemFile, json_schema
from bbopt.problem.methods import METHODS
from bbopt.problem.source import read_source
from tests.project import ROOT

STARTERS = sorted(path.parent.name for path in ROOT.glob("templates/*/problem.yaml"))
CONFIGS = sorted(ROOT.glob("configs/*.yaml"))
PROBLEMS = [*CONFIGS, *sorted(ROOT.glob("examples/*/problem.yaml")), *sorted(ROOT.glob("templates/*/problem.yaml"))]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("examples/*/README.md"))]
BLOCKS = [
    pytest.param(block, id=f"{page.name}-{number}")
    for page in PAGES
    for number, block in enumerate(re.findall(r"(?ms)^```yaml\n(.*?)^```", page.read_text()), 1)
]


def _name(path):
    return str(path.relative_to(ROOT))


@pytest.mark.parametrize("starter", [starter for starter in STARTERS if starter not in ("slurm", "sge", "pbs", "lsf")])
def test_a_starter_runs_as_it_is(project, starter):
    project.bbopt("init", starter)
    assert project.run("--budget", 14)["best"] is not None


def test_init_lists_the_starters_and_never_overwrites(project):
    assert sorted(line.split()[0] for line in project.bbopt("init", "--list").stdout.splitlines()) == STARTERS
    mine = project.write("study/beam", "mine")
    assert "already has `beam`" in project.bbopt("init", "default", "study", code=2).stderr
    assert (list(mine.parent.iterdir()), mine.read_text()) == ([mine], "mine")
    assert "Did you mean `dakota`" in project.bbopt("init", "dakotta", code=2).stderr


@pytest.mark.parametrize("path", CONFIGS, ids=_name)
@pytest.mark.slow
def test_a_config_runs_as_it_is(project, path):
    result = json.loads(project.bbopt("run", path, "--budget", 14, "--json").stdout)
    assert result["counts"]["ok"] >= 10


@pytest.mark.parametrize("path", PROBLEMS, ids=_name)
def test_a_problem_is_valid_for_bbopt_and_for_an_editor(path):
    assert not load_problem(read_source(path)).warnings
    jsonschema.validate(yaml.safe_load(path.read_text()), json.loads(json_schema()))


@pytest.mark.parametrize("mistake", [{"budgte": 3}, {"budget": 0}, {"variables": {"x": [1]}}, {"method": "best"}])
def test_the_schema_catches_mistakes(mistake):
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(yaml.safe_load(CONFIGS[0].read_text()) | mistake, json.loads(json_schema()))


def test_the_schema_in_the_docs_is_in_step(project):
    assert project.bbopt("schema").stdout == (ROOT / "docs/problem.schema.json").read_text(), "run `bbopt schema` again"


def test_one_config_and_the_reference_show_every_key():
    schema = json.loads(json_schema())
    sections = [schema, *schema["$defs"].values()]
    keys = {key for section in sections for key in section["properties"]}
    reference = "".join(page.read_text() for page in PAGES)
    assert not [key for key in keys if not re.search(rf"`(\w+\.)?{key}\b", reference)]
    of_methods = {field.name for method in METHODS.values() for field in fields(method)}
    alternatives = {"maximize", "options", "latency"} | of_methods
    assert not [key for key in keys - alternatives if f"{key}:" not in (ROOT / "configs/every-key.yaml").read_text()]


@pytest.mark.parametrize("block", BLOCKS)
def test_a_yaml_block_in_the_docs_is_valid(project, block):
    """A whole problem is loaded. A part of one is checked for its shape, in place of that part of a valid one."""
    document = parse_document(block, "")
    assert not document.complaints
    whole = parse_document(CONFIGS[0].read_text(), "").data
    if {"variables", "simulator", "outputs", "budget"} <= document.data.keys():
        simulator = document.data["simulator"]
        for name in [*simulator.get("templates", {}).values(), *simulator.get("files", ())]:
            project.write(name, "")
        assert load_problem(read_source(project.write("problem.yaml", block))).problem.budget == document.data["budget"]
    else:
        given = ProblemFile.model_validate(whole | document.data).model_fields_set
        assert {ProblemFile.model_fields[name].alias or name for name in given} >= document.data.keys()


@pytest.mark.parametrize("page", PAGES, ids=_name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        titles = re.findall(r"(?m)^#+ (.*)", path.read_text()) if anchor else [""]
        assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]


def test_the_tutorial_as_it_is_written(project):
    page = (ROOT / "docs/tutorial.md").read_text()
    problem, outputs = re.findall(r"(?ms)^```yaml\n(.*?)^```", page)
    project.bbopt("init", "deck")
    assert (project.folder / "case.in.j2").read_text() in page
    project.write("problem.yaml", problem)
    shown = re.search(r"(?s)\.\.\.\n(.*?)\.\.\.\n```", page)[1]
    assert shown in project.bbopt("check", "problem.yaml", code=1).stderr
    project.write("problem.yaml", problem.replace("outputs: [mass, temperature]\n", outputs))
    assert "The simulator works" in project.bbopt("check", "problem.yaml").stdout
    assert "DIVERGED" in project.bbopt("check", "problem.yaml", "--at", "fins=30", "--at", "thickness=3", code=1).stderr
