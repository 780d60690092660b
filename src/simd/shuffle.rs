//! A fixed rearrangement of bytes, which is what an interleaver is.

/// Bytes that must follow the last one used, in the source and in the output.
pub(crate) const SLACK_BYTES: usize = 64;

/// The bytes of one 64-byte output that come from one 64-byte source.
#[derive(Debug, Clone, Copy)]

struct Step {
    lanes: u64,
    source_offset: usize,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Shuffle {
    /// Where each output byte comes from, and a mask that clears those which come from nowhere.
    sources: Vec<u32>,
    masks: Vec<i8>,
    /// The same for AVX-512: for each output, the places within the sources and the number of steps.
    outputs: Vec<([i8; 64], usize)>,
    steps: Vec<Step>,
}

impl Shuffle {
    /// Plans an output of `length` bytes from pairs of (output, source). The other bytes become zero.
    pub fn plan(&mut self, length: usize, moves: impl Iterator<Item = (u32, u32)>) {
        self.sources.clear();
        self.masks.clear();
        self.sources.resize(length, 0);
        self.masks.resize(length, 0);
        moves.for_each(|(to, from)| (self.sources[to as usize], self.masks[to as usize]) = (from, -1));
        self.outputs.clear();
        self.steps.clear();
        for (sources, masks) in self.sources.chunks(64).zip(self.masks.chunks(64)) {
            let (first_step, mut places) = (self.steps.len(), [0; 64]);
            for (lane, &source) in sources.iter().enumerate().filter(|(lane, _)| masks[*lane] != 0) {
                let source_offset = source as usize / 64 * 64;
                places[lane] = (source % 64) as i8;
                match self.steps[first_step..].iter_mut().rfind(|step| step.source_offset == source_offset) {
                    Some(step) => step.lanes |= 1 << lane,
                    None => self.steps.push(Step { lanes: 1 << lane, source_offset }),
                }
            }
            self.outputs.push((places, self.steps.len() - first_step));
        }
    }

    /// Fills the start of `output`. It may also clear the slack after that.
    #[inline]
    #[allow(unsafe_code, reason = "calling code built for an instruction set found at run time")]
    pub fn apply(&self, source: &[i8], output: &mut [i8]) {
        #[cfg(target_arch = "x86_64")]
        if super::Isa::active() == super::Isa::Avx512 && is_x86_feature_detected!("avx512vbmi") {
            // SAFETY: both were just checked.
            return unsafe { self.apply_vbmi(source, output) };
        }
        self.apply_portable(source, output);
    }

    fn apply_portable(&self, source: &[i8], output: &mut [i8]) {
        let ((outputs, output_rest), (sources, source_rest)) =
            (output[..self.sources.len()].as_chunks_mut::<8>(), self.sources.as_chunks::<8>());
        for (output, sources) in outputs.iter_mut().zip(sources) {
            (0..8).for_each(|i| output[i] = source[sources[i] as usize]);
        }
        output_rest.iter_mut().zip(source_rest).for_each(|(byte, &from)| *byte = source[from as usize]);
        output.iter_mut().zip(&self.masks).for_each(|(byte, mask)| *byte &= mask);
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx512f,avx512bw,avx512vbmi")]
    #[allow(unsafe_code, reason = "SIMD loads and stores")]
    fn apply_vbmi(&self, source: &[i8], output: &mut [i8]) {
        use std::arch::x86_64::*;
        // SAFETY: the slice has just been cut to the 64 bytes that are read.
        let load = |bytes: &[i8]| unsafe { _mm512_loadu_epi8(bytes[..64].as_ptr()) };
        let mut steps = self.steps.as_slice();
        for (output, (places, count)) in output.as_chunks_mut::<64>().0.iter_mut().zip(&self.outputs) {
            let (places, mut bytes, (own, later)) =
                (load(places), _mm512_setzero_si512(), steps.split_at(*count));
            steps = later;
            for step in own {
                bytes = _mm512_mask_permutexvar_epi8(
                    bytes,
                    step.lanes,
                    places,
                    load(&source[step.source_offset..]),
                );
            }
            // SAFETY: the array has the 64 bytes that are written.
            unsafe { _mm512_storeu_epi8(output.as_mut_ptr(), bytes) };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_paths_move_the_planned_bytes_and_clear_the_rest() {
        let (source, mut shuffle): (Vec<i8>, _) =
            ((0..1000).map(|i| (i % 251) as i8).collect(), Shuffle::default());
        for length in [1, 63, 64, 333] {
            let from = |to: u32| (to % 5 != 3).then_some(to * to % 900);
            shuffle.plan(length as usize, (0..length).filter_map(|to| Some((to, from(to)?))));
            let expected: Vec<i8> =
                (0..length).map(|to| from(to).map_or(0, |from| source[from as usize])).collect();
            for apply in [Shuffle::apply, Shuffle::apply_portable] {
                let mut output = vec![1; expected.len() + SLACK_BYTES];
                apply(&shuffle, &source, &mut output);
                assert_eq!(output[..expected.len()], expected);
            }
        }
    }
}
