//! The flows among nodes that have coordinates.

use seqot::Node;

use super::style::{COLOURS, LETTER, clipped};
use crate::output::Outcome;

/// In pixels.
const TALLEST: f64 = 620.0;
const MARGIN: f64 = 24.0;
const DOTS: usize = 4000;
const LABELS: usize = 14;
/// The share of the width that is kept free on the right, since a label on the other side of its node
/// would pass for a neighbour's.
const LABEL_ROOM: f64 = 0.19;
/// A node is far off if it lies beyond the rest by this many times their width, where the rest are
/// all but one in so many at each side. The first pair serves a few nodes, and the second many.
const FAR: [(f64, usize); 2] = [(4.0, 4), (0.2, 100)];

pub(super) struct Map {
    pub size: (f64, f64),
    pub caption: String,
    /// Ends, width and colour.
    pub lines: Vec<([f64; 4], f64, &'static str)>,
    /// Centre, radius and colour.
    pub dots: Vec<([f64; 2], f64, &'static str)>,
    /// The node of each, and its text.
    pub labels: Vec<([f64; 2], String)>,
    pub legend: Vec<(&'static str, String)>,
}

fn colour(layer: usize) -> &'static str {
    COLOURS[layer % COLOURS.len()]
}

fn tenths(value: f64) -> f64 {
    (10.0 * value).round() / 10.0
}

/// The range of each axis without the `places` that are far off, and whether there are any of those.
fn frame(places: &[[f64; 2]]) -> ([(f64, f64); 2], bool) {
    let sorted = [0, 1].map(|axis| {
        let mut values: Vec<f64> = places.iter().map(|place| place[axis]).collect();
        values.sort_unstable_by(f64::total_cmp);
        values
    });
    let is_near = |place: &&[f64; 2]| {
        FAR.iter().all(|&(times, one_in)| {
            let left_out = places.len() / one_in;
            let rest = sorted
                .each_ref()
                .map(|values| [values[left_out], values[values.len() - 1 - left_out]]);
            let reach = times * rest.iter().map(|[low, high]| high - low).fold(0.0, f64::max);
            let mut axes = place.iter().zip(rest);
            reach == 0.0 || axes.all(|(x, [low, high])| (low - reach..=high + reach).contains(x))
        })
    };
    let ranges = [0, 1].map(|axis| {
        let values = places.iter().filter(is_near).map(|place| place[axis]);
        values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), x| (low.min(x), high.max(x)))
    });
    (ranges, !places.iter().all(|place| is_near(&place)))
}

