//! Whether the arcs that exist can carry the masses, with a minimum cut as proof where they cannot.

use super::amounts::{Amount, Unit, with_amount};
use super::components::Components;
use super::inspect::{Inspection, inspect};
use super::max_flow::send_excess;
use super::open_arcs::{BitSet, Direction};
use super::residual_network::ResidualNetwork;
use crate::engine::Engine;
use crate::problem::{DOUBLE_ROUNDING, Role};
use crate::wide::Wide;
use crate::{Error, Infeasibility, Problem, WarmStart};

/// Masses are mended by the least share that will do, to within this factor.
const MENDING_STEP: f64 = 16.0;

pub struct Feasible<'a> {
    /// The problem with its masses changed within their slack, if only that one is feasible.
    pub mended: Option<Problem<'a>>,
    /// If they were asked for.
    pub components: Option<Components>,
}

/// Makes `engine` and `found` those of the `mended` problem, if there is one.
pub fn adopt<'a>(
    mended: Option<Problem<'a>>,
    engine: &mut Engine<'a, '_>,
    found: &mut Inspection,
    warm: Option<&WarmStart>,
) -> Result<(), Error> {
    if let Some(problem) = mended {
        engine.problem = problem;
        *found = Inspection { ceiling: found.ceiling, ..inspect(engine, warm)? };
    }
    Ok(())
}

/// What to check beside the arcs that are forbidden.
#[derive(Clone, Copy)]
pub struct Question {
    /// Arcs that cost this much count as forbidden too.
    pub ceiling: f64,
    /// Asks for the components, in which this share of a node's flow is negligible.
    pub components: Option<f64>,
}

impl Question {
    pub const PLAIN: Self = Self { ceiling: f64::INFINITY, components: None };
}

pub fn check<'a>(
    engine: &Engine<'a, '_>,
    found: &Inspection,
    question: Question,
) -> Result<Feasible<'a>, Box<Infeasibility>> {
    let problem = &engine.problem;
    if problem.has_only_ends() && found.is_complete(problem, question.ceiling) {
        return Ok(Feasible { mended: None, components: None });
    }
    let unit = Unit::of(problem);
    with_amount!(unit, A => {
        answer(problem, ResidualNetwork::<A>::new(engine, found, unit, question.ceiling), question)
    })
}

/// The problem as it is exactly feasible: without a prohibitive cost, if mending can spare that.
pub fn mended<'a>(
    engine: &Engine<'a, '_>,
    found: &Inspection,
) -> Result<Problem<'a>, Box<Infeasibility>> {
    let below_ceiling = Question { ceiling: found.ceiling, components: None };
    let feasible =
        check(engine, found, below_ceiling).or_else(|_| check(engine, found, Question::PLAIN))?;
    Ok(feasible.mended.unwrap_or_else(|| engine.problem.clone()))
}

/// The least demand that must stay unmet, rounded up.
pub fn undeliverable(engine: &Engine<'_, '_>, found: &Inspection) -> f64 {
    let unit = Unit::of(&engine.problem);
    let mut unmet = with_amount!(unit, A => {
        let mut network = ResidualNetwork::<A>::new(engine, found, unit, f64::INFINITY);
        // The ground must not compete with the sinks.
        network.excess[engine.problem.nodes()] = A::ZERO;
        send_excess(&mut network);
        let lacking = network.excess.iter().filter(|&&excess| excess < A::ZERO);
        unit.exact_mass(lacking.fold(A::ZERO, |sum, &excess| sum - excess))
    });
    let rounded = unmet.to_f64();
    unmet += -rounded;
    if unmet.to_f64() > 0.0 { rounded.next_up() } else { rounded }
}

/// Whether a node must move mass and has no route, which takes no read of the costs.
pub fn has_stranded_mass(problem: &Problem<'_>, found: &Inspection) -> bool {
    let must_move = |node: usize| {
        problem.softness(node).is_none()
            && !(0.0..=problem.spare(node)).contains(&problem.parts().amounts[node])
    };
    (0..problem.nodes()).any(|node| found.start.values[node].is_infinite() && must_move(node))
}

fn answer<'a, A: Amount>(
    problem: &Problem<'a>,
    mut network: ResidualNetwork<'_, A>,
    question: Question,
) -> Result<Feasible<'a>, Box<Infeasibility>> {
    let mut mended = None;
    if !send_excess(&mut network) {
        let slack = problem.parts().slack;
        let most = if question.ceiling.is_finite() { slack.evident } else { slack.allowed };
        mended = Some(
            mend(problem, &mut network, most).ok_or_else(|| Box::new(cut(problem, &network)))?,
        );
    }
    let components = question.components.map(|share| Components::new(problem, network, share));
    Ok(Feasible { mended, components })
}

/// Sends the excess that is left by changing masses, each by at most the share `most` of itself.
fn mend<'a, A: Amount>(
    problem: &Problem<'a>,
    network: &mut ResidualNetwork<'_, A>,
    most: f64,
) -> Option<Problem<'a>> {
    let ground = problem.nodes();
    let unit = network.unit;
    // What one node gives up goes through here to a node that takes more.
    let pool = if problem.is_grounded() { ground } else { network.add_node() };
    let edges: Vec<[usize; 2]> = (0..ground)
        .map(|node| [network.add_edge(node, pool, A::ZERO), network.add_edge(pool, node, A::ZERO)])
        .collect();
    let mut share = f64::EPSILON.min(most);
    let feasible = loop {
        for (pair, limits) in edges.iter().zip(mending_limits(problem, share)) {
            for (&edge, limit) in pair.iter().zip(limits) {
                network.edges[edge].room = unit.count::<A>(limit) - network.flow(edge);
            }
        }
        let feasible = send_excess(network);
        if feasible || share == most {
            break feasible;
        }
        share = most.min(MENDING_STEP * share);
    };
    let supplies: Vec<A> = unit.net_supplies(problem);
    let amounts =
        edges.iter().enumerate().map(|(node, &[given_up, taken])| match problem.softness(node) {
            Some(_) => Wide::from(problem.parts().amounts[node]),
            None => unit.exact_mass(supplies[node] - network.flow(given_up) + network.flow(taken)),
        });
    let mended = feasible.then(|| with_amounts(problem, amounts.collect()));
    // The changes are made, and are no ways for flow to take.
    network.edges[edges[0][0]..][..4 * ground].iter_mut().for_each(|edge| edge.room = A::ZERO);
    mended
}

