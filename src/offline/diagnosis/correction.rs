//! Looks for the flags that make an excerpt decode. Only a CRC that passes counts as proof.

use super::band::Band;
use super::trial::{Reading, Trial};
use crate::capture::{Excerpt, Format};
use crate::dsp::Numerology;
use crate::offline::Audience;
use crate::quantity::as_typed;

const FORMATS: [&str; 9] = ["cf32", "cs16", "cs8", "cu8", "cf64", "cs32", "cu16", "ci16_be", "cf32_be"];
/// The rates that radios are commonly set to, in MS/s.
const USUAL_RATES: [f64; 32] = [
    0.25, 0.5, 1.0, 1.92, 2.0, 2.4, 2.5, 3.84, 4.0, 5.0, 6.0, 7.68, 8.0, 10.0, 12.5, 15.36, 16.0, 20.0, 22.0,
    23.04, 24.0, 25.0, 30.0, 30.72, 32.0, 40.0, 50.0, 56.0, 60.0, 61.44, 80.0, 100.0,
];
/// How many of the rates nearest to the measured bandwidth are tried.
const RATES_TRIED: usize = 5;

/// The advice, if some other reading passes clearly more frames than the `given` one.
pub(super) fn find(excerpt: &Excerpt, given: &Reading, baseline: &Trial) -> Option<String> {
    let mut best: Option<(Reading, Trial)> = None;
    let mut consider = |reading: Reading| {
        let Some(trial) = reading.decode(excerpt) else { return };
        // Among equals the first wins, which changes least, unless another is far cleaner.
        let is_better = best.as_ref().is_none_or(|(_, best)| {
            (trial.counts.payloads, trial.snr_db()) > (best.counts.payloads, best.snr_db() + 3.0)
        });
        if is_better && trial.counts.payloads > 2 * baseline.counts.payloads {
            best = Some((reading, trial));
        }
    };
    if !given.corrects_cfo {
        consider(Reading { corrects_cfo: true, ..given.clone() });
    }
    for layout in layouts(excerpt, given) {
        let is_given = layout == *given;
        for tuning in tunings(excerpt, layout, is_given) {
            // Swapping mirrors the spectrum, so the shift changes its sign.
            let mirrored = Reading { swap_iq: !tuning.swap_iq, shift_hz: -tuning.shift_hz, ..tuning.clone() };
            [tuning, mirrored].into_iter().filter(|reading| reading != given).for_each(&mut consider);
        }
    }
    let (mut reading, trial) = best?;
    if reading.shift_hz.abs() != given.shift_hz.abs() {
        reading.shift_hz = round_shift(reading.shift_hz - trial.cfo_hz(), &reading.numerology);
    }
    let (passed, before) = (trial.counts.payloads, baseline.counts.payloads);
    Some(format!(
        "Try {}: on a short stretch, that gives {passed} good frame{} in place of {before}.{}",
        flags(given, &reading).join(" "),
        if passed == 1 { "" } else { "s" },
        same_ratio(given, &reading).unwrap_or_default()
    ))
}

/// The ways to cut the bytes into samples.
fn layouts(excerpt: &Excerpt, given: &Reading) -> Vec<Reading> {
    let formats = FORMATS.iter().filter_map(|name| name.parse::<Format>().ok());
    let formats = formats.filter(|&format| excerpt.is_stored && format != given.format);
    let channels = (1..=4).filter(|&channels| channels != given.channels);
    std::iter::once(given.clone())
        .chain(formats.map(|format| Reading { format, ..given.clone() }))
        .chain(channels.map(|channels| Reading { channels, audience: Audience::Anyone, ..given.clone() }))
        .collect()
}