impl Map {
    pub fn of(outcome: &Outcome<'_>, arcs: &[(Node, Node, f64)], width: f64) -> Option<Self> {
        let layers = &outcome.model.layers;
        let placed = || {
            layers
                .iter()
                .enumerate()
                .filter_map(|(number, layer)| Some((number, &layer.points.as_ref()?.value)))
        };
        let on_globe = layers.iter().any(|layer| layer.on_globe);
        let axes = placed().next()?.1.shape().1;
        let position = |node: Node| {
            let points = &layers[node.layer].points.as_ref()?.value;
            match *points.coordinates().chunks_exact(points.shape().1).nth(node.index)? {
                [value] => Some([value, -(node.layer as f64)]),
                [latitude, longitude] if on_globe => Some([longitude, latitude]),
                [x, y, ..] => Some([x, y]),
                [] => None,
            }
        };
        let nodes: Vec<Node> = placed()
            .flat_map(|(layer, points)| {
                (0..points.shape().0).map(move |index| Node { layer, index })
            })
            .collect();
        let places: Vec<[f64; 2]> = nodes.iter().filter_map(|&node| position(node)).collect();
        let ([(left, right), (low, high)], has_far_nodes) =
            (!places.is_empty()).then(|| frame(&places))?;
        let squeeze = if on_globe { ((low + high) / 2.0).to_radians().cos().max(0.1) } else { 1.0 };
        let fit = |room: f64, span: f64| (room - 2.0 * MARGIN) / span.max(1e-300);
        let has_names = layers.iter().any(|layer| layer.names.is_some());
        let room = if has_names { (1.0 - LABEL_ROOM) * width } else { width };
        let across = fit(room, squeeze * (right - left));
        let up = fit(if axes == 1 { TALLEST / 2.0 } else { TALLEST }, high - low);
        let (across, up) =
            if axes == 1 { (across, up) } else { (squeeze * across.min(up), across.min(up)) };
        let project = |node: Node| {
            position(node).map(|[x, y]| {
                let [x, y] = [x.clamp(left, right), y.clamp(low, high)];
                [room / 2.0 + across * (x - (left + right) / 2.0), MARGIN + up * (high - y)]
                    .map(tenths)
            })
        };

        let heaviest = arcs.first()?.2;
        let flows = outcome.solution.throughput();
        // Many equal flows would be a solid block at the width that suits a few large ones.
        let widest =
            (32.0 / arcs.iter().map(|arc| arc.2 / heaviest).sum::<f64>().sqrt()).clamp(0.6, 7.0);
        let lines = arcs.iter().rev().filter_map(|&(tail, head, flow)| {
            let [x0, y0] = project(tail)?;
            let [x1, y1] = project(head)?;
            Some((
                [x0, y0, x1, y1],
                tenths((widest * (flow / heaviest).sqrt()).max(0.4)),
                colour(tail.layer),
            ))
        });
        let busiest = flows.iter().flatten().copied().fold(f64::MIN_POSITIVE, f64::max);
        let dots = nodes.iter().rev().step_by(nodes.len().div_ceil(DOTS)).filter_map(|&node| {
            Some((
                project(node)?,
                tenths(
                    1.0 + 1.2 * (widest - 0.6) * (flows[node.layer][node.index] / busiest).sqrt(),
                ),
                colour(node.layer),
            ))
        });
        let mut labels: Vec<([f64; 2], String)> = Vec::new();
        for (node, _) in outcome
            .busiest(0..layers.len())
            .into_iter()
            .filter(|(node, _)| layers[node.layer].names.is_some())
            .take(20 * LABELS)
        {
            let Some([x, y]) = project(node) else { continue };
            let name = clipped(
                &outcome.title(node),
                (((width - x - MARGIN / 2.0) / LETTER) as usize).clamp(4, 26),
            );
            let width = |name: &str| LETTER * name.chars().count() as f64;
            let apart = |([at, level], other): &([f64; 2], String)| {
                (level - y).abs() > 22.0 || x > at + width(other) || x + width(&name) < *at
            };
            if labels.len() < LABELS && labels.iter().all(apart) {
                labels.push(([x, y], name));
            }
        }
        let caption = match axes {
            _ if on_globe => "By longitude and latitude.",
            1 => "One line for each stage, from the top.",
            2 => "By their coordinates.",
            _ => "By their first two coordinates.",
        };
        let legend = placed()
            .take(COLOURS.len())
            .map(|(number, _)| (colour(number), clipped(&outcome.layer_title(number), 40)))
            .collect();
        Some(Self {
            size: (width, (2.0 * MARGIN + up * (high - low)).ceil()),
            caption: caption.to_owned()
                + if has_far_nodes {
                    " Sites far from the rest are drawn at the edge."
                } else {
                    ""
                },
            lines: lines.collect(),
            dots: dots.collect(),
            labels,
            legend,
        })
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_far_node_is_left_out_of_the_frame() {
        for (side, far) in [(3, 30.0), (20, 30.0)] {
            let mut places: Vec<_> =
                (0..side * side).map(|at| [at / side, at % side].map(f64::from)).collect();
            let whole = [(0.0, f64::from(side - 1)); 2];
            assert_eq!(super::frame(&places), (whole, false));
            places.push([1.0, far]);
            assert_eq!(super::frame(&places), (whole, true));
        }
    }
}
