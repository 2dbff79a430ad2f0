"""report.docx, read back by python-docx and laid out by LibreOffice."""

import zipfile

import docx
import pytest
from docx.shared import Pt

import bridge
from tests.support import SHARED, broods, by_age, creek, invoke, on_creek

GOAL = {"levels": {"escapement goal": 1000}, "categories": {"weak": 0, "strong": 1500}}
MODELS = {"1A": "rate(smolts)", "1B": "log(adults) ~ smolts + sst", "auto": "auto"}


@pytest.fixture(scope="module")
def run():
    table = creek()
    table.loc[24, "sst"] = 9  # It earns a caution.
    return on_creek(MODELS, table, 2012, forecast={"use": "1B"}, **GOAL)


def texts(document):
    return ["".join(one.xpath(".//w:t/text()")) for one in document.element.body.xpath(".//w:p")]


def agency_file(path):
    """It has a font and a header of its own, last year's text, and no style for captions."""
    document = docx.Document()
    document.styles["Heading 1"].font.size = Pt(31)
    document.styles["Caption"].delete()
    document.sections[0].header.paragraphs[0].text = "Department of Fish"
    document.add_paragraph("Last year's memo")
    document.add_section()
    document.save(path)
    return path


@pytest.mark.parametrize("suffix", ["docx", "dotx"])
def test_an_agencys_file_gives_its_styles_and_none_of_its_text(suffix, run, tmp_path):
    template = tmp_path / f"agency.{suffix}"
    with (
        zipfile.ZipFile(agency_file(tmp_path / "made")) as given,
        zipfile.ZipFile(template, "w") as made,
    ):
        for name in given.namelist():
            kind = b"template.main" if suffix == "dotx" else b"document.main"
            made.writestr(name, given.read(name).replace(b"document.main", kind))
    run.save(tmp_path / "run", report=False, docx_template=template)
    document = docx.Document(tmp_path / "run" / "report.docx")
    assert document.styles["Heading 1"].font.size == Pt(31)
    assert document.sections[0].header.paragraphs[0].text == "Department of Fish"
    assert "Last year's memo" not in texts(document) and "Appendix A. The method" in texts(document)


def test_a_study_asks_for_it_and_a_bad_template_is_refused(tmp_path):
    creek().to_csv(tmp_path / "creek.csv", index=False)
    agency_file(tmp_path / "agency.docx")
    study = 'format = 1\n[data]\nfile = "creek.csv"\n[report]\ndocx_template = "agency.docx"\n'
    (tmp_path / "study.toml").write_text(study)
    line = ["forecast", tmp_path / "study.toml", "--model", "last_year", "--no-report", "--out"]
    assert invoke(*line, tmp_path / "run").returncode == 0
    assert docx.Document(tmp_path / "run" / "report.docx").styles["Heading 1"].font.size == Pt(31)
    assert bridge.verify(tmp_path / "run").ok
    done = invoke(*line, tmp_path / "other", "--docx-template", tmp_path / "creek.csv")
    assert done.returncode == 2 and "creek.csv is not a Word file" in done.stderr
    assert not (tmp_path / "other").exists()


def test_names_stay_text(tmp_path):
    names = ["</w:t><w:br/>", "{ SEQ x } & co", "bell\x07"]
    table = broods()
    table["stock"] = table["stock"].map(dict(zip(table["stock"].unique(), names, strict=True)))
    by_age(table, ["last_year"]).save(tmp_path, report=False, docx=True)
    assert {*names[:2], "bell "} <= set(texts(docx.Document(tmp_path / "report.docx")))


@pytest.mark.shared
def test_a_released_run_gets_one(tmp_path):
    bridge.load_run(SHARED / "released" / "0fc13b1" / "queets").save(tmp_path, report=False)
    assert invoke("report", tmp_path, "--docx").returncode == 0
    assert "adults / smolts ~ SLPAMJ" in texts(docx.Document(tmp_path / "report.docx"))
