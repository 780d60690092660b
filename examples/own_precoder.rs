//! The `thp-sdr` command with one more scheme: zero-forcing multiuser THP on plain matrices.
//!
//! ```sh
//! cargo run --release --example own_precoder -- compare --schemes mu-rzf,my-thp --users 4 --snr 25
//! ```

use thp_sdr::precoding::custom::{Csi, Matrix, Precoder, Weights, register};

/// Fu 2007b (8). The factorisation Hᴴ = Q·R gives H·Q = Rᴴ, which is lower triangular. So with
///
/// ```text
/// W = Q,    B = diag(Rᴴ)⁻¹·Rᴴ,
/// ```
///
/// user k receives R*ₖₖ·(B·v)ₖ = R*ₖₖ·(aₖ + dₖ), and its modulo removes dₖ.
#[derive(Clone)]
struct ZeroForcingThp;

impl Precoder for ZeroForcingThp {
    fn design(&mut self, csi: &Csi) -> thp_sdr::Result<Vec<Weights>> {
        let on_subcarrier = |h: &Matrix| {
            let (q, r) = h.adjoint().qr().unpack();
            let l = r.adjoint();
            let b = Matrix::from_fn(l.nrows(), l.ncols(), |k, j| l[(k, j)] / l[(k, k)]);
            Weights::with_feedback(q, b)
        };
        Ok(csi.h.iter().map(on_subcarrier).collect())
    }
}

fn main() -> thp_sdr::Result<std::process::ExitCode> {
    register("my-thp", ZeroForcingThp)?;
    Ok(thp_sdr::cli::main())
}
