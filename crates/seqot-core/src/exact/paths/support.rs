//! The arcs that carry flow, listed by row and by column. They always form a forest.

/// The end of a list.
pub const NONE: u32 = u32::MAX;
/// The two ends of an arc.
pub const ROW: usize = 0;
pub const COLUMN: usize = 1;

#[derive(Clone, Copy)]
pub struct Arc {
    pub ends: [u32; 2],
    /// The next arc of each end.
    pub next: [u32; 2],
    pub cost: f64,
    /// In whole units of mass; zero once the arc is removed.
    pub flow: i128,
}

pub struct Support {
    pub arcs: Vec<Arc>,
    /// The first arc of each row, and of each column.
    first: [Vec<u32>; 2],
    /// The places of removed arcs.
    vacant: Vec<u32>,
}

impl Support {
    pub fn new(rows: usize, columns: usize) -> Self {
        Self {
            arcs: Vec::with_capacity(rows + columns),
            first: [vec![NONE; rows], vec![NONE; columns]],
            vacant: Vec::new(),
        }
    }

    /// Swaps the rows and the columns.
    pub fn turn(&mut self) {
        self.first.reverse();
        for arc in &mut self.arcs {
            arc.ends.reverse();
            arc.next.reverse();
        }
    }

    /// The first arc of a `node` on this `side`.
    pub fn first(&self, side: usize, node: u32) -> u32 {
        self.first[side][node as usize]
    }

    /// Adds an arc, and returns its place.
    pub fn insert(&mut self, ends: [u32; 2], cost: f64, flow: i128) -> u32 {
        let place = self.vacant.pop().unwrap_or(self.arcs.len() as u32);
        let push =
            |side: usize| std::mem::replace(&mut self.first[side][ends[side] as usize], place);
        let arc = Arc { ends, next: [ROW, COLUMN].map(push), cost, flow };
        match self.arcs.get_mut(place as usize) {
            Some(vacant) => *vacant = arc,
            None => self.arcs.push(arc),
        }
        place
    }

    /// Takes an empty arc out of its two lists.
    pub fn remove(&mut self, place: u32) {
        let Arc { ends, next, .. } = self.arcs[place as usize];
        for side in [ROW, COLUMN] {
            let mut link = &mut self.first[side][ends[side] as usize];
            while *link != place {
                let earlier = *link as usize;
                link = &mut self.arcs[earlier].next[side];
            }
            *link = next[side];
        }
        self.vacant.push(place);
    }
}
