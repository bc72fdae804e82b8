//! `.xlsx` input.

use rust_xlsxwriter::Workbook;

use super::Desk;

/// A workbook with these sheets, each given as lines of cells parted by `|`, from cell B3 on.
fn desk(sheets: &[(&str, &str)]) -> Desk {
    let mut book = Workbook::new();
    for (name, lines) in sheets {
        let sheet = book.add_worksheet().set_name(*name).unwrap();
        for (row, line) in (2..).zip(lines.lines()) {
            for (column, cell) in (1..).zip(line.split('|')).filter(|(_, cell)| !cell.is_empty()) {
                match cell.parse::<f64>() {
                    Ok(number) if !cell.starts_with("00") => {
                        sheet.write(row, column, number).unwrap()
                    }
                    _ => sheet.write(row, column, cell).unwrap(),
                };
            }
        }
    }
    Desk::with(&[("b.xlsx", book.save_to_buffer().unwrap())])
}

#[test]
fn one_workbook_holds_arcs_and_nodes() {
    let desk = desk(&[
        ("Nodes", "Spring plan\nname|supply|demand\n007|2\n12||2"),
        ("Arcs", "from|to|cost\n007|12|1.125"),
    ]);
    desk.costs("--arcs b.xlsx --nodes b.xlsx --decimal comma", 2.25);
    desk.refuses("--cost b.xlsx", &["Arcs", "b.xlsx#Nodes"]);
    desk.refuses("--cost b.xlsx#Arks", &["the nearest is \"Arcs\""]);
}

#[test]
fn an_empty_cell_is_no_arc_and_a_fault_gets_its_cell() {
    let desk = desk(&[("good", "|x|y\np|5|\nq|1|2,5"), ("bad", "|x\np|1\nq|n/a")]);
    desk.costs("--cost b.xlsx#good", 3.75);
    desk.refuses("--cost b.xlsx#bad", &["b.xlsx#bad, line 5, column 3"]);
    desk.write("cut.xlsx", &std::fs::read(desk.path("b.xlsx")).unwrap()[..900]);
    desk.refuses("--cost cut.xlsx", &["cut.xlsx", "workbook"]);
}
