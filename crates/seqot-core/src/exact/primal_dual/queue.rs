//! A radix heap: the queue of Dijkstra's method, whose keys never fall below the last that was taken.

/// Keys that are not negative are in the order of their bits. Each bucket holds those whose highest
/// difference from the last key is in one bit, and the first holds those equal to it.
pub struct Queue {
    last: u64,
    buckets: Vec<Vec<(u64, u32)>>,
    /// A bit for each bucket that is not empty.
    filled: u64,
}

impl Default for Queue {
    fn default() -> Self {
        Self { last: 0, buckets: vec![Vec::new(); u64::BITS as usize], filled: 0 }
    }
}

impl Queue {
    #[inline]
    pub fn push(&mut self, key: f64, node: u32) {
        let bucket = u64::BITS - (key.to_bits() ^ self.last).leading_zeros();
        self.buckets[bucket as usize].push((key.to_bits(), node));
        self.filled |= 1 << bucket;
    }

    /// Takes all that have the least key, puts them in place of `nodes`, and returns that key.
    pub fn pop_least(&mut self, nodes: &mut Vec<u32>) -> Option<f64> {
        if self.buckets[0].is_empty() {
            self.spread_lowest()?;
        }
        nodes.clear();
        nodes.extend(self.buckets[0].drain(..).map(|(_, node)| node));
        Some(f64::from_bits(self.last))
    }

    /// Moves on to the least key, and spreads its bucket over the lower ones.
    fn spread_lowest(&mut self) -> Option<()> {
        let lowest = (self.filled & !1).trailing_zeros() as usize;
        let mut entries = std::mem::take(self.buckets.get_mut(lowest)?);
        self.filled &= !(1 << lowest);
        self.last = entries.iter().map(|entry| entry.0).min()?;
        entries.drain(..).for_each(|(key, node)| self.push(f64::from_bits(key), node));
        self.buckets[lowest] = entries;
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use super::Queue;

    #[test]
    fn keys_come_out_in_order_while_more_are_added() {
        let mut queue = Queue::default();
        (0..).zip([3.5, 0.0, 1e-300, 3.5, 1e9]).for_each(|(node, key)| queue.push(key, node));
        let mut taken = Vec::new();
        let mut nodes = Vec::new();
        while let Some(key) = queue.pop_least(&mut nodes) {
            taken.push((key, nodes.len()));
            if nodes == [2] {
                queue.push(2.0, 9);
            }
        }
        assert_eq!(taken, [(0.0, 1), (1e-300, 1), (2.0, 1), (3.5, 2), (1e9, 1)]);
    }
}
