//! `decode`: the receiver over a recording.

use super::Console;
use super::exports::{ExportFlags, Outputs, is_pipe};
use super::flags::{self, Overrides, flags};
use super::input::{self, InputFlags, recorded_settings};
use crate::capture::{Claims, ReadOptions, Reader};
use crate::dsp::{MAX_USERS, Numerology};
use crate::error::require_within;
use crate::flowgraph::{Flowgraph, Purpose};
use crate::offline::{Audience, Flaws, FrameRow, RecordingDecoder, diagnose};
use crate::phy::Counts;
use crate::pipeline::Plan;
use crate::{Error, Result};
use std::path::PathBuf;

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// SigMF, raw IQ, WAV, NumPy, MATLAB, GNU Radio, SDRangel or text, compressed or not; - is a pipe
    file: PathBuf,
    /// The flowgraph that the frames were sent with, in place of the one in the recording
    #[arg(long, value_name = "NAME|FILE")]
    flowgraph: Option<PathBuf>,
    /// Sets any key of the flowgraph, such as ofdm.prefix_samples=8
    #[arg(long, value_name = "TABLE.KEY=VALUE")]
    set: Vec<String>,
    #[command(flatten)]
    input: InputFlags,
    #[command(flatten)]
    air: AirFlags,
    #[command(flatten)]
    export: ExportFlags,
}

flags!(AirFlags, "Air interface" {
    /// The rate at which the frames were sent; the recording is resampled to it
    air_rate "HZ" => "ofdm.sample_rate_hz",
    /// Subcarriers, from 64 to 2048
    fft_size "N" => "ofdm.fft_size",
    /// Users, whose antennas follow each other in the channels
    users "N" => "link.users",
    /// Decodes only this user, from 0
    user "N" => "run.user",
    /// Whether the receiver removes the carrier offset before the FFT
    cfo_correction "on|off" => "link.cfo_correction",
});

pub(super) fn run(args: &Args, console: &mut Console) -> Result<()> {
    let options = args.input.options();
    let given = console.host.as_ref().and_then(|host| host.open_samples(&options));
    let reader = given.unwrap_or_else(|| input::open(&args.file, &options))?;
    let flowgraph = args.flowgraph(&reader)?;
    let audience = args.audience(&flowgraph, reader.channels())?;
    // Only what was typed: the rest of the flowgraph describes the run that was recorded.
    console.warn_of_idle(&Flowgraph::default(), Purpose::Decode, &[Plan::default()]);
    let mut decoder = RecordingDecoder::new(reader, &flowgraph.ofdm, audience)?;
    decoder.set_cfo_correction(flowgraph.link.cfo_correction);

    let read = Claims::default()
        .reads(decoder.reader().files(), "the recording that is being read")
        .reads(&args.flowgraph, "the flowgraph");
    let mut outputs = Outputs::create(&args.export, read, &mut decoder, console)?;
    console.make_way_for(args.export.output.as_deref());
    // However the reading ends, the outputs hold what came before.
    let outcome = decode_all(&mut decoder, &mut outputs, is_pipe(&args.file), console);
    let is_whole = matches!(outcome, Ok(true)) && !console.is_stopped();
    let advice = is_whole.then(|| advise(&mut decoder, &options)).flatten();
    let outcome = outcome.and_then(|_| conclude(&decoder, advice.as_deref(), console));
    let outcome = outputs.finish(outcome, &args.file, &decoder, advice.as_deref());
    // Ctrl-C is the usual end of listening to a pipe, unless that leaves files unfinished.
    if console.is_interrupted() && (console.has_files || !is_pipe(&args.file)) {
        return Err(Error::Failed("interrupted: the results cover only what was read".into()));
    }
    outcome
}

/// Returns whether it has reached the end of the recording.
fn decode_all(
    decoder: &mut RecordingDecoder,
    outputs: &mut Outputs,
    is_pipe: bool,
    console: &mut Console,
) -> Result<bool> {
    let mut has_heading = false;
    // On a terminal the frames themselves show the progress.
    let bar = console.host.as_ref().map(|host| host.progress(decoder.reader().length()));
    let is_over = |outputs: &Outputs| {
        outputs.payloads.has_failed() || (outputs.payloads.is_closed() && !outputs.has_exports)
    };
    while !console.is_stopped() && !is_over(outputs) {
        let has_chunk = decoder.step(|found| {
            outputs.push(found)?;
            if !found.row.has_data() {
                return Ok(());
            }
            if !std::mem::replace(&mut has_heading, true) {
                console.text(FrameRow::HEADING)?;
            }
            console.result(&found.row, || found.row.to_string())
        })?;
        if !has_chunk {
            return Ok(true);
        }
        if let Some(bar) = &bar {
            bar.set_position(decoder.samples());
            bar.set_message(format!("{} frames", decoder.counts().headers));
        }
        outputs.report.iter_mut().for_each(|report| report.add_chunk(decoder));
        // A pipe may be a live radio, whose frames should not wait in a buffer.
        if is_pipe {
            outputs.exports.flush()?;
            console.flush()?;
        }
    }
    Ok(false)
}

