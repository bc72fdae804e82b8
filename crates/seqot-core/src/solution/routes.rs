//! The heaviest routes from a source to a sink.

use crate::{Node, Plan, Solution};

/// Of a regularised plan, only this many of each row's arcs are looked at.
const HEAVIEST_OF_ROW: usize = 8;
/// A route with less than this share of the mass is what rounding left of those before it.
const LIGHTEST: f64 = 1e-13;

/// A path from a source to a sink, and what moves along all of it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Route {
    /// The nodes, in order.
    pub nodes: Vec<Node>,
    /// The mass, in the caller's units.
    pub flow: f64,
    /// The cost of the path for each unit of mass.
    pub unit_cost: f64,
}

/// The heavy arcs of a plan, as row, column and flow.
fn heavy_arcs(plan: &Plan<'_>) -> Vec<(usize, usize, f64)> {
    let mut arcs = Vec::<(usize, usize, f64)>::new();
    let mut row_start = 0;
    let most = HEAVIEST_OF_ROW * plan.shape().1.div_ceil(plan.shape().0);
    let mut bar = 0.0;
    let dense = !plan.is_sparse();
    plan.for_each(|j, k, flow| {
        if arcs.last().is_some_and(|last| last.0 != j) {
            row_start = arcs.len();
            bar = 0.0;
        }
        arcs.extend((flow > bar).then_some((j, k, flow)));
        if dense && arcs.len() - row_start >= 2 * most {
            bar = arcs[row_start..].select_nth_unstable_by(most, |x, y| y.2.total_cmp(&x.2)).1.2;
            arcs.truncate(row_start + most);
        }
    });
    arcs
}

impl Solution<'_> {
    /// Up to `count` routes, heaviest first. Each is the path that can carry the most once the
    /// earlier ones are taken out of the plans, so together they never exceed the flow on an arc.
    pub fn heaviest_routes(&self, count: usize) -> Vec<Route> {
        let nodes: Vec<Node> = self.numbers().nodes().collect();
        let mut sent: Vec<f64> = nodes.iter().map(|&node| self.sent(node)).collect();
        let mut taken: Vec<f64> = nodes.iter().map(|&node| self.taken(node)).collect();
        let mut arcs = self.onward_arcs(heavy_arcs);
        let mut routes = Vec::new();
        while routes.len() < count {
            // The most that one path can bring to each node, and the arc that it ends with.
            let mut widest: Vec<(f64, Option<usize>)> =
                sent.iter().map(|&sent| (sent, None)).collect();
            for (at, arc) in arcs.iter().enumerate() {
                let width = widest[arc.tail].0.min(arc.flow);
                if width > widest[arc.head].0 {
                    widest[arc.head] = (width, Some(at));
                }
            }
            let ends = widest.iter().zip(&taken).map(|(widest, &taken)| widest.0.min(taken));
            let heaviest = ends.enumerate().rev().max_by(|x, y| x.1.total_cmp(&y.1));
            let Some((mut node, flow)) =
                heaviest.filter(|end| end.1 > LIGHTEST * self.problem.mass())
            else {
                break;
            };
            taken[node] -= flow;
            let mut path = vec![nodes[node]];
            let mut unit_cost = 0.0;
            while let Some(at) = widest[node].1 {
                let [leg, j, k] = arcs[at].label;
                arcs[at].flow -= flow;
                node = arcs[at].tail;
                unit_cost += self.problem.legs()[leg].cost().get(j, k);
                path.push(nodes[node]);
            }
            sent[node] -= flow;
            path.reverse();
            let layers = &self.problem.parts().layers;
            unit_cost += path.iter().map(|node| layers[node.layer].charge(node.index)).sum::<f64>();
            routes.push(Route { nodes: path, flow, unit_cost: self.problem.stated(unit_cost) });
        }
        routes
    }
}
