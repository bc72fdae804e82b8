//! Which nodes move together in a correction, and which stay.

use std::ops::Range;

use super::grouping::Grouping;
use crate::Problem;
use crate::problem::Role;

/// The unknown of a node that takes no part.
pub const NONE: u32 = u32::MAX;

#[derive(Clone)]
pub struct Unknowns {
    pub of: Vec<u32>,
    pub count: usize,
    /// The nodes that have none because they carry too little, in order.
    pub idle: Vec<usize>,
}

/// What a node is to its group. Each part of a group has an unknown of its own.
#[derive(Clone, Copy)]
enum Part {
    /// One node, or both halves of one whose capacity is slack.
    Whole,
    /// Either half of a node that is full.
    Half,
}

impl Unknowns {
    /// The ends of each `tied` link share an unknown. Nodes on the ground have none, and nor do
    /// those that are `idle`.
    pub fn new(
        problem: &Problem<'_>,
        grouping: &Grouping,
        tied: &[bool],
        idle: impl Fn(usize) -> bool,
    ) -> Self {
        let ground = problem.nodes();
        let links = problem.node_links().iter().zip(tied);
        let mut ties = links.filter(|(_, tied)| **tied).map(|(link, _)| link).peekable();
        let mut unknowns = Self { of: vec![NONE; ground], count: 0, idle: Vec::new() };
        let mut of_parts = vec![[NONE; 2]; ground];
        let slack_leads = slack_leads(problem, grouping, tied);
        let mut number = |node: usize, part: Part| {
            let part = if slack_leads[grouping.of(node)] > 0 { Part::Whole } else { part };
            let unknown = &mut of_parts[grouping.of(node)][part as usize];
            if *unknown == NONE {
                *unknown = unknowns.count as u32;
                unknowns.count += 1;
            }
            *unknown
        };
        for layer in &problem.parts().layers {
            let mut open_exits = Vec::new();
            for (entry, exit) in layer.entries.clone().zip(layer.exits.clone()) {
                // A node's tie to the ground comes before that to its exit.
                let [grounded, joined] = [ground, exit]
                    .map(|head| ties.next_if(|link| (link.tail, link.head) == (entry, head)))
                    .map(|tie| tie.is_some());
                let is_whole = joined || entry == exit;
                if !grounded && (joined || !idle(entry)) {
                    unknowns.of[entry] =
                        number(entry, if is_whole { Part::Whole } else { Part::Half });
                } else if !grounded {
                    unknowns.idle.push(entry);
                }
                if is_whole {
                    unknowns.of[exit] = unknowns.of[entry];
                } else {
                    open_exits.push(exit);
                }
            }
            // Exits follow all entries, which keeps the envelope of the factor narrow.
            for exit in open_exits {
                match idle(exit) {
                    true => unknowns.idle.push(exit),
                    false => unknowns.of[exit] = number(exit, Part::Half),
                }
            }
        }
        unknowns
    }

    /// The distinct unknowns of `nodes` in order, and the place of each node's among them.
    pub fn within(&self, nodes: Range<usize>) -> (Vec<u32>, Vec<u32>) {
        let of = &self.of[nodes];
        let moving = of.iter().filter(|&&unknown| unknown != NONE);
        let first = moving.clone().min().map_or(0, |&first| first);
        let span = moving.max().map_or(0, |&last| last + 1 - first);
        // `NONE` takes the slot after the last.
        let slot = |unknown: u32| (unknown - first).min(span) as usize;
        let mut places = vec![NONE; span as usize + 1];
        of.iter().for_each(|&unknown| places[slot(unknown)] = 0);
        let mut distinct = Vec::new();
        for (offset, place) in (0..).zip(&mut places).filter(|(_, place)| **place != NONE) {
            *place = distinct.len() as u32;
            distinct.push(if offset < span { first + offset } else { NONE });
        }
        (distinct, of.iter().map(|&unknown| places[slot(unknown)]).collect())
    }
}

/// For each group of entries, by how many its nodes with a slack capacity outnumber the full ones. Where
/// they do, they hold the full ones in place, and one unknown serves all.
fn slack_leads(problem: &Problem<'_>, grouping: &Grouping, tied: &[bool]) -> Vec<i32> {
    let mut leads = vec![0; problem.nodes()];
    let links = problem.node_links().iter().zip(tied);
    for (link, &tied) in links.filter(|(link, _)| link.role == Role::Through) {
        leads[grouping.of(link.tail)] += if tied { 1 } else { -1 };
    }
    leads
}

/// The runs of nodes that no leg begins or ends within, in order.
pub fn segments(problem: &Problem<'_>) -> Vec<Range<usize>> {
    let mut borders = Vec::new();
    for leg in problem.legs() {
        for (first, len) in [(leg.tail(0), leg.from.len()), (leg.head(0), leg.to.len())] {
            let layer = &problem.parts().layers[first.layer];
            let starts = [&layer.entries, &layer.exits].map(|half| half.start + first.index);
            borders.extend(starts.into_iter().flat_map(|start| [start, start + len]));
        }
    }
    borders.sort_unstable();
    borders.dedup();
    borders.windows(2).map(|ends| ends[0]..ends[1]).collect()
}
