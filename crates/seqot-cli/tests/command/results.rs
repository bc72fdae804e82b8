//! `--out` and `--resume`.

use super::Desk;

const COSTS: &str = "from,=cmd(),007\n@home,0,3\n\"a, b\",2,0.5\nfar,inf,1\n";

fn listing(desk: &Desk) -> Vec<String> {
    let mut names: Vec<_> = desk
        .path("out")
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

#[test]
fn names_stay_text_and_flows_add_up() {
    let desk = Desk::with(&[("c.csv", COSTS)]);
    desk.solve("--cost c.csv --epsilon 0.1 --out out", 0);
    let flows = desk.read("out/flows.csv");
    assert!(
        flows.starts_with(
            "from,to,flow,leg,unit_cost,cost,capacity,shadow_price\n'@home,'=cmd(),0.33"
        ) && flows.contains("\"a, b\",007,"),
        "{flows}"
    );
    let total: f64 = flows
        .lines()
        .skip(1)
        .map(|line| line.rsplit(',').nth(5).unwrap().parse::<f64>().unwrap())
        .sum();
    assert!((total - 1.0).abs() < 1e-6);
}

#[test]
fn a_rerun_replaces_its_own_files_and_no_others() {
    let desk = Desk::with(&[("c.csv", COSTS)]);
    desk.solve("--cost c.csv --epsilon 0.1 --out out --format npy", 0);
    assert_eq!(listing(&desk), ["plan_0.npy", "potential_0.npy", "potential_1.npy", "result.json"]);
    desk.write("out/plan_7.npy", "mine");
    desk.solve("--cost c.csv --epsilon 0.1 --out out", 0);
    assert_eq!(listing(&desk), ["flows.csv", "nodes.csv", "plan_7.npy", "result.json"]);

    desk.write("out/flows.csv", COSTS);
    desk.refuses("--cost out/flows.csv --out ./out", &["flows.csv", "an input"]);
    desk.refuses("--cost c.csv --out new --report new/flows.csv", &["another --report"]);

    desk.write("nodes.csv", "mine");
    desk.refuses("--cost c.csv --epsilon 0.1 --out .", &["nodes.csv", "another --out"]);
    assert_eq!(desk.read("nodes.csv"), "mine");
}

#[test]
fn a_stopped_run_resumes_from_either_format() {
    for format in ["csv", "npy"] {
        let desk = Desk::with(&[("c.csv", COSTS), ("a.csv", "0.7\n0.3\n0\n")]);
        let args = "--cost c.csv --supply a.csv --epsilon 0.05 --method paper";
        let whole = desk.solve(args, 0)["iterations"].as_u64().unwrap();
        desk.solve(&format!("{args} --max-iter 5 --out out --format {format}"), 3);
        assert_eq!(
            desk.solve(&format!("{args} --resume out --out out"), 0)["iterations"],
            whole - 5
        );
        desk.refuses(&format!("{args} --resume ."), &["no result"]);
    }
}

#[test]
fn a_result_of_version_1_still_resumes() {
    let manifest = r#"{"version": 1, "format": "csv", "files": ["flows.csv", "nodes.csv"],
        "layer_sizes": [1, 2], "summary": {"status": "solved", "epsilon": 1.0}}"#;
    let nodes = "name,layer,flow,capacity,used,shadow_price,potential\n\
        s,layer0,1.0,,,0.0,0.0\nx,layer1,0.5,,,0.0,0.6931471805599453\ny,layer1,0.5,,,0.0,-2.3068528194400546\n";
    let desk = Desk::with(&[("c.csv", "0,3\n"), ("result.json", manifest), ("nodes.csv", nodes)]);
    assert_eq!(desk.solve("--cost c.csv --epsilon 1 --resume .", 0)["iterations"], 0);
}
