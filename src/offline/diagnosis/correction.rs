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
const WIFI_RATE_HZ: f64 = 20e6;
/// Above this SNR, a reading under which every frame passes is no accident.
const CLEAN_SNR_DB: f64 = 15.0;
/// How many of the rates nearest to the measured bandwidth are tried.
const RATES_TRIED: usize = 5;

/// The advice, if some other reading passes clearly more frames than the `given` one.
pub(super) fn find(excerpt: &Excerpt, given: &Reading, baseline: &Trial) -> Option<String> {
    let mut best: Option<(Reading, Trial)> = None;
    // Returns whether there is no need to look further.
    let mut consider = |reading: Reading| {
        let Some(trial) = reading.decode(excerpt) else { return false };
        // Among equals the first wins, which changes least, unless another is far cleaner.
        let is_better = best.as_ref().is_none_or(|(_, best)| {
            (trial.counts.payloads, trial.snr_db()) > (best.counts.payloads, best.snr_db() + 3.0)
        });
        if is_better && trial.counts.payloads > 2 * baseline.counts.payloads {
            best = Some((reading, trial));
        }
        best.as_ref().is_some_and(|(_, best)| {
            best.counts.payloads == best.counts.headers && best.snr_db() > CLEAN_SNR_DB
        })
    };
    let tuned = |layout: Reading| {
        let is_given = layout == *given;
        tunings(excerpt, layout, is_given)
    };
    // Swapping mirrors the spectrum, so the shift changes its sign.
    let mirrored = |reading: &Reading| Reading {
        swap_iq: !reading.swap_iq,
        shift_hz: -reading.shift_hz,
        ..reading.clone()
    };
    let others = layouts(excerpt, given)
        .into_iter()
        .flat_map(tuned)
        .flat_map(|tuning| [tuning.clone(), mirrored(&tuning)]);
    let corrected = Reading { corrects_cfo: true, ..given.clone() };
    std::iter::once(corrected).chain(others).filter(|reading| reading != given).any(&mut consider);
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
            USUAL_RATES.iter().flat_map(|msps| [msps * 1e6, WIFI_RATE_HZ * rate_hz / (msps * 1e6)]);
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

/// The samples show only the ratio of the two rates. This is the recorded rate that gives
/// `reading`'s ratio for frames sent at 20 MS/s, if a radio would be set to it.
fn implied_rate_hz(reading: &Reading) -> Option<f64> {
    let rate_hz = reading.recorded_rate_hz * WIFI_RATE_HZ / reading.numerology.sample_rate_hz;
    Some(rate_hz).filter(|&hz| is_usual(hz) && hz != reading.recorded_rate_hz)
}

/// Whether frames are likely to have been sent at this rate: 802.11's, or the recording's own.
fn is_likely_air_rate(reading: &Reading) -> bool {
    [5e6, 10e6, WIFI_RATE_HZ, reading.recorded_rate_hz].contains(&reading.numerology.sample_rate_hz)
}

fn flags(given: &Reading, reading: &Reading) -> Vec<String> {
    let (air_hz, fft_size) = (reading.numerology.sample_rate_hz, reading.numerology.fft_size);
    let is_retimed = air_hz != given.numerology.sample_rate_hz;
    let (rate, shift_hz) = match implied_rate_hz(reading)
        .filter(|_| is_retimed && !is_likely_air_rate(reading))
    {
        None => (format!("--air-rate {}", as_typed(air_hz)), reading.shift_hz),
        Some(rate_hz) => {
            let air = if given.numerology.sample_rate_hz == WIFI_RATE_HZ { "" } else { " --air-rate 20M" };
            // A wrong recorded rate has scaled the shift too.
            (
                format!("--sample-rate {}{air}", as_typed(rate_hz)),
                reading.shift_hz * rate_hz / given.recorded_rate_hz,
            )
        }
    };
    let changes = [
        (reading.format != given.format, format!("--format {}", reading.format.usual_name())),
        (reading.channels != given.channels, format!("--channels {}", reading.channels)),
        (is_retimed, rate),
        (fft_size != given.numerology.fft_size, format!("--fft-size {fft_size}")),
        (shift_hz != given.shift_hz, format!("--frequency-shift {}", as_typed(shift_hz))),
        (reading.corrects_cfo != given.corrects_cfo, "--cfo-correction on".into()),
        (
            reading.swap_iq != given.swap_iq,
            if reading.swap_iq { "--swap-iq" } else { "without --swap-iq" }.into(),
        ),
    ];
    changes.into_iter().filter_map(|(is_changed, flag)| is_changed.then_some(flag)).collect()
}

/// Where `--air-rate` is named, the fault may as well lie with the other rate.
fn same_ratio(given: &Reading, reading: &Reading) -> Option<String> {
    let is_retimed = reading.numerology.sample_rate_hz != given.numerology.sample_rate_hz;
    let rate_hz = implied_rate_hz(reading).filter(|_| is_retimed && is_likely_air_rate(reading))?;
    Some(format!(
        " If the frames were sent at 20 MS/s, the recording's true rate is --sample-rate {}.",
        as_typed(rate_hz)
    ))
}
