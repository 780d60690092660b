//! Run-time choice of instruction set.
//!
//! A kernel is written once, on `Lanes`, and `vectorised!` compiles it for each instruction
//! set. Nothing is reordered, so the sets differ only where a kernel fuses a multiply and an add.

mod complex;
mod fma;
mod lanes;
mod shuffle;

pub(crate) use complex::CLanes;
pub(crate) use fma::Fma;
pub(crate) use lanes::{LANES, Lanes, keep_loop_as_written};
pub(crate) use shuffle::{SHUFFLE_ROWS, SLACK_BYTES, Shuffle};

use std::sync::atomic::{AtomicU8, Ordering};

/// An instruction set that the kernels are compiled for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Isa {
    /// What every processor of the target has: SSE2 on x86-64, NEON on aarch64.
    Portable,
    /// AVX2 and FMA.
    Avx2,
    /// AVX-512 F, BW, DQ and VL.
    Avx512,
}

const ALL: [Isa; 3] = [Isa::Portable, Isa::Avx2, Isa::Avx512];
const UNCHOSEN: u8 = u8::MAX;
static ACTIVE: AtomicU8 = AtomicU8::new(UNCHOSEN);

impl Isa {
    /// The sets that this processor runs, slowest first.
    pub fn available() -> impl DoubleEndedIterator<Item = Self> {
        ALL.into_iter().filter(|isa| isa.is_available())
    }

    /// The set in use: the best available, unless [`Isa::limit`] lowered it.
    #[inline]
    pub fn active() -> Self {
        match ALL.get(usize::from(ACTIVE.load(Ordering::Relaxed))) {
            Some(&isa) => isa,
            None => Self::limit(Self::Avx512),
        }
    }

    /// Makes the whole process use the best available set up to `highest`, and returns that set.
    pub fn limit(highest: Self) -> Self {
        let isa = Self::available().rfind(|&isa| isa <= highest).unwrap_or(Self::Portable);
        ACTIVE.store(isa as u8, Ordering::Relaxed);
        isa
    }

    #[inline]
    pub(crate) fn is_available(self) -> bool {
        match self {
            Self::Portable => true,
            #[cfg(target_arch = "x86_64")]
            Self::Avx2 => is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma"),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512 => {
                is_x86_feature_detected!("avx512f")
                    && is_x86_feature_detected!("avx512bw")
                    && is_x86_feature_detected!("avx512dq")
                    && is_x86_feature_detected!("avx512vl")
            }
            #[cfg(not(target_arch = "x86_64"))]
            _ => false,
        }
    }
}

/// Compiles a block once per instruction set and runs the active one. Only what is inlined into
/// the block is widened. Written as `|fma| block`, it is also given the set's [`Fma`].
///
/// The functions are declared where the macro is used. Declared here, every kernel of the crate
/// would share one unit of compilation, and one name in a profile.
macro_rules! vectorised {
    (|$fma:pat_param| $body:expr) => {{
        #[inline(always)]
        #[allow(unsafe_code, reason = "calling code built for an instruction set found at run time")]
        fn dispatch<R>(kernel: impl FnOnce($crate::simd::Fma) -> R) -> R {
            #[cfg(target_arch = "x86_64")]
            {
                #[target_feature(enable = "avx2,fma")]
                fn avx2<R>(kernel: impl FnOnce($crate::simd::Fma) -> R) -> R {
                    kernel($crate::simd::Fma::FUSED)
                }
                #[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vl")]
                fn avx512<R>(kernel: impl FnOnce($crate::simd::Fma) -> R) -> R {
                    kernel($crate::simd::Fma::FUSED)
                }
                match $crate::simd::Isa::active() {
                    // SAFETY: only an available set is ever active.
                    $crate::simd::Isa::Avx512 => return unsafe { avx512(kernel) },
                    // SAFETY: as above.
                    $crate::simd::Isa::Avx2 => return unsafe { avx2(kernel) },
                    $crate::simd::Isa::Portable => {}
                }
            }
            kernel($crate::simd::Fma::PORTABLE)
        }
        dispatch(
            #[inline(always)]
            |$fma| $body,
        )
    }};
    ($body:expr) => {
        $crate::simd::vectorised!(|_| $body)
    };
}
pub(crate) use vectorised;
