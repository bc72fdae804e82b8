//! The layout of the flow diagram.

use std::collections::BTreeMap;

use super::flows::Flows;
use super::style::{COLOURS, LETTER, clipped, short};

/// In pixels.
const TALLEST: f64 = 330.0;
const TOP: f64 = 34.0;
/// A label has the name on one line and the amount on another.
const LINE: f64 = 28.0;
const GAP: f64 = 5.0;
/// A bar is as wide as its label, within these limits, so that no text lies on a ribbon.
const BAR: [f64; 2] = [76.0, 190.0];
/// The width of the ribbons between two columns, in bars.
const SPAN: f64 = 0.45;
/// Of a bar's width, what its coloured edge and the margins take.
const INSET: f64 = 10.0;

pub(super) struct Sankey {
    pub size: (f64, f64),
    pub bar_width: f64,
    pub titles: Vec<(f64, String)>,
    pub bars: Vec<Bar>,
    pub ribbons: Vec<Ribbon>,
}

pub(super) struct Bar {
    pub x: f64,
    pub y: f64,
    pub height: f64,
    pub colour: &'static str,
    pub label: String,
    pub amount: String,
    pub tip: String,
}

pub(super) struct Ribbon {
    pub path: String,
    pub colour: &'static str,
    pub tip: String,
}

/// A group, or the lane in which flows pass a column by.
#[derive(Clone, Default)]
struct Slot {
    name: String,
    flow: f64,
    top: f64,
    colour: &'static str,
}

type Place = (usize, usize);

impl Sankey {
    /// For a page of this `width`; `None` if there is only one column.
    pub fn of(flows: &Flows, width: f64) -> Option<Self> {
        let spans = flows.columns.len().checked_sub(1).filter(|&spans| spans > 0)? as f64;
        let bar_width = (width / (1.0 + spans * (1.0 + SPAN))).clamp(BAR[0], BAR[1]).floor();
        let step = ((width - bar_width) / spans).max((1.0 + SPAN / 2.0) * bar_width).floor();
        let letters = ((bar_width - INSET) / LETTER) as usize;
        let (mut slots, links) = slots(flows);
        let scale = TALLEST
            / slots
                .iter()
                .map(|column| column.iter().map(|slot| slot.flow).sum())
                .fold(f64::MIN_POSITIVE, f64::max);
        let bottom = stack(&mut slots, &links, scale);
        let mut bars = Vec::new();
        for (number, column) in slots.iter().enumerate() {
            for slot in column.iter().filter(|slot| slot.flow > 0.0) {
                let amount = short(slot.flow);
                let label = clipped(&slot.name, letters);
                let tip = format!("{}: {amount}", clipped(&slot.name, 200));
                let height = (scale * slot.flow).max(1.0);
                bars.push(Bar {
                    x: step * number as f64,
                    y: slot.top,
                    height,
                    colour: slot.colour,
                    label,
                    amount,
                    tip,
                });
            }
        }
        let titles = flows
            .columns
            .iter()
            .enumerate()
            .map(|(number, column)| (step * number as f64, clipped(&column.title, letters)));
        let size = (step * spans + bar_width, bottom.ceil());
        let ribbons = ribbons(&slots, &links, scale, [bar_width, step]);
        Some(Self { size, bar_width, titles: titles.collect(), bars, ribbons })
    }
}

/// The slots of each column, and the flows between neighbouring columns.
fn slots(flows: &Flows) -> (Vec<Vec<Slot>>, BTreeMap<[Place; 2], f64>) {
    let lane = |column: usize| (column, flows.columns[column].groups.len());
    let mut links = BTreeMap::new();
    for (&[from, to], flow) in &flows.between {
        let stops: Vec<Place> =
            [from].into_iter().chain((from.0 + 1..to.0).map(lane)).chain([to]).collect();
        stops.windows(2).for_each(|pair| *links.entry([pair[0], pair[1]]).or_default() += flow);
    }
    let columns = flows.columns.iter().enumerate().map(|(number, column)| {
        let groups =
            column.groups.iter().cloned().chain([("passing by".to_owned(), 0.0)]).enumerate();
        let slots = groups.map(|(group, (name, flow))| {
            let side = |end: usize| {
                links
                    .iter()
                    .filter(|(ends, _)| ends[end] == (number, group))
                    .map(|(_, flow)| flow)
                    .sum::<f64>()
            };
            let colour = if group + 1 < column.groups.len() {
                COLOURS[(group + 2 * number) % COLOURS.len()]
            } else {
                "#8a949e"
            };
            Slot { name, flow: flow.max(side(0)).max(side(1)), top: 0.0, colour }
        });
        slots.collect()
    });
    (columns.collect(), links)
}

/// Puts each named node near what feeds it, so that few ribbons cross. Returns the lowest edge.
fn stack(slots: &mut [Vec<Slot>], links: &BTreeMap<[Place; 2], f64>, scale: f64) -> f64 {
    let mut bottom = TOP;
    for number in 0..slots.len() {
        let height = |group: usize| {
            let feeding = links.iter().filter(|([_, to], _)| *to == (number, group));
            let (sum, total) = feeding.fold((0.0, 0.0), |(sum, total), ([from, _], flow)| {
                (sum + flow * slots[from.0][from.1].top, total + flow)
            });
            if total > 0.0 { sum / total } else { 0.0 }
        };
        let mut order: Vec<usize> = (0..slots[number].len()).collect();
        let mut y = TOP;
        order[..slots[number].len() - 2].sort_by(|&i, &j| height(i).total_cmp(&height(j)));
        for group in order {
            let slot = &mut slots[number][group];
            let room = (scale * slot.flow).max(LINE);
            slot.top = y + (room - scale * slot.flow) / 2.0;
            y += if slot.flow > 0.0 { room + GAP } else { 0.0 };
        }
        bottom = bottom.max(y);
    }
    bottom
}

fn ribbons(
    slots: &[Vec<Slot>],
    links: &BTreeMap<[Place; 2], f64>,
    scale: f64,
    [bar_width, step]: [f64; 2],
) -> Vec<Ribbon> {
    let mut links: Vec<_> = links
        .iter()
        .map(|(&ends, &flow)| (ends, ends.map(|(column, group)| &slots[column][group]), flow))
        .collect();
    links.sort_by(|x, y| x.1[0].top.total_cmp(&y.1[0].top).then(x.1[1].top.total_cmp(&y.1[1].top)));
    let mut filled: BTreeMap<(usize, Place), f64> = BTreeMap::new();
    let ribbons = links.into_iter().map(|(ends, [from, to], flow)| {
        let thickness = scale * flow;
        let [y0, y1] = [(0, from), (1, to)].map(|(end, slot)| {
            let next = filled.entry((end, ends[end])).or_insert(slot.top);
            std::mem::replace(next, *next + thickness)
        });
        let (x0, x1) = (step * ends[0].0 as f64 + bar_width, step * ends[1].0 as f64);
        let x = (x0 + x1) / 2.0;
        let z0 = y0 + thickness;
        let z1 = y1 + thickness;
        Ribbon {
            path: format!("M{x0:.0} {y0:.1}C{x:.0} {y0:.1} {x:.0} {y1:.1} {x1:.0} {y1:.1}V{z1:.1}C{x:.0} {z1:.1} {x:.0} {z0:.1} {x0:.0} {z0:.1}Z"),
            colour: from.colour,
            tip: format!("{} to {}: {}", clipped(&from.name, 80), clipped(&to.name, 80), short(flow)),
        }
    });
    ribbons.collect()
}
