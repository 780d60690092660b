//! The order in which the decoder takes the rows, and how each finds its columns.
//!
//! A layer reads a column at an offset and writes it back from the start, so the column stays rotated
//! by that layer's shift. The shifts here therefore count from the column's previous layer.

use super::check::WIDTH;
use super::code::{ALL_COLUMNS, CORE_ROWS, Circulant, Code, PUNCTURED_COLUMNS};
use super::column::Column;
use std::ops::Range;

/// A row of the base graph that is in use, and its place among the edges.
#[derive(Debug, Clone)]
pub(super) struct Layer {
    pub row: usize,
    pub edges: Range<usize>,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Schedule {
    planned: Option<(Code, u64)>,
    pub layers: Vec<Layer>,
    pub edges: Vec<Circulant>,
    /// Among the bytes of all columns: for each edge, where its column starts; and for each layer, each
    /// vector and each edge in turn, where that is read.
    pub starts: Vec<u16>,
    pub reads: Vec<u16>,
    /// Where bit 0 of each column of message and core parity lies between iterations.
    pub origins: Vec<usize>,
    /// The core rows, shifted for the columns as they lie between iterations.
    pub core: [Vec<Circulant>; CORE_ROWS],
}

impl Schedule {
    /// Plans for the rows whose bits are set in `rows`, unless that is the plan already.
    pub fn plan(&mut self, code: Code, rows: u64) {
        if self.planned.replace((code, rows)) != Some((code, rows)) {
            self.order(code, rows);
            self.rotate(code);
            self.locate(code.lifting());
        }
    }

    /// A check says nothing while two of its bits are unknown, so light rows with few punctured columns
    /// go first. That saves a tenth of the iterations.
    fn order(&mut self, code: Code, rows: u64) {
        self.layers.clear();
        let used = (0..code.rows()).filter(|row| rows >> row & 1 == 1);
        self.layers.extend(used.map(|row| Layer { row, edges: 0..0 }));
        self.layers.sort_unstable_by_key(|&Layer { row, .. }| {
            let columns = code.table()[row];
            let punctured = columns.partition_point(|&(column, _)| usize::from(column) < PUNCTURED_COLUMNS);
            (row < CORE_ROWS, punctured, columns.len(), row)
        });
        self.edges.clear();
        for layer in &mut self.layers {
            let start = self.edges.len();
            self.edges.extend(code.circulants(layer.row, ALL_COLUMNS));
            layer.edges = start..self.edges.len();
        }
    }

    fn locate(&mut self, lifting: usize) {
        let start = |edge: &Circulant| edge.column * size_of::<Column>();
        self.starts.clear();
        self.starts.extend(self.edges.iter().map(|edge| start(edge) as u16));
        self.reads.clear();
        for layer in &self.layers {
            for first in (0..lifting).step_by(WIDTH) {
                let read =
                    |edge: &Circulant| (start(edge) + Column::place(edge.shift + first, lifting)) as u16;
                self.reads.extend(self.edges[layer.edges.clone()].iter().map(read));
            }
        }
    }

    fn rotate(&mut self, code: Code) {
        let step = |from: usize, to: usize| if to < from { to + code.lifting() - from } else { to - from };
        let rotations = &mut self.origins;
        rotations.clear();
        rotations.resize(code.message_columns() + CORE_ROWS, 0);
        self.edges.iter().for_each(|edge| rotations[edge.column] = edge.shift);
        for (row, core) in self.core.iter_mut().enumerate() {
            core.clear();
            core.extend(code.circulants(row, ALL_COLUMNS));
            core.iter_mut().for_each(|edge| edge.shift = step(rotations[edge.column], edge.shift));
        }
        for edge in &mut self.edges {
            edge.shift = step(std::mem::replace(&mut rotations[edge.column], edge.shift), edge.shift);
        }
        rotations.iter_mut().for_each(|rotation| *rotation = step(*rotation, 0));
    }
}
