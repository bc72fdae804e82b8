//! `--arcs` and `--nodes`.

use super::Desk;

const ARCS: &str = "from,to,cost\nmill,hub,1\nhub,shop,1\nmill,shop,5\n";
const NODES: &str = "name,supply,demand,capacity\nshop,,10,\nhub,,,6\nmill,10,,\n";
const ARGS: &str = "--arcs a.csv --nodes n.csv";

fn desk(arcs: &str, nodes: &str) -> Desk {
    Desk::with(&[("a.csv", arcs), ("n.csv", nodes)])
}

#[test]
fn every_goal_keeps_a_capacity() {
    for goal in ["", "--delta 1e-4", "--gap 0.001%", "--epsilon 0.01 --tol 1e-9"] {
        desk(ARCS, NODES).costs(&format!("{ARGS} {goal}"), 32.0);
    }
    let desk = desk(ARCS, NODES);
    desk.solve(&format!("{ARGS} --out out"), 0);
    let nodes = desk.read("out/nodes.csv");
    let price = nodes.split_once("\nhub,layer1,6.0,6.0,1.0,").unwrap().1.split(',').next().unwrap();
    assert!((price.parse::<f64>().unwrap() - 3.0).abs() < 1e-12, "{nodes}");
    assert!(desk.run(&format!("solve {ARGS}")).stdout.contains("mill > hub > shop  6"));
}

#[test]
fn tolls_carry_over_to_a_resumed_run() {
    for format in ["csv", "npy"] {
        let (desk, args) = (desk(ARCS, NODES), format!("{ARGS} --epsilon 0.01"));
        desk.solve(&format!("{args} --tol 1e-9 --out out --format {format}"), 0);
        assert_eq!(desk.solve(&format!("{args} --resume out"), 0)["iterations"], 0);
    }
}

#[test]
fn a_surplus_is_asked_for() {
    let desk = desk(ARCS, &NODES.replace("mill,10", "mill,25"));
    desk.refuses(ARGS, &["25", "10", "--normalize", "--surplus"]);
    desk.costs(&format!("{ARGS} --surplus"), 32.0);
}

#[test]
fn bounds_on_arcs_are_honoured_or_refused_by_name() {
    let desk = desk(
        "To,From,Cost (EUR),Lower,Capacity,note\nhub,mill,1,,5\nshop,hub,1,,\nshop,mill,5,1,,by rail\n",
        NODES,
    );
    let run = desk.run(&format!("solve {ARGS}"));
    assert!(
        run.stdout.contains(" 35\n") && run.stderr.contains("[\"note\"] are not used"),
        "{}{}",
        run.stdout,
        run.stderr
    );
    let run = desk.run(&format!("solve {ARGS} --epsilon 0.1 --json"));
    let summary: serde_json::Value = serde_json::from_str(&run.stdout).unwrap();
    assert!((summary["cost"].as_f64().unwrap() - 35.0).abs() < 1e-3, "{summary}");
    desk.refuses(&format!("{ARGS} --epsilon 1 --method paper"), &["`capacity`"]);
    desk.refuses(&format!("{ARGS} --method min-plus"), &["`capacity`"]);
}

#[test]
fn a_bottleneck_is_named() {
    let run = desk(&ARCS.replace("mill,shop,5\n", ""), NODES).run(&format!("solve {ARGS}"));
    assert_eq!(run.code, 4);
    assert!(
        run.stdout.contains("4 cannot be delivered")
            && run.stdout.contains("must pass hub, with room for only 6"),
        "{}",
        run.stdout
    );
}

#[test]
fn faults_get_their_place() {
    let in_arcs = [
        (
            "hub,shop",
            "hub,shopp",
            "a.csv, line 3: \"shopp\" is not a node of n.csv; the nearest is \"shop\"",
        ),
        ("mill,shop,5", "shop,mill,-3\nmill,shop,2", "unbounded"),
        ("cost\nmill,hub,1", "cost,capacty\nmill,hub,1,3", "\"capacty\""),
        ("cost\nmill,hub,1", "cost,lower,capacity\nmill,hub,1,3,2", "line 2: lower is 3"),
        ("hub,1\n", "hub,1,5\n", "line 2: \"5\" is under no heading"),
        ("shop,5", "shop,", "line 4, column 3"),
    ];
    in_arcs.into_iter().for_each(|(good, bad, cause)| {
        desk(&ARCS.replace(good, bad), NODES).refuses(ARGS, &[cause])
    });
    let in_nodes = [
        ("hub,,,6", "hub,,,-6", "line 3: the capacity is -6"),
        ("hub,", "shop,", "line 3: \"shop\" is given twice"),
        ("capacity", "lower", "\"lower\""),
    ];
    in_nodes.into_iter().for_each(|(good, bad, cause)| {
        desk(ARCS, &NODES.replace(good, bad)).refuses(ARGS, &[cause])
    });
}

#[test]
fn wide_titles_are_passed_over_and_short_rules_are_not() {
    let nodes = "Stock,March 2024\nname,supply,demand\nMill,5,\nShop,,5\n";
    let arcs = |heading: &str| format!("Rates,March 2024\nfrom,to,cost,{heading}\nMill,Shop,2,7\n");
    let (args, desk) = ("--arcs a.csv --nodes n.csv", Desk::with(&[("n.csv", nodes)]));
    desk.write("a.csv", arcs("capacity"));
    desk.costs(args, 10.0);
    for heading in ["Max Qty", "Min Qty", "Truck limit", "Cap."] {
        desk.write("a.csv", arcs(heading));
        desk.refuses(args, &[heading, "rule"]);
    }
    desk.write("a.csv", arcs("Time (min)"));
    assert_eq!(desk.run(&format!("solve {args}")).code, 0);
}

#[test]
fn a_prohibitive_cost_on_an_idle_arc_does_no_harm() {
    let desk = Desk::with(&[
        ("a.csv", "from,to,cost,capacity\nN0,N4,17,\nN2,N3,15,10\nN3,N4,999999999,8\n"),
        ("n.csv", "name,supply,demand,capacity\nN3,26,11,12\nN0,22,0,\nN2,11,4,\nN4,0,11,11\n"),
    ]);
    desk.costs("--arcs a.csv --nodes n.csv --surplus", 187.0);
}
