//! Small clusters of neighbouring points, in the large layers of any network.

use std::ops::Range;

use crate::cost::{Distances, Grid};
use crate::{Leg, Problem};

/// Shorter runs of nodes are kept whole.
const LARGE: usize = 8_000;
/// The same on a grid, where the coarse leg is a grid again and a step from it costs a few passes.
const LARGE_GRID: usize = 2_000;
/// The side of a box of cells in the plane, and in more dimensions.
const BOX_SIDES: [usize; 2] = [4, 2];

/// Whether a side of `leg` is large enough to be clustered.
pub fn is_large(leg: &Leg<'_>) -> bool {
    let nodes = leg.from.len().max(leg.to.len());
    leg.cost().points().is_some_and(|points| nodes >= fewest_nodes(points))
}

fn fewest_nodes(points: &Distances) -> usize {
    if points.grid.is_some() { LARGE_GRID } else { LARGE }
}

/// The clusters of one layer. Those of each side of a leg are a run.
#[derive(Default)]
pub struct Clusters {
    /// The cluster of each node, and whether its run of nodes was clustered or kept whole.
    pub of_node: Vec<u32>,
    pub is_merged: Vec<bool>,
    /// The node that stands for each cluster.
    centres: Vec<u32>,
    /// The typical cost within a cluster, on the leg where that is largest.
    pub radius: f64,
    /// The logarithm of the nodes in a cluster.
    pub log_size: f64,
    /// The grid whose cells the clusters are, if the whole layer is the cells of a finer one.
    pub grid: Option<Grid>,
}

/// The nodes of a layer that one leg has, and the distances from them if it is between points.
pub struct Side {
    pub nodes: Range<usize>,
    pub points: Option<Distances>,
}

impl Side {
    /// The tails and the heads. Bounds on arcs are left aside.
    pub fn both(leg: &Leg<'_>) -> [Self; 2] {
        let points = leg.cost().points();
        let [tail, head] = [leg.tail(0).index, leg.head(0).index];
        [
            Self { nodes: tail..tail + leg.from.len(), points: points.cloned() },
            Self { nodes: head..head + leg.to.len(), points: points.map(Distances::transposed) },
        ]
    }

    /// The distances among those of its points that are `run`.
    fn within(&self, run: &Range<usize>) -> Option<Distances> {
        let first = self.nodes.start;
        let chosen = Vec::from_iter(run.clone().map(|node| (node - first) as u32));
        // A whole side keeps its cloud, whose order in space the kernels use too.
        let own = self.points.as_ref()?.select((*run != self.nodes).then_some(&chosen), None);
        Some(Distances { to: own.from.clone(), ..own })
    }
}

impl Clusters {
    /// Each run of nodes that have the same legs is clustered, if it is large and those are all
    /// between points. `size` must be a power of two.
    pub fn of(problem: &Problem<'_>, layer: usize, size: usize) -> Self {
        let layer = &problem.parts().layers[layer];
        let leaving = layer.leaving.iter().map(|&leg| Side::both(&problem.legs()[leg]));
        let arriving = layer.arriving.iter().map(|&leg| Side::both(&problem.legs()[leg]));
        let sides: Vec<Side> =
            leaving.map(|[tails, _]| tails).chain(arriving.map(|[_, heads]| heads)).collect();
        let ends = sides.iter().flat_map(|side| [side.nodes.start, side.nodes.end]);
        let mut ends: Vec<usize> = ends.chain([0, layer.entries.len()]).collect();
        ends.sort_unstable();
        ends.dedup();
        let mut clusters = Self::default();
        for run in ends.windows(2).map(|pair| pair[0]..pair[1]) {
            let covering = sides.iter().filter(|side| side.nodes.contains(&run.start));
            let views = || covering.map(|side| side.within(&run)).collect::<Option<Vec<_>>>();
            let views = (run.len() >= LARGE_GRID).then(views).flatten().unwrap_or_default();
            let grid = views.first().and_then(|first| first.grid.as_ref());
            let is_one_grid = views.iter().all(|view| view.grid.as_ref() == grid);
            match (&views[..], grid) {
                (_, Some(grid)) if is_one_grid && run.len() == layer.entries.len() => {
                    clusters.merge_cells(grid, &views)
                }
                ([first, others @ ..], _) if run.len() >= LARGE => {
                    clusters.merge(run, size, first, others)
                }
                _ => clusters.keep_whole(run),
            }
        }
        clusters
    }

