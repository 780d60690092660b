//! How a multiuser precoder shares out the band: each layer's power, and who needs the modulo.

use super::SUBBANDS;
use super::order::by_subband;
use crate::dsp::MAX_LAYERS;
use crate::simd::Lanes;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Share {
    /// Of each layer. Equal powers are all 1, and a layer with 0 is not sent.
    pub powers: [f32; MAX_LAYERS],
    /// How many of the layers that are sent, from the first in the loop, are kept apart by their
    /// beams alone and so need no modulo. One is plain THP, and all is linear precoding.
    pub linear_layers: usize,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Allocation(pub [Share; SUBBANDS]);

impl Allocation {
    pub fn equal(layers: usize, linear_layers: usize) -> Self {
        Self(
            [Share { powers: std::array::from_fn(|layer| f32::from(layer < layers)), linear_layers };
                SUBBANDS],
        )
    }

    /// A layer's power on one block of subcarriers.
    #[inline(always)]
    pub(super) fn powers(&self, layer: usize, block: usize, carriers: usize) -> Lanes {
        by_subband(&std::array::from_fn(|subband| self.0[subband].powers[layer]), block, carriers)
    }
}
