//! A frontier that relaxes the listed arcs of a row, and knows of no others.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::frontier::{Frontier, ReachedColumn, ReachedRow, Work};
use super::support::NONE;
use crate::SparseMatrix;
use crate::wide::sort_key;

pub struct Listed {
    /// By rows, and by columns.
    arcs: SparseMatrix,
    turned: SparseMatrix,
    pub prices: Vec<f64>,
    /// The distance of each column, which is `-inf` once it is reached, and the place of the row that it is from.
    labels: Vec<(f64, u32)>,
    /// The columns that this search has labelled.
    labelled: Vec<u32>,
    /// Each entry is its distance and its place in `labelled`, so that among equals the earliest comes first.
    queue: BinaryHeap<Reverse<u128>>,
    /// The columns that all searches have reached.
    pub reached: usize,
}

impl Listed {
    pub fn new(shape: (usize, usize), prices: &[f64]) -> Self {
        Self {
            arcs: SparseMatrix::summed(shape, []),
            turned: SparseMatrix::summed((shape.1, shape.0), []),
            prices: prices.to_vec(),
            labels: vec![(f64::INFINITY, NONE); prices.len()],
            labelled: Vec::new(),
            queue: BinaryHeap::new(),
            reached: 0,
        }
    }

    /// Adds those of the `arcs` that are new.
    pub fn list(&mut self, arcs: impl Iterator<Item = (usize, usize, f64)> + Clone) {
        self.arcs = self.arcs.with_entries(arcs);
        self.turned = self.arcs.transposed();
    }

    /// The potential of each row: the least cost plus price of its arcs.
    pub fn row_potentials(&self) -> Vec<f64> {
        let least = |row: usize| {
            let (columns, costs) = self.arcs.row(row);
            let sums = columns.iter().zip(costs).map(|(&k, cost)| cost + self.prices[k as usize]);
            sums.fold(f64::INFINITY, |least, sum| if sum < least { sum } else { least })
        };
        (0..self.arcs.shape().0).map(least).collect()
    }

    /// Swaps the rows and the columns.
    pub fn turn(&mut self) {
        self.restart();
        self.prices = self.row_potentials().into_iter().map(|potential| -potential).collect();
        self.labels.resize(self.prices.len(), (f64::INFINITY, NONE));
        std::mem::swap(&mut self.arcs, &mut self.turned);
    }
}

impl Frontier for Listed {
    fn restart(&mut self) {
        for column in self.labelled.drain(..) {
            self.labels[column as usize].0 = f64::INFINITY;
        }
        self.queue.clear();
    }

    fn hide(&mut self, column: usize) {
        self.labels[column].0 = f64::NEG_INFINITY;
        self.labelled.push(column as u32);
        self.reached += 1;
    }

    fn set_price(&mut self, column: usize, price: f64) {
        self.prices[column] = price;
    }

    fn drop_goal(&mut self, _column: usize) {}

    fn nearest(&mut self, rows: &[ReachedRow], first: usize) -> Option<ReachedColumn> {
        for (reached, place) in rows[first..].iter().zip(first as u32..) {
            let (columns, costs) = self.arcs.row(reached.row as usize);
            for (&column, cost) in columns.iter().zip(costs) {
                let distance = (cost + self.prices[column as usize]) + reached.offset;
                if distance < self.labels[column as usize].0 {
                    self.labels[column as usize] = (distance, place);
                    let entry = u128::from(sort_key(distance)) << 64 | self.labelled.len() as u128;
                    self.queue.push(Reverse(entry));
                    self.labelled.push(column);
                }
            }
        }
        loop {
            let column = self.labelled[self.queue.pop()?.0 as u64 as usize];
            let (distance, before) = self.labels[column as usize];
            if distance > f64::NEG_INFINITY {
                return Some(ReachedColumn { column, arc: NONE, before, distance });
            }
        }
    }

    fn work(&self) -> Work {
        Work::default()
    }
}
