//! A column's Z LLRs, laid out so that a cyclically shifted vector is one load.

use super::check::{Llrs, WIDTH};
use super::code::MAX_LIFTING;
use bytemuck::{Pod, Zeroable};

/// The LLRs, and after them a copy of the first vector's worth.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub(super) struct Column(pub [i8; MAX_LIFTING + WIDTH]);

impl Column {
    /// Where LLR number `start` lies, which is less than twice the lifting size.
    #[inline(always)]
    pub fn place(start: usize, lifting: usize) -> usize {
        start.min(start.wrapping_sub(lifting))
    }

    /// The vector from there on.
    #[inline(always)]
    pub fn read(&self, start: usize, lifting: usize) -> Llrs {
        let start = Self::place(start, lifting);
        *self.0[start..].first_chunk().expect("a vector follows the greatest lifting size")
    }

    #[inline(always)]
    pub fn write(&mut self, start: usize, llrs: Llrs) {
        *self.0[start..].first_chunk_mut().expect("a vector follows the greatest lifting size") = llrs;
    }

    /// Renews the copy, after the last write.
    #[inline(always)]
    pub fn wrap(&mut self, lifting: usize) {
        self.write(lifting, self.read(0, lifting));
    }
}