impl Args {
    /// The flowgraph that is named, or else the recording's, or else a default; then the flags.
    fn flowgraph(&self, reader: &Reader) -> Result<Flowgraph> {
        let overrides: Overrides = [self.air.overrides(), flags::assignments(&self.set)?].concat();
        if self.flowgraph.is_some() {
            return Flowgraph::load_with(self.flowgraph.as_deref(), &overrides);
        }
        if let Some(recorded) = recorded_settings(reader) {
            return Flowgraph::load_with(None, &[recorded, overrides].concat());
        }
        let mut flowgraph = Flowgraph::load_with(None, &overrides)?;
        if !overrides.iter().any(|(key, _)| key == "ofdm.sample_rate_hz") {
            flowgraph.ofdm.sample_rate_hz = usual_air_rate_hz(reader.recorded_rate_hz());
        }
        Ok(flowgraph)
    }

    fn audience(&self, flowgraph: &Flowgraph, channels: usize) -> Result<Audience> {
        let (antennas, user) = (flowgraph.link.antennas(), flowgraph.run.user);
        require_within("link.users", antennas.users, 1..=MAX_USERS)?;
        require_within("run.user", user, 0..=MAX_USERS - 1)?;
        Ok(match antennas.users {
            users @ 2.. if self.air.user.is_some() && Some(channels) == antennas.rx.checked_mul(users) => {
                require_within("--user", user, 0..=users - 1)?;
                Audience::OneOf { user, users }
            }
            _ if self.air.user.is_some() => Audience::User(user),
            1 => Audience::Anyone,
            // What `rx` recorded.
            _ if channels == antennas.rx && self.air.users.is_none() => Audience::User(user),
            users => Audience::Users(users),
        })
    }
}

/// 802.11a's rate, unless the recording is too narrow to hold its 53 subcarriers.
fn usual_air_rate_hz(recorded_rate_hz: f64) -> f64 {
    let usual_hz = Numerology::default().sample_rate_hz;
    if recorded_rate_hz < usual_hz * 53.0 / 64.0 {
        return recorded_rate_hz;
    }
    if recorded_rate_hz != usual_hz {
        tracing::info!("resampling to 20 MS/s, the usual --air-rate");
    }
    usual_hz
}

fn advise(decoder: &mut RecordingDecoder, options: &ReadOptions) -> Option<String> {
    if decoder.samples() == 0 {
        return Some("the recording holds no samples".into());
    }
    let Counts { headers, addressed, .. } = decoder.counts();
    let advice = diagnose(decoder, options).or_else(|| match decoder.audience() {
        Audience::User(user) | Audience::OneOf { user, .. } if headers > 0 && addressed == 0 => {
            Some(format!("no frame has data for user {user}; --user counts from 0"))
        }
        _ => None,
    })?;
    Some(if headers == 0 { format!("no frame found. {advice}") } else { advice })
}

fn conclude(decoder: &RecordingDecoder, advice: Option<&str>, console: &mut Console) -> Result<()> {
    let (counts, seconds) = (decoder.counts(), decoder.samples() as f64 / decoder.reader().sample_rate_hz());
    console.flush()?;
    let Flaws { gaps, missing_samples, broken_samples } = decoder.flaws();
    if gaps > 0 {
        tracing::info!("the recording has {gaps} gap(s), where {missing_samples} samples are missing");
    }
    if broken_samples > 0 {
        tracing::warn!("{broken_samples} samples are NaN or infinite");
    }
    advice.inspect(|advice| tracing::warn!("{advice}"));
    console.text(format_args!(
        "{seconds:.6} s: {} detections, {} sound headers, {} of {} payloads pass their CRC",
        counts.detections, counts.headers, counts.payloads, counts.addressed
    ))
}
