"""OpenDocument and Excel 2003 XML."""

import pytest

import episql
from tests.files.writers import excel_xml, excel_xml_sheet, ods, ods_sheet

TABLE = [["age", "deaths"], [0, 1], [5, 2]]


def number(value, attributes="", inside=""):
    return (
        f'<table:table-cell office:value-type="float" office:value="{value}" {attributes}>'
        f"{inside}</table:table-cell>"
    ).encode()


def cell(value, attributes="", kind="Number"):
    return f'<Cell {attributes}><Data ss:Type="{kind}">{value}</Data></Cell>'.encode()


def repeated(times, cells=b""):
    start = f'<table:table-row table:number-rows-repeated="{times}">'
    return start.encode() + cells + b"</table:table-row>"


def test_opendocument_repeats_merges_codes_and_comments(save):
    styles = (
        '<number:number-style style:name="N"><number:number number:min-integer-digits="3"/>'
        '</number:number-style><style:style style:name="code" style:family="table-cell" '
        'style:data-style-name="N"/>'
    )
    code = number(7, 'table:style-name="code"')
    north = (
        b'<table:table-cell table:number-rows-spanned="3"><office:annotation><text:p>Check'
        b"</text:p></office:annotation><text:p>far<text:s/><text:span>north</text:span></text:p>"
        b"</table:table-cell>"
    )
    covered = b'<table:covered-table-cell office:value-type="float" office:value="9"/>'
    rows = [
        ["region", "area", "men", "women"],
        [north, code, number(1.234, inside="<text:p>1,2</text:p>"), 2],
        repeated(2, covered + code + number(5, 'table:number-columns-repeated="2"')),
        repeated(1_048_000, b'<table:table-cell table:number-columns-repeated="16384"/>'),
    ]
    assert episql.read(save(ods(ods_sheet(rows), styles))).to_pydict() == {
        "region": ["far north"] * 3,
        "area": ["007"] * 3,
        "men": [1.234, 5, 5],
        "women": [2, 5, 5],
    }


def test_excel_xml_indexes_merges_and_codes(save):
    styles = '<Styles><Style ss:ID="code"><NumberFormat ss:Format="000"/></Style></Styles>'
    rows = [
        ["region", "area", "men", "women"],
        [cell("north", 'ss:MergeDown="2"', "String"), cell(7, 'ss:StyleID="code"'), 1.234, 2],
        [cell(3, 'ss:Index="4"')],
        [cell("08", 'ss:Index="2" ss:MergeAcross="1"', "String"), cell("..")],
    ]
    content = excel_xml(styles + excel_xml_sheet(rows))
    for encoded in (content, content.decode().encode("utf-16")):
        assert episql.read(save(encoded, "table.xls")).to_pydict() == {
            "region": ["north"] * 3,
            "area": ["007", None, "08"],
            "men": [1.234, None, None],
            "women": [2, 3, None],
        }


def test_hidden_sheets_are_read_only_when_named(save):
    other = [["age", "deaths"], [0, 8], [5, 9]]
    style = '<style:style style:name="h"><style:table-properties table:display="false"/>'
    hidden = "<x:WorksheetOptions><x:Visible>SheetHidden</x:Visible></x:WorksheetOptions>"
    for content in (
        ods(
            ods_sheet(other, "old", 'table:style-name="h"')
            + ods_sheet(TABLE)
            + ods_sheet([b"<table:table-source/>", *other], "'file:///a.ods'#b"),
            style + "</style:style>",
        ),
        excel_xml(excel_xml_sheet(other, "old", hidden) + excel_xml_sheet(TABLE)),
    ):
        assert episql.read(save(content))["deaths"].to_pylist() == [1, 2]
        assert episql.read(save(content), sheet="old")["deaths"].to_pylist() == [8, 9]
        with pytest.raises(episql.InputError, match=r"one of: old, data\.$"):
            episql.read(save(content), sheet=3)


def with_formulas(form, results, *, by_spreadsheet=False):
    if form == "ods":
        formula = 'table:formula="of:=[.A2]*2"'
        empty = f"<table:table-cell {formula}/>".encode()
        rows = [[1, empty if value is None else number(value, formula)] for value in results]
        return ods(ods_sheet([TABLE[0], *rows]), generator=by_spreadsheet and "LibreOffice/7.4")
    formula = 'ss:Formula="=RC[-1]*2"'
    empty = f"<Cell {formula}/>".encode()
    rows = [[1, empty if value is None else cell(value, formula)] for value in results]
    window = "<x:ExcelWorkbook><x:WindowHeight>9000</x:WindowHeight></x:ExcelWorkbook>"
    return excel_xml(window * by_spreadsheet + excel_xml_sheet([TABLE[0], *rows]))


@pytest.mark.parametrize("form", ["ods", "excel_xml"])
def test_formulas(save, form):
    for results in ([None, 2], [0, 0]):
        with pytest.raises(episql.InputError, match="cell B2 holds a formula that was never"):
            episql.read(save(with_formulas(form, results)))
    for results, by_spreadsheet in (([0, 2], False), ([0, 0], True)):
        path = save(with_formulas(form, results, by_spreadsheet=by_spreadsheet))
        assert episql.read(path)["deaths"].to_pylist() == results


def test_a_formula_that_failed_is_not_zero(save):
    failed = number(0, 'table:formula="of:=1/0"', "<text:p>#N/A</text:p>")
    path = save(ods(ods_sheet([*TABLE, [10, failed]]), generator="LibreOffice"))
    assert episql.read(path)["deaths"].to_pylist() == [1, 2, None]


@pytest.mark.parametrize(
    ("rows", "columns", "limit"),
    [(10**12, 1, "2,000,000 rows"), (1, 10**12, "5,000 columns"), (10**6, 4000, "0,000 bytes")],
)
def test_repeats_are_bounded(save, rows, columns, limit):
    row = repeated(rows, number(1, f'table:number-columns-repeated="{columns}"'))
    with pytest.raises(episql.InputError, match=limit):
        episql.read(save(ods(ods_sheet([*TABLE, row]))))


def test_entities_are_not_expanded(save):
    sheet = excel_xml_sheet([*TABLE, [10, cell("&n;")]])
    with pytest.raises(episql.InputError, match="DOCTYPE"):
        episql.read(save(excel_xml(sheet, '<!DOCTYPE Workbook [<!ENTITY n "3">]>')))


def test_the_population_of_italy(real):
    rows = episql.read(real / "downloads/istat_pop_2021.xls", skip=6).to_pydict()
    assert (rows["maschi"][1], rows["femmine"][1]) == (208_412, 196_544)
    assert sum(rows["totale"][1:102]) == 59_236_213


def test_the_population_of_austria(real):
    path = real / "downloads/austria_pop.ods"
    assert episql.read(path, sheet="Ö")["2002"][1].as_py() == 8_063_640
    with pytest.raises(episql.InputError, match=r"Tabellenverzeichnis, Ö, B, .*, V, W\.$"):
        episql.read(path, sheet="all")
