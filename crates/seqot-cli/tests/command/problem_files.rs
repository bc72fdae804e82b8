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
        ("[4, 6]", "[4, 3, 3]", "3 values for 2 nodes"),
        ("\"west\"]", "\"wets\"]", "roads.csv, line 4"),
    ];
    for (good, bad, cause) in cases {
        desk(&PROBLEM.replace(good, bad)).refuses("p.toml", &[cause]);
    }
}
