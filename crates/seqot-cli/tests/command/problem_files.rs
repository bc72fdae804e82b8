//! The TOML problem file.

use super::Desk;

const PROBLEM: &str = r#"version = 1
[settings]
epsilon = 0.01
tol = 1e-9
[[layers]]
name = "mills"
nodes = ["north", "south"]
supply = [4, 6]
[[layers]]
name = "hubs"
nodes = ["east", "west"]
[[layers]]
name = "shops"
table = "shops.csv"
[[legs]]
from = "hubs"
to = "shops"
arcs = "roads.csv"
[[legs]]
from = "mills"
to = "hubs"
cost = [[1, inf], [5, 2]]
"#;

fn desk(problem: &str) -> Desk {
    Desk::with(&[
        ("p.toml", problem),
        ("shops.csv", "name,demand\nleft,3\nright,7\n"),
        ("roads.csv", "to,from,cost\nleft,east,1\nright,east,4\nright,west,1\n"),
    ])
}

#[test]
fn layers_legs_and_settings_with_flags_on_top() {
    desk(PROBLEM).costs("p.toml", 4.0 + 12.0 + 3.0 + 4.0 + 6.0);
    assert_eq!(desk(PROBLEM).solve("p.toml --epsilon 2", 0)["epsilon"], 2.0);
}

#[test]
fn faults_get_their_line() {
    let cases = [
        ("version = 1", "version = 2", "version 2"),
        ("version = 1", "", "version = 1"),
        ("epsilon", "epsilom", "line 3: unknown key \"epsilom\"; the nearest is \"epsilon\""),
        (
            "to = \"shops\"",
            "to = \"shop\"",
            "line 15: there is no layer \"shop\"; the nearest is \"shops\"",
        ),
        ("[5, 2]", "[5]", "line 19"),
        ("[4, 6]", "[4, 3, 3]", "3 values, but \"mills\" has 2 nodes"),
        ("\"west\"]", "\"wets\"]", "roads.csv, line 4"),
    ];
    for (good, bad, cause) in cases {
        desk(&PROBLEM.replace(good, bad)).refuses("p.toml", &[cause]);
    }
}

#[test]
fn a_leg_may_skip_a_layer_with_a_capacity() {
    let limited = PROBLEM.replace("\"west\"]", "\"west\"]\ncapacity = [inf, 5]");
    let direct = "[[legs]]\nfrom = \"mills\"\nto = \"shops\"\ncost = [[inf, inf], [inf, 3.5]]";
    desk(&format!("{limited}{direct}")).costs("p.toml --exact", 3.0 * 2.0 + 5.0 + 5.0 * 3.0 + 3.5);
}

const DIAGRAM: &str = r#"version = 1
diagram = ["hall", { beside = [["stairs", "stairs"], { identity = 1 }] }, "exit"]
[[legs]]
name = "hall"
cost = "hall.csv"
[[legs]]
name = "stairs"
cost = [[1]]
[[legs]]
name = "exit"
cost = [[1], [7]]
"#;

#[test]
fn a_diagram_places_its_legs() {
    let desk =
        |diagram: &str| Desk::with(&[("p.toml", diagram), ("hall.csv", ",up,along\ndoor,2,1\n")]);
    desk(DIAGRAM).costs("p.toml", 5.0);
    let layers = "[[layers]]\nname = \"a\"\n[[layers]]\nname = \"b\"\nnodes = [\"along\", \"up\"]\n"
        .to_owned()
        + &["c", "d", "e"].map(|name| format!("[[layers]]\nname = \"{name}\"\n")).concat();
    desk(&format!("{DIAGRAM}{layers}")).costs("p.toml", 4.0);
    desk(&DIAGRAM.replace("identity = 1", "identity = 2"))
        .refuses("p.toml", &["line 2", "3 inputs", "2 outputs"]);
    desk(&DIAGRAM.replace("\"exit\"]", "\"exits\"]"))
        .refuses("p.toml", &["the nearest is \"exit\""]);
}
