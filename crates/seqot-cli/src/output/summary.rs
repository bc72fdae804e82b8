//! The summary for people.

use seqot::{Node, Status};

use super::Outcome;
use super::words::SHOWN;
use crate::figure::figure;
use crate::terminal::printable;

const ROUTES: usize = 5;

/// Indented rows, the first column to the left and the others to the right.
fn aligned<const N: usize>(rows: impl Iterator<Item = [String; N]>) -> Vec<String> {
    let rows: Vec<_> = rows.map(|row| row.map(|cell| printable(&cell))).collect();
    let width =
        |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let line = |row: &[String; N]| {
        let rest = (1..N).map(|column| format!("  {:>1$}", row[column], width(column)));
        format!("  {:1$}", row[0], width(0)) + rest.collect::<String>().trim_end()
    };
    rows.iter().map(line).collect()
}

impl Outcome<'_> {
    pub fn summary(&self) -> String {
        let solution = self.solution;
        let mut lines = vec![match solution.status() {
            Status::Infeasible(proof) => {
                return format!(
                    "infeasible: {} cannot be delivered\n  {}\n  {}\n  --shortage delivers as much as can be, unless a bound or a marginal forces too much",
                    figure(proof.shortfall),
                    self.blockage(proof).map(|line| printable(&line)).join("\n  "),
                    self.shape()
                );
            }
            Status::Stopped(reason) => format!("stopped: {reason}"),
            status => status.name().to_owned(),
        }];
        let figures = [
            (self.sense(), Some(solution.cost())),
            ("lower bound", solution.lower_bound()),
            ("upper bound", solution.upper_bound()),
            ("objective", solution.objective()),
            ("epsilon", solution.epsilon()),
            ("mass", Some(solution.problem().mass())),
            ("unmet", solution.unmet()),
        ];
        let figures =
            figures.into_iter().filter_map(|(name, value)| Some([name.to_owned(), figure(value?)]));
        lines.extend(aligned(
            figures.chain([["residual".to_owned(), format!("{:.1e}", solution.residual())]]),
        ));
        lines.push(format!("  {}", self.shape()));
        let iterations = solution.iterations();
        let passes = solution.passes();
        lines.push(format!(
            "  {iterations} iterations, {passes} passes, {} on {}",
            self.time(),
            self.backend
        ));
        lines.extend(self.amount_lines("goes short", |node| solution.unmet_at(node)));
        if self.has_sparse_plans() {
            lines.extend(self.amount_lines("stays unused", |node| solution.unused_at(node)));
        }
        let stages = self.costs_by_stage();
        if (2..=SHOWN).contains(&stages.len()) {
            lines.push(format!("\n{} by leg", self.sense()));
            lines.extend(aligned(stages.into_iter().map(|(name, cost)| [name, figure(cost)])));
        }
        if (3..=SHOWN).contains(&self.model.layers.len()) {
            (1..self.model.layers.len() - 1)
                .for_each(|layer| lines.extend(self.busiest_lines(layer)));
        }
        // Finding the routes of dense plans would take another read of the costs.
        if self.model.layers.iter().any(|layer| layer.names.is_some()) && self.has_sparse_plans() {
            lines.push("\nheaviest routes".to_owned());
            let routes = solution.heaviest_routes(ROUTES).into_iter();
            lines.extend(aligned(
                routes.map(|route| [self.route_name(&route.nodes), self.amount(route.flow)]),
            ));
        }
        lines.join("\n")
    }

    /// The nodes with the most of some `amount`, under a `heading`.
    fn amount_lines(&self, heading: &str, amount: impl Fn(Node) -> f64) -> Vec<String> {
        let all = self.largest(amount);
        let heading = (!all.is_empty()).then(|| format!("\n{heading}"));
        let rows =
            all.iter().take(SHOWN).map(|&(node, amount)| [self.title(node), self.amount(amount)]);
        let more = (all.len() > SHOWN).then(|| format!("  and {} more", all.len() - SHOWN));
        heading.into_iter().chain(aligned(rows)).chain(more).collect()
    }

    /// The sizes that were read, by which a margin or a header taken for a node shows.
    fn shape(&self) -> String {
        let sizes: Vec<usize> = self.solution.problem().layer_sizes().collect();
        if sizes.len() > SHOWN {
            return format!("{} nodes in {} layers", sizes.iter().sum::<usize>(), sizes.len());
        }
        let sizes: Vec<String> = sizes.iter().map(usize::to_string).collect();
        format!("layers of {} nodes", sizes.join(" > "))
    }

    fn busiest_lines(&self, layer: usize) -> Vec<String> {
        let rows = self.busiest(layer..layer + 1).into_iter().take(SHOWN).map(|(node, flow)| {
            let share = format!("{:.1}%", 100.0 * flow / self.solution.problem().mass());
            let toll = self.solution.tolls()[layer][node.index];
            let limit = match self.model.capacity(node) {
                Some(_) if toll > 0.0 => format!("full; a unit more saves up to {}", figure(toll)),
                Some(capacity) => format!("{:.0}% full", 100.0 * flow / capacity),
                None => String::new(),
            };
            [self.title(node), self.amount(flow), share, limit]
        });
        [vec![format!("\nbusiest in {}", printable(&self.layer_title(layer)))], aligned(rows)]
            .concat()
    }
}
