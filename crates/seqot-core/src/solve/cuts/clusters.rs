//! Ever larger clusters of nodes, by the rounds of Borůvka's algorithm for the stiffest spanning tree.

use super::graph::{Graph, Slope};
use crate::sparse::leader;
use crate::wide::Wide;

/// Edges within this logarithm of a factor may join clusters in one round. A far stiffer one goes first,
/// so that what it joins has its turn as a cluster. With no such rule, one problem in a thousand stalls.
const LOG_ALIKE: f64 = 3.0;
/// That could take a round for each node. After this many it is dropped, and each round halves the clusters.
const ORDERLY_ROUNDS: u32 = 12;

/// The nodes of a cluster, and the edges that leave or enter it.
#[derive(Clone, Default)]
pub struct Cut {
    pub members: Vec<usize>,
    pub leaving: Vec<usize>,
    pub entering: Vec<usize>,
}

impl Cut {
    pub fn has_edge(&self) -> bool {
        !self.leaving.is_empty() || !self.entering.is_empty()
    }
}

/// A partition of the nodes.
pub struct Clusters {
    /// For each node, the first of its cluster, which stands for it.
    leaders: Vec<usize>,
    /// For each leader, whether the last round made its cluster.
    is_new: Vec<bool>,
    round: u32,
}

impl Clusters {
    pub fn of_single_nodes(graph: &Graph) -> Self {
        Self { leaders: (0..graph.nodes()).collect(), is_new: vec![true; graph.nodes()], round: 0 }
    }

    /// The cut of each new cluster that has an edge to another.
    pub fn cuts(&self, graph: &Graph) -> Vec<Cut> {
        let mut cuts = vec![Cut::default(); graph.nodes()];
        for (node, &leader) in self.leaders.iter().enumerate() {
            cuts[leader].members.push(node);
        }
        for (number, [from, to]) in self.crossings(graph) {
            cuts[from].leaving.push(number);
            cuts[to].entering.push(number);
        }
        cuts.retain(|cut| cut.has_edge() && self.is_new[cut.members[0]]);
        cuts
    }

    /// Joins each cluster to the one at the other end of its stiffest edge; `None` if no edge is left.
    pub fn merged(&self, graph: &Graph, potentials: &[Wide], slope: Slope) -> Option<Self> {
        let mut stiffest: Vec<Option<(f64, usize)>> = vec![None; graph.nodes()];
        for (number, [from, to]) in self.crossings(graph) {
            let stiffness = graph.edges[number].log_stiffness(potentials, slope);
            for (own, other) in [(from, to), (to, from)] {
                if stiffest[own].is_none_or(|(best, _)| stiffness > best) {
                    stiffest[own] = Some((stiffness, other));
                }
            }
        }
        let mut leaders = self.leaders.clone();
        for (own, best) in stiffest.iter().enumerate() {
            let Some((stiffness, other)) = *best else { continue };
            let is_outdone =
                stiffest[other].is_some_and(|(theirs, _)| theirs > stiffness + LOG_ALIKE);
            if is_outdone && self.round < ORDERLY_ROUNDS {
                continue;
            }
            let joined = [own, other].map(|node| leader(&mut leaders, node));
            leaders[joined[0].max(joined[1])] = joined[0].min(joined[1]);
        }
        let leaders: Vec<usize> =
            (0..graph.nodes()).map(|node| leader(&mut leaders, node)).collect();
        let mut is_new = vec![false; graph.nodes()];
        for (&leader, &before) in leaders.iter().zip(&self.leaders) {
            is_new[leader] |= leader != before;
        }
        is_new.contains(&true).then_some(Self { leaders, is_new, round: self.round + 1 })
    }

    /// The number of each edge between two clusters, with their leaders.
    fn crossings(&self, graph: &Graph) -> impl Iterator<Item = (usize, [usize; 2])> {
        let ends =
            graph.edges.iter().map(|edge| [self.leaders[edge.tail], self.leaders[edge.head]]);
        ends.enumerate().filter(|(_, [from, to])| from != to)
    }
}
