//! The summary for people.

use seqot::{Infeasibility, Node, Status};

use super::{Outcome, printable};

/// How many layers, legs or nodes a list shows.
const SHOWN: usize = 8;
const DIGITS: usize = 8;

/// A number to eight significant digits, without trailing zeros.
pub fn figure(value: f64) -> String {
    let rounded: f64 = format!("{value:.*e}", DIGITS - 1).parse().unwrap_or(value);
    match value.abs() {
        1e8..1e15 => format!("{value:.0}"),
        0.0 | 1e-4..1e8 => format!("{rounded}"),
        _ => format!("{rounded:e}"),
    }
}

/// Indented rows, the first column to the left and the others to the right.
fn aligned<const N: usize>(rows: impl Iterator<Item = [String; N]>) -> Vec<String> {
    let rows: Vec<_> = rows.map(|row| row.map(|cell| printable(&cell))).collect();
    let width =
        |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let line = |row: &[String; N]| {
        let rest = (1..N).map(|column| format!("  {:>1$}", row[column], width(column)));
        format!("  {:1$}", row[0], width(0)) + &rest.collect::<String>()
    };
    rows.iter().map(line).collect()
}

impl Outcome<'_> {
    pub fn summary(&self) -> String {
        let solution = self.solution;
        let mut lines = vec![match solution.status() {
            Status::Infeasible(proof) => return self.blockage(proof),
            Status::Stopped(reason) => format!("stopped: {reason}"),
            status => status.name().to_owned(),
        }];
        let figures = [
            ("cost", Some(solution.cost())),
            ("lower bound", solution.lower_bound()),
            ("objective", solution.objective()),
            ("epsilon", solution.epsilon()),
            ("mass", Some(solution.problem().mass())),
        ];
        let figures =
            figures.into_iter().filter_map(|(name, value)| Some([name.to_owned(), figure(value?)]));
        lines.extend(aligned(
            figures.chain([["residual".to_owned(), format!("{:.1e}", solution.residual())]]),
        ));
        let (iterations, passes) = (solution.iterations(), solution.passes());
        lines.push(format!(
            "  {iterations} iterations, {passes} passes, {:.3} s on {}",
            self.seconds, self.backend
        ));
        let layers = &self.model.layers;
        if (2..=SHOWN).contains(&solution.leg_costs().len()) {
            lines.push("\ncost by leg".to_owned());
            lines.extend(aligned(solution.problem().legs().iter().zip(solution.leg_costs()).map(
                |(leg, &cost)| {
                    [
                        format!(
                            "{} to {}",
                            layers[leg.tail(0).layer].name,
                            layers[leg.head(0).layer].name
                        ),
                        figure(cost),
                    ]
                },
            )));
            (1..layers.len() - 1).for_each(|layer| lines.extend(self.busiest(layer)));
        }
        lines.join("\n")
    }

    fn busiest(&self, layer: usize) -> Vec<String> {
        let (flows, mass) = (&self.solution.throughput()[layer], self.solution.problem().mass());
        let mut order: Vec<usize> =
            (0..flows.len()).filter(|&index| flows[index] > 1e-9 * mass).collect();
        order.sort_by(|&i, &j| flows[j].total_cmp(&flows[i]));
        let rows = order.into_iter().take(SHOWN).map(|index| {
            let share = format!("{:.1}%", 100.0 * flows[index] / mass);
            let flow = if mass >= 1e4 { flows[index].round() } else { flows[index] };
            [self.model.name(Node { layer, index }).into_owned(), figure(flow), share]
        });
        [vec![format!("\nbusiest in {}", printable(&self.model.layers[layer].name))], aligned(rows)]
            .concat()
    }

    fn blockage(&self, proof: &Infeasibility) -> String {
        let list = |nodes: &[Node]| {
            let names: Vec<_> =
                nodes.iter().take(SHOWN).map(|&node| printable(&self.model.name(node))).collect();
            let more = nodes.len() - names.len();
            names.join(", ") + &if more > 0 { format!(" and {more} more") } else { String::new() }
        };
        let (supply, demand) = (figure(proof.supply), figure(proof.demand));
        let (sources, sinks) = (list(&proof.sources), list(&proof.sinks));
        let cause = match (proof.supply > proof.demand, sources.is_empty() || sinks.is_empty()) {
            (true, true) => format!("the supply of {supply} at {sources}\n  can reach no demand"),
            (true, false) => format!(
                "the supply of {supply} at {sources}\n  can reach only the demand of {demand} at {sinks}"
            ),
            (false, true) => {
                format!("the demand of {demand} at {sinks}\n  can be reached by no supply")
            }
            (false, false) => format!(
                "the demand of {demand} at {sinks}\n  can be reached only by the supply of {supply} at {sources}"
            ),
        };
        format!("infeasible: {} cannot be delivered\n  {cause}", figure(proof.shortfall))
    }
}
