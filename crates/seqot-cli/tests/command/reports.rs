//! `--report`. `cargo xtask ci` also loads reports in a browser.

use super::Desk;

#[test]
fn names_stay_text_and_only_a_report_is_replaced() {
    let desk = Desk::with(&[("c.csv", "from,<script>alert(1)</script>,y\n<img src=x>,1,2\n")]);
    for goal in ["", "--epsilon 1", "--delta 1"] {
        desk.solve(&format!("--cost c.csv --report r.html {goal}"), 0);
        let page = desk.read("r.html");
        assert!(page.contains("alert(1)") && !page.contains("<script") && !page.contains("<img"));
    }
    desk.refuses("--cost c.csv --report c.csv", &["c.csv is not an earlier report"]);
    desk.refuses("--cost c.csv --report absent/r.html", &["cannot write absent/r.html"]);
}

#[test]
fn wide_and_long_problems_make_small_pages() {
    let points = |step: usize| {
        (0..5000).map(|i| format!("{},{}\n", i * step % 101, i % 89)).collect::<String>()
    };
    let desk = Desk::with(&[
        ("x.csv", points(7)),
        ("y.csv", points(11)),
        ("c.csv", "1,2\n3,1\n".to_owned()),
    ]);
    for args in ["--points x.csv --points y.csv".to_owned(), "--cost c.csv ".repeat(400)] {
        desk.solve(&format!("{args} --report r.html"), 0);
        let page = desk.read("r.html");
        assert!(
            page.len() < 2_000_000 && page.contains("Heaviest routes") && !page.contains("NaN")
        );
    }
    assert!(desk.read("r.html").contains("397 stages"));
}

#[test]
fn an_exact_plan_is_told_in_a_planners_words() {
    let desk = Desk::with::<&str>(&[]);
    for example in ["depots", "seasons"] {
        desk.solve(&format!("EXAMPLES/{example}/problem.toml --report r.html"), 0);
        let page = desk.read("r.html");
        for wanted in ["problem.toml", "Lanes", "Bottlenecks", "Unused supply"] {
            assert!(page.contains(wanted), "{example} lacks {wanted:?}");
        }
        for jargon in ["layer", "mass", "Mass", "passes", "Convergence", "NaN"] {
            assert!(!page.contains(jargon), "{example} has {jargon:?}");
        }
    }
}

#[test]
fn a_network_of_one_layer_has_a_map_that_a_far_site_does_not_shrink() {
    let desk = Desk::with(&[
        ("a.csv", "from,to,cost\na,b,1\nb,c,1\nc,d,1\nd,far,1\nfar,a,1\n"),
        ("n.csv", "name,supply,x,y\na,5,0,0\nb,0,1,0\nc,0,1,1\nd,-4,0,1\nfar,-1,900,900\n"),
    ]);
    desk.solve("--arcs a.csv --nodes n.csv --report r.html", 0);
    assert!(desk.read("r.html").contains("drawn at the edge"));
}
