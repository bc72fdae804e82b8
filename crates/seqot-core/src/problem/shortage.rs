//! The problem in which a stand-in supplies the demand that cannot be met.
//!
//! Two layers are added: the stand-in, and then a *till* for each sink, which takes over its demand.
//! A till is reached at no cost from its sink and from the stand-in. So the costs choose who goes
//! short, and what the stand-in sends passes no capacity.

use super::{Node, Problem};
use crate::{Cost, Error, Mass, SparseMatrix};

impl<'a> Problem<'a> {
    pub(crate) fn has_shortage(&self) -> bool {
        self.parts().shortage.is_some()
    }

    /// The nodes with a demand, in the order of their tills.
    pub(crate) fn sinks(&self) -> Vec<Node> {
        let layers = self.layer_sizes().enumerate();
        let nodes = layers.flat_map(|(layer, size)| (0..size).map(move |at| Node::new(layer, at)));
        nodes.filter(|&node| self.demand(node) > 0.0).collect()
    }

    /// With a stand-in that has this `supply`. The new layers and legs come last.
    pub(crate) fn with_stand_in(&self, supply: f64) -> Result<Self, Error> {
        let given = self.parts().shortage.as_deref().expect("only a shortage needs a stand-in");
        let mut builder = given.clone().shortage(false).surplus(true);
        builder.masses.given.retain(|&(mass, _), _| mass != Mass::Demand);
        for (number, layer) in self.parts().layers.iter().enumerate() {
            if let Some(supply) = &layer.supply {
                builder = builder.supply_at(number, &supply[..]);
            }
        }
        let sinks = self.sinks();
        let stand_in = Node::new(self.layers().len(), 0);
        let mut till = Node::new(stand_in.layer + 1, 0);
        builder.shape.sizes.extend([1, sinks.len()]);
        builder =
            builder.leg(stand_in, till, Cost::row_major(1, sinks.len(), vec![0.0; sinks.len()])?);
        for of_layer in sinks.chunk_by(|x, y| x.layer == y.layer) {
            let first = of_layer[0];
            let rows = of_layer[of_layer.len() - 1].index + 1 - first.index;
            let arcs = (0..).zip(of_layer).map(|(k, sink)| (sink.index - first.index, k, 0.0));
            let arcs = SparseMatrix::from_entries(rows, of_layer.len(), arcs)?;
            builder = builder.leg(first, till, Cost::sparse(arcs));
            till.index += of_layer.len();
        }
        let demand: Vec<f64> = sinks.iter().map(|&sink| self.demand(sink)).collect();
        builder.supply_at(stand_in.layer, [supply]).demand(demand).build()
    }
}
