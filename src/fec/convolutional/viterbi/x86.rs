//! The trellis in one AVX-512 register, or two of AVX2.
#![allow(unsafe_code, reason = "SIMD intrinsics: compilers do not find these byte shuffles")]

use super::{Origins, PerState, STATE_NUMBERS, SoftGroup, States, Trace, advance};
use crate::simd::Isa;
use std::arch::x86_64::*;
use std::hint::black_box;
use std::mem::transmute;

pub(super) fn advance_avx2(
    metrics: &mut PerState,
    soft: &[SoftGroup],
    history: &mut [Origins],
    trace: &mut Trace,
) {
    #[target_feature(enable = "avx2")]
    fn run(metrics: &mut PerState, soft: &[SoftGroup], history: &mut [Origins], trace: &mut Trace) {
        advance::<Avx2>(metrics, soft, history, trace);
    }
    assert!(Isa::Avx2.is_available());
    // SAFETY: just checked.
    unsafe { run(metrics, soft, history, trace) }
}

pub(super) fn advance_avx512(
    metrics: &mut PerState,
    soft: &[SoftGroup],
    history: &mut [Origins],
    trace: &mut Trace,
) {
    #[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vl")]
    fn run(metrics: &mut PerState, soft: &[SoftGroup], history: &mut [Origins], trace: &mut Trace) {
        advance::<Avx512>(metrics, soft, history, trace);
    }
    assert!(Isa::Avx512.is_available());
    // SAFETY: just checked.
    unsafe { run(metrics, soft, history, trace) }
}

/// Implements [`States`] with methods whose bodies are intrinsics.
macro_rules! states {
    ($type:ty: $(fn $name:ident $(<const $bit:ident>)? ($($arguments:tt)*) -> $result:ty $body:block)*) => {
        impl States for $type {$(
            #[inline(always)]
            fn $name $(<const $bit: usize>)? ($($arguments)*) -> $result {
                // SAFETY: the type is private to this file, and only used after the checks above.
                // No intrinsic takes a pointer, and any 64 bytes are a valid register.
                unsafe { $body }
            }
        )*}
    };
}

/// The byte shuffle that exchanges partners within 16 bytes.
const fn partner_places(bit: usize) -> PerState {
    let (mut places, mut state) = (STATE_NUMBERS, 0);
    while state < places.0.len() {
        places.0[state] = (places.0[state] ^ 1 << bit) % 16;
        state += 1;
    }
    places
}

/// The least of 32 bytes, in the first byte.
#[inline]
#[target_feature(enable = "avx2")]
fn least_byte(bytes: __m256i) -> __m128i {
    let half = _mm_min_epu8(_mm256_castsi256_si128(bytes), _mm256_extracti128_si256::<1>(bytes));
    _mm_minpos_epu16(_mm_min_epu8(half, _mm_srli_epi16::<8>(half)))
}

#[derive(Clone, Copy)]
#[repr(C)]
struct Avx2(__m256i, __m256i);

macro_rules! on_halves {
    ($intrinsic:ident($($argument:expr),*)) => {
        Avx2($intrinsic($($argument.0),*), $intrinsic($($argument.1),*))
    };
}

states! { Avx2:
    fn load(bytes: &PerState) -> Self { transmute::<PerState, Self>(*bytes) }
    fn store(self) -> PerState { transmute::<Self, PerState>(self) }
    fn saturating_add(self, other: Self) -> Self { on_halves!(_mm256_adds_epu8(self, other)) }
    fn saturating_sub(self, other: Self) -> Self { on_halves!(_mm256_subs_epu8(self, other)) }
    fn min(self, other: Self) -> Self { on_halves!(_mm256_min_epu8(self, other)) }
    fn look_up(costs: u32, choices: Self) -> Self {
        let costs = _mm256_set1_epi32(costs as i32);
        on_halves!(_mm256_shuffle_epi8(Self(costs, costs), choices))
    }
    fn partners<const BIT>(self) -> Self {
        match BIT {
            5 => Self(self.1, self.0),
            4 => Self(_mm256_permute4x64_epi64::<0x4E>(self.0), _mm256_permute4x64_epi64::<0x4E>(self.1)),
            // Hidden, or the compiler makes two shuffles of this one.
            1 => on_halves!(_mm256_shuffle_epi8(self, Self::load(black_box(&const { partner_places(1) })))),
            _ => on_halves!(_mm256_shuffle_epi8(self, Self::load(&const { partner_places(BIT) }))),
        }
    }
    fn select_equal(self, other: Self, if_equal: Self, otherwise: Self) -> Self {
        let equal = on_halves!(_mm256_cmpeq_epi8(self, other));
        on_halves!(_mm256_blendv_epi8(otherwise, if_equal, equal))
    }
    fn least(self) -> Self {
        let least = _mm256_broadcastb_epi8(least_byte(_mm256_min_epu8(self.0, self.1)));
        Self(least, least)
    }
}

#[derive(Clone, Copy)]
struct Avx512(__m512i);

states! { Avx512:
    fn load(bytes: &PerState) -> Self { Self(transmute::<PerState, __m512i>(*bytes)) }
    fn store(self) -> PerState { transmute::<__m512i, PerState>(self.0) }
    fn saturating_add(self, other: Self) -> Self { Self(_mm512_adds_epu8(self.0, other.0)) }
    fn saturating_sub(self, other: Self) -> Self { Self(_mm512_subs_epu8(self.0, other.0)) }
    fn min(self, other: Self) -> Self { Self(_mm512_min_epu8(self.0, other.0)) }
    fn look_up(costs: u32, choices: Self) -> Self {
        Self(_mm512_shuffle_epi8(_mm512_set1_epi32(costs as i32), choices.0))
    }
    fn partners<const BIT>(self) -> Self {
        Self(match BIT {
            5 => _mm512_shuffle_i64x2::<0x4E>(self.0, self.0),
            4 => _mm512_shuffle_i64x2::<0xB1>(self.0, self.0),
            _ => _mm512_shuffle_epi8(self.0, Self::load(&const { partner_places(BIT) }).0),
        })
    }
    fn select_equal(self, other: Self, if_equal: Self, otherwise: Self) -> Self {
        Self(_mm512_mask_blend_epi8(_mm512_cmpneq_epi8_mask(self.0, other.0), if_equal.0, otherwise.0))
    }
    fn least(self) -> Self {
        let half = _mm256_min_epu8(_mm512_castsi512_si256(self.0), _mm512_extracti64x4_epi64::<1>(self.0));
        Self(_mm512_broadcastb_epi8(least_byte(half)))
    }
}
