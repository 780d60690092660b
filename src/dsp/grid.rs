//! A complex matrix on every subcarrier, stored so that subcarriers fill the SIMD lanes.

use crate::Sample;
use crate::simd::{CLanes, LANES, Lanes};
use std::ops::{Index, IndexMut};

/// A channel (receive × transmit antennas), or symbols (antennas or layers × time).
///
/// `grid[(row, column)]` is that entry across the band, in blocks of [`LANES`] subcarriers.
/// Lanes past the last subcarrier hold zero.
#[derive(Debug, Default, PartialEq)]
pub(crate) struct Grid {
    rows: usize,
    columns: usize,
    carriers: usize,
    data: Vec<CLanes>,
}

impl Grid {
    pub fn zeros(rows: usize, columns: usize, carriers: usize) -> Self {
        let mut grid = Self::default();
        grid.reset(rows, columns, carriers);
        grid
    }

    /// Changes the shape and clears the grid, reusing its memory.
    pub fn reset(&mut self, rows: usize, columns: usize, carriers: usize) {
        self.data.clear();
        self.reshape(rows, columns, carriers);
    }

    /// Changes the shape for a caller that will overwrite every block. Columns stay as they
    /// were if only their number changes.
    pub fn reshape(&mut self, rows: usize, columns: usize, carriers: usize) {
        (self.rows, self.columns, self.carriers) = (rows, columns, carriers);
        let needed = rows * columns * self.blocks();
        if self.data.len() < needed {
            self.data.resize(needed, CLanes::ZERO);
        }
    }

    #[inline(always)]
    pub fn rows(&self) -> usize {
        self.rows
    }

    #[inline(always)]
    pub fn columns(&self) -> usize {
        self.columns
    }

    #[inline(always)]
    pub fn carriers(&self) -> usize {
        self.carriers
    }

    #[inline(always)]
    pub fn blocks(&self) -> usize {
        self.carriers.div_ceil(LANES)
    }

    /// Each row and column, row by row.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let columns = self.columns;
        (0..self.rows).flat_map(move |row| (0..columns).map(move |column| (row, column)))
    }

    /// How many numbers it holds, over all entries and subcarriers.
    pub fn values(&self) -> usize {
        self.rows * self.columns * self.carriers
    }

    /// 1 in the lanes of a block that hold a subcarrier, else 0.
    #[inline(always)]
    pub fn occupied(&self, block: usize) -> Lanes {
        Lanes::from_fn(|lane| f32::from(block * LANES + lane < self.carriers))
    }

    /// Multiplies every entry by `gain`.
    #[inline(always)]
    pub fn scale(&mut self, gain: f32) {
        for block in self.all_mut() {
            *block = *block * gain;
        }
    }

    /// One block of one row, through all the columns.
    #[inline(always)]
    pub fn series(&self, row: usize, block: usize) -> impl Iterator<Item = &CLanes> {
        let (first, stride) = (row * self.blocks() + block, self.rows * self.blocks());
        (0..self.columns).map(move |column| &self.data[first + column * stride])
    }

    #[inline(always)]
    pub fn series_mut(&mut self, row: usize, block: usize) -> impl Iterator<Item = &mut CLanes> {
        let (first, stride) = (row * self.blocks() + block, self.rows * self.blocks());
        self.all_mut().chunks_exact_mut(stride).map(move |column| &mut column[first])
    }

    /// Every block of some columns.
    pub fn columns_mut(&mut self, columns: std::ops::Range<usize>) -> &mut [CLanes] {
        let stride = self.rows * self.blocks();
        &mut self.all_mut()[columns.start * stride..columns.end * stride]
    }

    /// Every block of every entry.
    #[inline(always)]
    pub fn all(&self) -> &[CLanes] {
        &self.data[..self.rows * self.columns * self.blocks()]
    }

    #[inline(always)]
    pub fn all_mut(&mut self) -> &mut [CLanes] {
        let used = self.rows * self.columns * self.blocks();
        &mut self.data[..used]
    }

    #[inline(always)]
    pub fn get(&self, row: usize, column: usize, carrier: usize) -> Sample {
        self[(row, column)][carrier / LANES].get(carrier % LANES)
    }

    #[inline(always)]
    pub fn set(&mut self, row: usize, column: usize, carrier: usize, value: Sample) {
        self[(row, column)][carrier / LANES].set(carrier % LANES, value);
    }

    /// The sum of squared magnitudes over all entries and subcarriers.
    #[inline(always)]
    pub fn energy(&self) -> f32 {
        let mut energy = Lanes::ZERO;
        for block in self.all() {
            energy += block.norm_sqr();
        }
        energy.sum()
    }

    /// The mean of those squared magnitudes.
    pub fn mean_power(&self) -> f64 {
        f64::from(self.energy()) / self.values() as f64
    }

    #[inline(always)]
    fn span(&self, (row, column): (usize, usize)) -> std::ops::Range<usize> {
        debug_assert!(row < self.rows && column < self.columns);
        let start = (column * self.rows + row) * self.blocks();
        start..start + self.blocks()
    }
}

impl Clone for Grid {
    fn clone(&self) -> Self {
        Self { data: self.all().to_vec(), ..*self }
    }

    /// Reuses the memory, which a derived `Clone` would not.
    fn clone_from(&mut self, source: &Self) {
        self.reshape(source.rows, source.columns, source.carriers);
        self.all_mut().copy_from_slice(source.all());
    }
}

impl Index<(usize, usize)> for Grid {
    type Output = [CLanes];
    #[inline(always)]
    fn index(&self, entry: (usize, usize)) -> &[CLanes] {
        &self.data[self.span(entry)]
    }
}

impl IndexMut<(usize, usize)> for Grid {
    #[inline(always)]
    fn index_mut(&mut self, entry: (usize, usize)) -> &mut [CLanes] {
        let span = self.span(entry);
        &mut self.data[span]
    }
}