/// `problem` with these mended `amounts`. What a supply has gained may stay unused, if the rest may.
fn with_amounts<'a>(problem: &Problem<'a>, mut amounts: Vec<Wide>) -> Problem<'a> {
    let mut links = problem.links().to_vec();
    for link in
        links.iter_mut().filter(|link| link.role == Role::Spare && link.capacity.is_finite())
    {
        let given = Wide::sum(problem.parts().amount_terms(link.tail).iter().copied());
        let mut gain = amounts[link.tail].clone();
        gain -= &given;
        if gain.to_f64() > 0.0 {
            // Rounded up, so that the amount can gain exactly as much.
            let supply = (link.capacity + gain.to_f64()).next_up();
            amounts[link.tail] = given;
            amounts[link.tail] += &Wide::sum([supply, -link.capacity]);
            link.capacity = supply;
        }
    }
    problem.mended(amounts).changed(|network| network.links = links)
}

/// How far the net supply of each node may fall and rise. Lower bounds count too, to their last digits.
fn mending_limits(problem: &Problem<'_>, share: f64) -> Vec<[f64; 2]> {
    let of_masses = |node: usize| {
        let gross =
            if problem.softness(node).is_none() { problem.parts().gross[node] } else { 0.0 };
        // Supply that may stay unused can fall to nothing already. Any more would make it a demand.
        let fixed = (gross - problem.spare(node)).max(0.0);
        [share * fixed, share * gross]
    };
    let mut limits: Vec<[f64; 2]> = (0..problem.nodes()).map(of_masses).collect();
    for link in problem.links().iter().filter(|link| link.lower > 0.0) {
        for node in [link.tail, link.head] {
            limits[node] =
                limits[node].map(|limit| limit + share.min(DOUBLE_ROUNDING) * link.lower);
        }
    }
    limits
}

/// The nodes that unsent supply reaches are a proof, and so are those that reach unmet demand.
/// The one with fewer nodes is easier to act on, and one with the ground proves nothing.
fn cut<A: Amount>(problem: &Problem<'_>, network: &ResidualNetwork<'_, A>) -> Infeasibility {
    let sides = [(Direction::Forward, true), (Direction::Backward, false)];
    let proofs = sides.into_iter().map(|(direction, oversupplied)| {
        let is_seed = |&node: &usize| match oversupplied {
            true => network.excess[node] > A::ZERO,
            false => network.excess[node] < A::ZERO,
        };
        let mut outside = BitSet::full(network.nodes());
        network.reach((0..problem.nodes()).filter(is_seed), direction, &mut outside);
        let part: Vec<bool> = (0..=problem.nodes()).map(|node| !outside.contains(node)).collect();
        (part[problem.nodes()], proof(problem, &part, oversupplied))
    });
    let length = |proof: &Infeasibility| proof.sources.len() + proof.sinks.len() + proof.arcs.len();
    let best =
        proofs.min_by_key(|(grounded, proof)| (*grounded || proof.shortfall <= 0.0, length(proof)));
    best.expect("a cut has two sides").1
}

fn proof(problem: &Problem<'_>, part: &[bool], oversupplied: bool) -> Infeasibility {
    let amounts = &problem.parts().amounts;
    let [(sources, supply), (sinks, demand)] = [1.0, -1.0].map(|side: f64| {
        let nodes = (0..amounts.len()).filter(|&node| part[node] && side * amounts[node] > 0.0);
        let total = Wide::sum(nodes.clone().map(|node| amounts[node].abs()));
        (nodes.map(|node| problem.node(node)).collect(), total)
    });
    let mut bottlenecks = Vec::new();
    let mut arcs = Vec::new();
    let mut capacity = Wide::default();
    for link in problem.links().iter().filter(|link| part[link.tail] != part[link.head]) {
        let relieves = part[link.tail] == oversupplied;
        capacity += if relieves { link.capacity } else { -link.lower };
        match link.role {
            Role::Through if relieves => bottlenecks.push(problem.node(link.tail)),
            Role::Bounded(_) if relieves || link.lower > 0.0 => {
                arcs.push((problem.node(link.tail), problem.node(link.head)));
            }
            _ => {}
        }
    }
    // A capacity of zero needs no link, and still blocks.
    let blocks = |&&(entry, exit): &&(usize, usize)| {
        part[entry] == oversupplied && part[exit] != oversupplied
    };
    bottlenecks
        .extend(problem.parts().closed.iter().filter(blocks).map(|ends| problem.node(ends.0)));
    let (more, less) = if oversupplied { (&supply, &demand) } else { (&demand, &supply) };
    let mut shortfall = more.clone();
    shortfall -= less;
    shortfall -= &capacity;
    Infeasibility {
        oversupplied,
        sources,
        sinks,
        bottlenecks,
        arcs,
        supply: supply.to_f64(),
        demand: demand.to_f64(),
        capacity: capacity.to_f64(),
        shortfall: shortfall.to_f64(),
    }
}