/// The shifts, air rates and FFT sizes that suit the spectrum. Few are tried unless `is_thorough`.
fn tunings(excerpt: &Excerpt, layout: Reading, is_thorough: bool) -> Vec<Reading> {
    let (rate_hz, usual) = (layout.recorded_rate_hz, &layout.numerology);
    let band = layout.samples(excerpt, rate_hz).and_then(|samples| Band::measure(&samples, rate_hz));
    let mut air_rates_hz = vec![usual.sample_rate_hz, rate_hz];
    let mut shifts_hz = vec![layout.shift_hz];
    if let Some(Band { centre_hz, width_hz }) = band {
        let measured_hz = width_hz * usual.fft_size as f64 / (usual.used() + 1) as f64;
        let misfit = |hz: &f64| (hz / measured_hz).ln().abs();
        // Either the frames were sent at a usual rate, or the file was recorded at one.
        let rates_hz =
            USUAL_RATES.iter().flat_map(|msps| [msps * 1e6, (usual.sample_rate_hz * rate_hz / (msps * 1e6))]);
        let mut rates_hz: Vec<_> =
            rates_hz.filter(|hz| misfit(hz) < 0.15 && !air_rates_hz.contains(hz)).collect();
        rates_hz.sort_by(|a, b| misfit(a).total_cmp(&misfit(b)));
        rates_hz.dedup();
        air_rates_hz.extend(rates_hz.into_iter().take(if is_thorough { RATES_TRIED } else { 1 }));
        if centre_hz.abs() > measured_hz / 64.0 {
            let shift_hz = layout.shift_hz - centre_hz;
            shifts_hz.push(shift_hz - (shift_hz / rate_hz).round() * rate_hz);
        }
    }
    air_rates_hz.dedup();
    let tuned = |shift_hz, sample_rate_hz, fft_size| {
        let numerology = match fft_size == usual.fft_size {
            true => Numerology { sample_rate_hz, ..usual.clone() },
            false => Numerology { sample_rate_hz, fft_size, ..Numerology::default() },
        };
        Reading { shift_hz, numerology, ..layout.clone() }
    };
    let mut tunings = Vec::new();
    for &shift_hz in &shifts_hz {
        tunings.extend(air_rates_hz.iter().map(|&hz| tuned(shift_hz, hz, usual.fft_size)));
    }
    if is_thorough && band.is_some() {
        for fft_size in (6..=11).map(|power| 1 << power).filter(|&size| size != usual.fft_size) {
            tunings.extend(air_rates_hz.iter().take(2).map(|&hz| tuned(layout.shift_hz, hz, fft_size)));
        }
    }
    tunings
}

/// The roundest number within half a subcarrier.
fn round_shift(shift_hz: f64, numerology: &Numerology) -> f64 {
    let steps_hz = (0..8).rev().flat_map(|power| [5.0, 1.0].map(|digit| digit * 10_f64.powi(power)));
    let mut rounded = steps_hz.map(|step_hz| (shift_hz / step_hz).round() * step_hz);
    rounded.find(|hz| (hz - shift_hz).abs() < numerology.spacing_hz() / 2.0).unwrap_or(shift_hz)
}

fn is_usual(rate_hz: f64) -> bool {
    USUAL_RATES.iter().any(|msps| (msps * 1e6 / rate_hz - 1.0).abs() < 1e-9)
}

/// The recorded rate that would have the same effect as `reading`'s air rate.
fn implied_rate_hz(given: &Reading, reading: &Reading) -> f64 {
    given.recorded_rate_hz * given.numerology.sample_rate_hz / reading.numerology.sample_rate_hz
}

fn flags(given: &Reading, reading: &Reading) -> Vec<String> {
    let (air_hz, fft_size) = (reading.numerology.sample_rate_hz, reading.numerology.fft_size);
    let (implied_hz, is_retimed) =
        (implied_rate_hz(given, reading), air_hz != given.numerology.sample_rate_hz);
    // A wrong recorded rate has scaled the shift too.
    let (rate, shift_hz) = match is_usual(air_hz) || !is_usual(implied_hz) {
        true => (format!("--air-rate {}", as_typed(air_hz)), reading.shift_hz),
        false => {
            let air = if given.numerology.sample_rate_hz == 20e6 {
                String::new()
            } else {
                format!(" --air-rate {}", as_typed(given.numerology.sample_rate_hz))
            };
            (
                format!("--sample-rate {}{air}", as_typed(implied_hz)),
                reading.shift_hz * implied_hz / given.recorded_rate_hz,
            )
        }
    };
    let changes = [
        (reading.format != given.format, format!("--format {}", reading.format.usual_name())),
        (reading.channels != given.channels, format!("--channels {}", reading.channels)),
        (is_retimed, rate),
        (fft_size != given.numerology.fft_size, format!("--fft-size {fft_size}")),
        (reading.shift_hz != given.shift_hz, format!("--frequency-shift {}", as_typed(shift_hz))),
        (reading.corrects_cfo != given.corrects_cfo, "--cfo-correction on".into()),
        (
            reading.swap_iq != given.swap_iq,
            if reading.swap_iq { "--swap-iq" } else { "without --swap-iq" }.into(),
        ),
    ];
    changes.into_iter().filter_map(|(is_changed, flag)| is_changed.then_some(flag)).collect()
}

/// The samples show only the ratio of the two rates, so the fault may lie with either.
fn same_ratio(given: &Reading, reading: &Reading) -> Option<String> {
    let (air_hz, implied_hz) = (reading.numerology.sample_rate_hz, implied_rate_hz(given, reading));
    (air_hz != given.numerology.sample_rate_hz && is_usual(air_hz) && is_usual(implied_hz)).then(|| {
        let sent = as_typed(given.numerology.sample_rate_hz);
        format!(
            " If the frames were sent at {sent}, the recording's true rate is --sample-rate {}.",
            as_typed(implied_hz)
        )
    })
}
