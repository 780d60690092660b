//! A fuzzer's bytes as a series of choices.

/// Past its end it gives zeros, so that any length will do.
pub(super) struct Input<'a>(pub &'a [u8]);

impl<'a> Input<'a> {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// At most `count` bytes.
    pub fn take(&mut self, count: usize) -> &'a [u8] {
        let taken;
        (taken, self.0) = self.0.split_at(count.min(self.0.len()));
        taken
    }

    pub fn array<const N: usize>(&mut self) -> [u8; N] {
        let taken = self.take(N);
        std::array::from_fn(|index| taken.get(index).copied().unwrap_or(0))
    }

    /// A number under `limit`, from as few bytes as that takes.
    pub fn below(&mut self, limit: usize) -> usize {
        let bytes = self.take((limit - 1).max(1).ilog2() as usize / 8 + 1);
        bytes.iter().rfold(0, |number, &byte| number << 8 | usize::from(byte)) % limit
    }

    pub fn pick<'b, T>(&mut self, choices: &'b [T]) -> &'b T {
        &choices[self.below(choices.len())]
    }

    /// Any float, with the awkward ones made likely.
    pub fn float(&mut self) -> f32 {
        let any = f32::from_le_bytes(self.array());
        *self.pick(&[any, any, 0.0, 0.1, -1.0, 1e-20, 1e19, f32::MAX, f32::INFINITY, f32::NAN])
    }

    /// Flips bits in a few places. Starting from valid bytes gets the fuzzer past the first checks.
    pub fn damage(&mut self, bytes: &mut [u8]) {
        for _ in 0..if bytes.is_empty() { 0 } else { self.below(16) } {
            bytes[self.below(bytes.len())] ^= self.below(256) as u8;
        }
    }
}
