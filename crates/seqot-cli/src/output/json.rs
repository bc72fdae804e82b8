//! The summary for programs.

use seqot::{Node, Status};
use serde_json::{Value, json};

use super::Outcome;

impl Outcome<'_> {
    /// Figures that are not finite are `null`, and those that the goal does not have are left out.
    pub fn json(&self) -> Value {
        let solution = self.solution;
        let mut fields = json!({
            "status": solution.status().name(),
            "cost": solution.cost(),
            "leg_costs": solution.leg_costs(),
            "residual": solution.residual(),
            "mass": solution.problem().mass(),
            "rescaling": solution.problem().rescaling(),
            "iterations": solution.iterations(),
            "passes": solution.passes(),
            "backend": self.backend,
            "seconds": self.seconds,
        });
        let optional = [
            ("objective", solution.objective()),
            ("dual_value", solution.dual_value()),
            ("lower_bound", solution.lower_bound()),
            ("upper_bound", solution.upper_bound()),
            ("unmet", solution.unmet()),
            ("node_cost", self.node_cost()),
            ("epsilon", solution.epsilon()),
        ];
        for (name, figure) in optional.into_iter().filter(|(_, figure)| figure.is_some()) {
            fields[name] = json!(figure);
        }
        let names =
            |nodes: &[Node]| nodes.iter().map(|&node| self.model.name(node)).collect::<Value>();
        match solution.status() {
            Status::Stopped(reason) => fields["reason"] = json!(reason.name()),
            Status::Infeasible(proof) => {
                fields["shortfall"] = json!(proof.shortfall);
                fields["blocking"] = json!({
                    "sources": names(&proof.sources),
                    "sinks": names(&proof.sinks),
                    "bottlenecks": names(&proof.bottlenecks),
                    "arcs": proof.arcs.iter().map(|&(tail, head)| names(&[tail, head])).collect::<Value>(),
                    "capacity": proof.capacity,
                    "supply": proof.supply,
                    "demand": proof.demand,
                });
            }
            _ => {}
        }
        fields
    }
}
