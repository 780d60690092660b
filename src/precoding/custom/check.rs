//! What a user's W and B must be.

use super::{Matrix, Weights};

/// How far B may be from unit lower triangular, against its row's largest entry. Single precision passes.
const TOLERANCE: f64 = 1e-4;

/// Says what is wrong with a design, and on which subcarrier.
pub(crate) fn check_weights(
    weights: &[Weights],
    carriers: usize,
    antennas: usize,
    layers: usize,
) -> Result<(), String> {
    if weights.len() != carriers {
        return Err(format!("W is for {} subcarriers, but there are {carriers}", weights.len()));
    }
    for (carrier, weights) in weights.iter().enumerate() {
        check(weights, antennas, layers).map_err(|cause| format!("{cause} (subcarrier {carrier})"))?;
    }
    if weights.iter().all(|weights| weights.w.iter().all(|entry| entry.l1_norm() == 0.0)) {
        return Err("W is zero on every subcarrier".into());
    }
    Ok(())
}

fn check(Weights { w, b, order }: &Weights, antennas: usize, layers: usize) -> Result<(), String> {
    check_matrix("W", w, (antennas, layers), "antennas × layers")?;
    if let Some(order) = order
        && (order.len() != layers || !(0..layers).all(|row| order.contains(&row)))
    {
        return Err(format!(
            "the order is {order:?}, but must name each of the {layers} layers once, from 0"
        ));
    }
    let Some(b) = b else { return Ok(()) };
    check_matrix("B", b, (layers, layers), "layers × layers")?;
    for row in 0..layers {
        let largest = b.row(row).iter().map(|entry| entry.norm()).fold(1.0, f64::max);
        for column in row..layers {
            let (entry, wanted) = (b[(row, column)], f64::from(row == column));
            if (entry - wanted).norm() > TOLERANCE * if row == column { 1.0 } else { largest } {
                return Err(format!("B must be unit lower triangular, but B[{row}, {column}] is {entry:.4}"));
            }
        }
    }
    Ok(())
}

fn check_matrix(name: &str, matrix: &Matrix, wanted: (usize, usize), axes: &str) -> Result<(), String> {
    if matrix.shape() != wanted {
        return Err(format!("{name} has the shape {:?}, but must be {axes}: {wanted:?}", matrix.shape()));
    }
    match matrix.iter().all(|entry| entry.is_finite()) {
        true => Ok(()),
        false => Err(format!("{name} is not finite: it holds a NaN or an infinity")),
    }
}
