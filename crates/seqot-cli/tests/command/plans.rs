//! Any table of arcs, and the answer that a planner takes from it.

use calamine::{Data, Reader, Xlsx, open_workbook};

use super::Desk;

const ARGS: &str = "--arcs a.csv --nodes n.csv";
const HUBS: &str = "from,to,cost mill,x,1 mill,y,2 x,shop,1 y,shop,1";
const ENDS: &str = "name,supply,demand mill,10, x,, y,, shop,,10";

/// Rows are parted by spaces here.
fn desk(arcs: &str, nodes: &str) -> Desk {
    Desk::with(&[("a.csv", arcs.replace(' ', "\n")), ("n.csv", nodes.replace(' ', "\n"))])
}

#[test]
fn two_way_lanes_need_an_exact_goal() {
    let desk = desk("from,to,cost mill,x,1 mill,y,9 x,shop,9 y,shop,1 x,y,1 y,x,1 x,x,0", ENDS);
    desk.costs(ARGS, 30.0);
    desk.costs(&format!("{ARGS} --gap 0.001%"), 30.0);
    desk.refuses(&format!("{ARGS} --epsilon 1"), &["cycle", "\"x\" -> "]);
}

#[test]
fn a_cycle_that_gains_is_named_by_check_too() {
    let desk = desk(&format!("{HUBS} x,y,1 y,x,-2"), ENDS);
    desk.refuses(ARGS, &["unbounded", "\"x\" -> \"y\""]);
    assert!(desk.run(&format!("check {ARGS}")).stderr.contains("unbounded"));
}

#[test]
fn nodes_take_costs_and_one_signed_column() {
    desk(HUBS, "name,supply,demand,cost mill,10,,1 x,,,5 y,,,1 shop,,10,").costs(ARGS, 50.0);
    let fees = desk(HUBS, "name,supply,demand,Fee mill,10,, x,,,5 y,,, shop,,10,");
    fees.costs(&format!("{ARGS} --column node-cost=Fee"), 30.0);
    for nodes in [
        "name,supply mill,10 x,0 y, shop,-10",
        "name,demand mill,-10 x,0 y,0 shop,10",
        "name,balance mill,10 x,0 y,0 shop,-10",
    ] {
        desk(HUBS, nodes).costs(ARGS, 20.0);
    }
    desk(HUBS, "name,supply mill,10 x,0 y,0 shop,10").refuses(ARGS, &["\"demand\""]);
    desk(HUBS, "name,supply,demand mill,10, x,, y,, shop,-10,").refuses(ARGS, &["-10"]);
}

#[test]
fn profits_have_an_upper_bound() {
    let summary = desk(HUBS, ENDS).solve(&format!("{ARGS} --maximize"), 0);
    assert_eq!((&summary["cost"], &summary["upper_bound"]), (&30.0.into(), &30.0.into()));
    assert!(summary.get("lower_bound").is_none());
}

#[test]
fn a_shortage_is_advised_and_says_who_goes_short() {
    let desk = desk(
        "from,to,cost,capacity mill,near,1, mill,far,4,1",
        "name,supply,demand mill,5, near,,3 far,,4",
    );
    desk.refuses(ARGS, &["--shortage"]);
    let summary = desk.solve(&format!("{ARGS} --shortage --out out --report r.html"), 0);
    assert_eq!((&summary["cost"], &summary["unmet"]), (&7.0.into(), &3.0.into()));
    assert!(desk.run(&format!("solve {ARGS} --shortage")).stdout.contains("goes short\n  far  3"));
    let nodes = desk.read("out/nodes.csv");
    assert!(nodes.contains(",5.0,0.0,1.0,0.0,") && nodes.contains(",0.0,4.0,0.0,3.0,"), "{nodes}");
    assert!(desk.read("r.html").contains("Unmet demand"));
    desk.costs(&format!("{ARGS} --shortage --resume out"), 7.0);
}

#[test]
fn parallel_lanes_have_a_priced_row_each() {
    let desk = desk(
        "from,to,cost,capacity mill,shop,2,6 mill,shop,5,",
        "name,supply,demand mill,10, shop,,10",
    );
    desk.solve(&format!("{ARGS} --out out"), 0);
    let flows = desk.read("out/flows.csv");
    assert!(
        flows.ends_with("\nmill,shop,6.0,0,2.0,12.0,6.0,3.0\nmill,shop,4.0,1,5.0,20.0,,0.0\n"),
        "{flows}"
    );
}

#[test]
fn dimacs_files_are_read_and_their_faults_placed() {
    let good = "c three nodes\r\np min 99999999999 3\nn 1 4\nn 30 -4\n\na 1 2 0 3 1\na 2 30 0 9 1\na 1 30 0 9 5";
    Desk::with(&[("f.min", good)]).costs("--arcs f.min", 11.0);
    Desk::with(&[("f.min", "p min 2 2\na 1 2 0 3 1\na 2 1 0 9 -2\n")]).costs("--arcs f.min", -3.0);
    for (old, new, cause) in [
        ("p min", "p max", "\"max\""),
        ("n 30", "n 1", "line 4: node 1 is given twice"),
        ("a 2 30", "a 2 0", "line 7: \"0\" is not a node"),
        ("0 3 1", "4 3 1", "line 6: lower is 4"),
        ("9 5", "9", "line 8"),
        ("\na 1 30 0 9 5", "", "promises 3 arcs, but it has 2"),
        ("p min 99999999999 3", "from,to,cost", "--nodes"),
    ] {
        Desk::with(&[("f.min", good.replace(old, new))]).refuses("--arcs f.min", &[cause]);
    }
}

#[test]
fn a_workbook_keeps_names_as_text_and_replaces_only_its_own() {
    let desk = desk("from,to,cost =cmd(),007,2", "name,supply,demand =cmd(),3, 007,,3");
    desk.solve(&format!("{ARGS} --out plan.xlsx"), 0);
    desk.solve(&format!("{ARGS} --resume plan.xlsx --out plan.xlsx"), 0);
    let mut book: Xlsx<_> = open_workbook(desk.path("plan.xlsx")).unwrap();
    assert_eq!(book.sheet_names(), ["summary", "lanes", "nodes"]);
    let lanes = book.worksheet_range("lanes").unwrap();
    assert_eq!(
        lanes[1][..3],
        [Data::String("=cmd()".into()), Data::String("007".into()), Data::Float(3.0)]
    );

    rust_xlsxwriter::Workbook::new().save(desk.path("mine.xlsx")).unwrap();
    desk.refuses(&format!("{ARGS} --out mine.xlsx"), &["mine.xlsx", "another --out"]);
    std::fs::create_dir(desk.path("old.xlsx")).unwrap();
    desk.solve(&format!("{ARGS} --out old.xlsx"), 0);
    assert!(desk.path("old.xlsx/flows.csv").exists());
}
