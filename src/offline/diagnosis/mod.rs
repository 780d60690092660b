//! Says why a recording gives few frames or none, from what can be measured in its loudest stretch.

mod band;
mod correction;
mod standards;
mod trial;

use super::RecordingDecoder;
use crate::Sample;
use crate::capture::{Excerpt, ReadOptions};
use crate::dsp::to_db;
use crate::link::LossStage;
use crate::phy::Counts;
use crate::quantity::with_unit;
use band::Band;
use trial::{Reading, Trial};

/// Enough for 54 Mb/s on any usual channel.
const AMPLE_SNR_DB: f64 = 28.0;

/// Call it at the end of a recording that was opened with `options`. `None` if nothing is wrong.
pub(crate) fn diagnose(decoder: &mut RecordingDecoder, options: &ReadOptions) -> Option<String> {
    let counts = decoder.counts();
    let has_only_failures = counts.payloads == 0 && counts.addressed > 0;
    let stage =
        LossStage::of(counts, decoder.samples(), 0).or(has_only_failures.then_some(LossStage::Payload))?;
    let (packets, packets_ok) = decoder.packets();
    let excerpt = decoder.excerpt()?;
    let given = Reading::of(decoder, &excerpt, options);
    let trial = given.decode(&excerpt)?;
    if let Some(advice) = later_standard(&excerpt, &given, &trial) {
        return Some(advice);
    }
    // Other traffic beside good frames is no fault, and neither is what rate control chooses to lose.
    if packets_ok > 0 && (stage != LossStage::Payload || 10 * packets_ok > 7 * packets) {
        return None;
    }
    // A header of ours has a CRC, so it proves that the samples are read rightly.
    let is_read_rightly = trial.has_own_header && given.corrects_cfo;
    if let Some(advice) = (!is_read_rightly).then(|| correction::find(&excerpt, &given, &trial)).flatten() {
        return Some(advice);
    }
    let samples = given.samples(&excerpt, given.recorded_rate_hz)?;
    let is_dsss = || packets_ok == 0 && standards::has_dsss(&samples, given.recorded_rate_hz);
    let dsss = || {
        is_dsss().then(|| "Another standard: the signal is 802.11b (DSSS), and only OFDM is decoded.".into())
    };
    broken_samples(&samples).or_else(dsss).or_else(|| Some(describe(stage, counts, &samples, &given, &trial)))
}

fn broken_samples(samples: &[Sample]) -> Option<String> {
    let share = |is_it: &dyn Fn(&Sample) -> bool| {
        samples.iter().filter(|sample| is_it(sample)).count() as f64 / samples.len() as f64
    };
    let peak = samples.iter().map(|sample| sample.re.abs().max(sample.im.abs())).fold(0.0, f32::max);
    let not_numbers = share(&|sample| !sample.is_finite());
    let clipped = share(&|sample| sample.re.abs().max(sample.im.abs()) >= 0.99 * peak);
    Some(if not_numbers > 0.002 {
        format!(
            "Not numbers: {:.1} % of the samples are NaN or infinite, as when --format is wrong.",
            100.0 * not_numbers
        )
    } else if samples.iter().all(|&sample| sample == samples[0]) {
        "No signal: every sample has the same value, so the radio gave nothing.".into()
    } else if share(&|sample| sample.im == 0.0) == 1.0 || share(&|sample| sample.re == 0.0) == 1.0 {
        "Real-valued samples: I or Q is always zero, and OFDM needs both.".into()
    } else if clipped > 0.05 && is_boxed(samples, peak) {
        format!("Clipping: {:.0} % of the samples are at full scale; record with less gain.", 100.0 * clipped)
    } else {
        return None;
    })
}

/// Whether I and Q are at the peak together. Those of a tone take turns.
fn is_boxed(samples: &[Sample], peak: f32) -> bool {
    let mut levels: Vec<_> = samples.iter().take(50_000).map(|sample| sample.re.to_bits()).collect();
    levels.sort_unstable();
    levels.dedup();
    // Noise of a few steps, or a signal of two levels, is at its peak often, too.
    levels.len() > 16 && samples.iter().any(|sample| sample.re.abs().min(sample.im.abs()) >= 0.99 * peak)
}

/// Names 802.11n if most of the preambles that led to nothing were its own.
fn later_standard(excerpt: &Excerpt, given: &Reading, trial: &Trial) -> Option<String> {
    let unread = Some(trial.counts.detections - trial.counts.payloads)
        .filter(|&unread| unread > 0 && !trial.has_own_header)?;
    let found = standards::count_high_throughput(&given.samples(excerpt, given.numerology.sample_rate_hz)?);
    // A mirrored spectrum spoils the legacy frames too, and that is the first thing to mend.
    let is_mirrored = || {
        Reading { swap_iq: !given.swap_iq, ..given.clone() }
            .decode(excerpt)
            .is_some_and(|other| other.counts.payloads > trial.counts.payloads)
    };
    (2 * found > unread && !is_mirrored())
        .then(|| "Another standard: the frames that are not decoded are 802.11n or later.".into())
}

fn describe(stage: LossStage, counts: Counts, samples: &[Sample], given: &Reading, trial: &Trial) -> String {
    let power = samples
        .iter()
        .filter(|sample| sample.is_finite())
        .map(|sample| f64::from(sample.norm_sqr()))
        .sum::<f64>();
    let level_dbfs = to_db(power / samples.len() as f64);
    // The SIGNAL field has only a parity bit, so noise passes for one now and then.
    let has_frames =
        trial.counts.headers > 0 && (trial.has_own_header || counts.headers > 1 || trial.snr_db() > 3.0);
    match (stage, Band::measure(samples, given.recorded_rate_hz)) {
        (LossStage::Payload | LossStage::FalseStarts, _) if has_frames && counts.addressed > 0 => format!(
            "Headers without a payload: {} of {} frames fail their CRC, at an SNR of about {:.0} dB. {}",
            counts.addressed - counts.payloads,
            counts.addressed,
            trial.snr_db(),
            match trial.snr_db() > AMPLE_SNR_DB && !trial.has_own_header {
                true => "That is enough for any rate, so they are distorted, run over or cut short.",
                false => "The signal is too weak or too distorted for their rate, or they are cut short.",
            }
        ),
        (LossStage::Header, _) if counts.detections > 2 => format!(
            "Detections without a header: {} preambles, but {} headers. The signal is too weak, or has another \
             [ofdm] table.",
            counts.detections, counts.headers
        ),
        (_, Some(Band { centre_hz, width_hz })) => format!(
            "No preamble fits: the strongest signal is about {} wide, {} from the centre, but does not start as \
             802.11a/g frames or ours do.",
            with_unit(two_digits(width_hz), "Hz"),
            with_unit(two_digits(centre_hz), "Hz")
        ),
        (_, None) => format!(
            "No signal: the spectrum is flat, as that of noise is, at {level_dbfs:.0} dBFS. Check the frequency, the \
             gain and the antenna."
        ),
    }
}

fn two_digits(value: f64) -> f64 {
    format!("{value:.1e}").parse().unwrap_or(value)
}