    fn keep_whole(&mut self, run: Range<usize>) {
        self.is_merged.resize(run.end, false);
        for node in run {
            self.of_node.push(self.centres.len() as u32);
            self.centres.push(node as u32);
        }
    }

    /// Clusters the cells of `grid` in boxes. Each centre has the same place in its box, so that the
    /// centres are a grid too.
    fn merge_cells(&mut self, grid: &Grid, views: &[Distances]) {
        let step = BOX_SIDES[usize::from(grid.axes.len() > 2)];
        let (coarse, boxes) = grid.coarsened(step);
        let centre = |number: usize| {
            let places = grid.axes.iter().zip(&coarse.axes).map(|(fine, coarse)| {
                let within = (step / 2).min((fine.side - 1) % step);
                (coarse.place(number) * step + within) * fine.stride
            });
            places.sum::<usize>() as u32
        };
        self.centres = (0..coarse.cells()).map(centre).collect();
        let first: Vec<u32> = (0..).zip(&boxes).filter(|x| *x.1 == 0).map(|x| x.0).collect();
        self.radius = views.iter().map(|view| centres(view, &[&first]).1).fold(0.0, f64::max);
        self.log_size = (first.len() as f64).ln();
        self.is_merged = vec![true; boxes.len()];
        self.of_node = boxes;
        self.grid = Some(coarse);
    }

    /// Clusters `run` by the distances of its `first` leg. The `others` may place it differently.
    fn merge(&mut self, run: Range<usize>, size: usize, first: &Distances, others: &[Distances]) {
        let members: Vec<&[u32]> = first.from.order().chunks(size).collect();
        let (centres, radius) = centres(first, &members);
        let radii = others.iter().map(|within| self::centres(within, &members).1);
        self.radius = radii.fold(radius.max(self.radius), f64::max);
        self.log_size = (size as f64).ln();
        self.is_merged.resize(run.end, true);
        self.of_node.resize(run.end, 0);
        for (members, centre) in members.iter().zip(centres) {
            let cluster = self.centres.len() as u32;
            members.iter().for_each(|&point| self.of_node[run.start + point as usize] = cluster);
            self.centres.push(run.start as u32 + centre);
        }
    }

    /// The logarithm of the nodes that each cluster of `side` stands for.
    pub fn log_sizes_in(&self, side: &Side) -> Vec<f64> {
        let log_size = |node: usize| if self.is_merged[node] { self.log_size } else { 0.0 };
        let nodes = self.centres.iter().map(|&node| node as usize);
        nodes.filter(|node| side.nodes.contains(node)).map(log_size).collect()
    }

    /// The places in `side` of the nodes that stand for it; `None` if it is kept whole.
    pub fn centres_in(&self, side: &Side) -> Option<Vec<u32>> {
        let inside = self.centres.iter().filter(|&&node| side.nodes.contains(&(node as usize)));
        let places: Vec<u32> = inside.map(|node| node - side.nodes.start as u32).collect();
        (places.len() < side.nodes.len()).then_some(places)
    }
}

/// The most central point of each cluster, and the median of their mean costs to the other members.
fn centres(within: &Distances, clusters: &[&[u32]]) -> (Vec<u32>, f64) {
    let mut scratch = Vec::new();
    let centre = |cluster: &&[u32]| {
        let costs = within.select(Some(cluster), Some(cluster)).block(
            0..cluster.len(),
            0..cluster.len(),
            &mut scratch,
        );
        let means =
            costs.chunks_exact(cluster.len()).map(|row| row.iter().sum::<f64>() / row.len() as f64);
        cluster.iter().copied().zip(means).min_by(|x, y| x.1.total_cmp(&y.1)).unwrap_or_default()
    };
    let (centres, mut radii): (Vec<u32>, Vec<f64>) = clusters.iter().map(centre).unzip();
    radii.sort_unstable_by(f64::total_cmp);
    (centres, radii[radii.len() / 2])
}
