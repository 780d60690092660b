//! The steps that need the radios: opening them, their streams, the noise floor and the lead.

use super::ear::Ear;
use super::{Finding, Report, fit, paths};
use crate::phy::{Header, Transmitter};
use crate::pipeline::Plan;
use crate::precoding::Precoder;
use crate::radio::TxStream;
use crate::radio::device::survey::{Beacon, Level, wait, while_listening};
use crate::radio::device::{self, Opened, Profile, ReadBack, Request, Settings, TARGET_DBFS};
use crate::{Error, Result, Sample};
use serde_json::json;

/// Where a radio listens if no frequency is given.
const LISTENING_HZ: f64 = 2.45e9;
const LEADS_MS: [f64; 9] = [1.0, 2.0, 4.0, 8.0, 16.0, 32.0, 64.0, 128.0, 256.0];
/// With a longer lead, reports are too old for a room in which people walk.
const LONG_LEAD_MS: f64 = 16.0;
const LEAD_BURSTS: usize = 200;
const SOUNDINGS: usize = 100;
/// A noise floor above this leaves no room for a signal.
const NOISY_DBFS: f64 = -35.0;

type Note<'a> = &'a mut dyn FnMut(Finding) -> Result<()>;

/// Leaves in `settings` those that the link should run with.
pub(super) fn run(plan: &Plan, settings: &mut Settings, report: &mut Report, note: Note) -> Result<()> {
    let antennas = plan.link.antennas();
    let may_radiate = settings.frequency_hz.is_some() && settings.tx_gain_db.is_some();
    let request = Request {
        sample_rate_hz: plan.ofdm.sample_rate_hz,
        tx_channels: if may_radiate && !settings.transmitters().is_empty() { antennas.tx } else { 0 },
        rx_channels: if settings.receivers().is_empty() { 0 } else { antennas.users * antennas.rx },
    };
    if request.tx_channels == 0 && !settings.transmitters().is_empty() {
        note(Finding::skipped("transmitter", "nothing radiates without --frequency and --tx-gain"))?;
    }
    if request.tx_channels + request.rx_channels == 0 {
        return Ok(());
    }

    let tuned = Settings { frequency_hz: settings.frequency_hz.or(Some(LISTENING_HZ)), ..settings.clone() };
    let mut opened = match device::open(&tuned, plan.hardware.as_ref(), &request) {
        Ok(opened) => opened,
        Err(error) => return note(cannot_go_on(&error)),
    };
    let mut ears: Vec<_> = opened.rx.iter().map(|_| Ear::default()).collect();
    // Findings are told only afterwards where telling could hold up the streams.
    let mut findings = Vec::new();
    let outcome = measure(plan, &mut opened, &mut ears, &mut findings);

    (report.transmitters, report.receivers) = (opened.tx_read_back.clone(), opened.rx_read_back.clone());
    let limits_db = opened.rx_gains.iter().flatten().map(|gain| gain.limits_db).next();
    drop(opened);
    describe(plan, report).into_iter().chain(findings).try_for_each(&mut *note)?;
    if let Err(error) = outcome {
        note(cannot_go_on(&error))?;
    } else if !ears.is_empty() {
        note(streams(&ears, &report.receivers))?;
        let levels: Vec<_> = ears.iter().flat_map(|ear| &ear.levels.0).collect();
        let soundings: Vec<_> = ears.iter().flat_map(|ear| &ear.soundings).map(Vec::as_slice).collect();
        let is_heard = soundings.iter().any(|heard| !heard.is_empty());
        if request.tx_channels > 0 || is_heard {
            note(clipping(&levels))?;
            paths::judge(plan, &soundings, &levels).into_iter().try_for_each(&mut *note)?;
        } else {
            note(Finding::skipped("paths", "no frame of a transmitter elsewhere was heard"))?;
        }
        // Several radios may each need their own gain, which `auto` gives them.
        match (limits_db, &report.receivers[..]) {
            (Some([lowest, highest]), [radio]) if is_heard => {
                let gain_db = radio.gains_db[0] + TARGET_DBFS - loudest_dbfs(&levels);
                settings.rx_gain_db = Some(gain_db.round().clamp(lowest, highest));
            }
            _ => settings.rx_gain_auto = true,
        }
    }
    report.recordings = ears.into_iter().map(|ear| ear.recording).collect();
    Ok(())
}

fn cannot_go_on(error: &Error) -> Finding {
    let message = error.to_string();
    let step = if ["reference", "PPS", "lock"].iter().any(|word| message.contains(word)) {
        "locks"
    } else {
        "radio"
    };
    Finding::ok(step, message).fail("Mend that, and check again: the later steps need the radio.")
}

fn measure(plan: &Plan, opened: &mut Opened, ears: &mut [Ear], findings: &mut Vec<Finding>) -> Result<()> {
    let rate_hz = plan.ofdm.sample_rate_hz;
    if plan.radio.finds_rx_gain() && !ears.is_empty() {
        device::find_rx_gains(opened, rate_hz, plan.link.level_dbfs)?;
    }
    let Opened { tx, rx, .. } = opened;
    // What piled up while other radios were starting is no fault of the host.
    while_listening(rx, ears, || wait(0.1))?;
    ears.fill_with(Ear::default);
    while_listening(rx, ears, || wait(0.2))?;
    if !ears.is_empty() {
        findings.push(noise_floor(ears.iter().flat_map(|ear| &ear.levels.0).collect(), tx.is_some()));
    }

    let antennas = plan.link.antennas().tx;
    if let Some(tx) = tx {
        findings.push(while_listening(rx, ears, || lead(&mut **tx, antennas, rate_hz))?);
    }
    for (ear, (_, channels)) in ears.iter_mut().zip(&*rx) {
        ear.expect_frames(&plan.ofdm, *channels)?;
    }
    match tx.as_mut().filter(|_| !ears.is_empty()) {
        Some(tx) => {
            let beacon = soundings(plan)?;
            // Uneven pauses, so that no offset between oscillators can pass for none.
            let pauses_s = (0..SOUNDINGS).map(|n| 0.003 + 0.002 * (n as f64 * 0.618).fract());
            while_listening(rx, ears, || beacon.send(&mut **tx, pauses_s, 0.2).map(drop))
        }
        None if ears.is_empty() => Ok(()),
        None => while_listening(rx, ears, || wait(1.0)),
    }
}

/// The link's own frames with nothing but sounding, numbered so that receivers can be compared.
fn soundings(plan: &Plan) -> Result<Beacon> {
    let tx_antennas = plan.link.antennas().tx;
    let mut transmitter = Transmitter::new(&plan.ofdm, tx_antennas, plan.link.level_dbfs)?;
    let frame = |sequence| {
        let header = Header { sequence, tx_antennas, sounding_rounds: 4, ..Header::default() };
        let mut samples = vec![Vec::new(); tx_antennas];
        transmitter.frame(&header, &Precoder::default(), &[], &mut samples);
        samples
    };
    Ok(Beacon { bursts: (0..SOUNDINGS as u16).map(frame).collect(), rate_hz: plan.ofdm.sample_rate_hz })
}

/// What the radios read back, their locks, and the load on their buses.
fn describe(plan: &Plan, report: &Report) -> Vec<Finding> {
    let (transmitters, receivers) = (&report.transmitters, &report.receivers);
    let mut findings: Vec<_> =
        transmitters.iter().map(|radio| Finding::ok("transmitter", radio.to_string())).collect();
    findings.extend(receivers.iter().map(|radio| Finding::ok("receiver", radio.to_string())));
    let Some(first) = transmitters.iter().chain(receivers).next() else { return findings };

    let reference =
        first.reference.as_ref().map_or("its own reference".into(), |name| format!("the {name} reference"));
    let boards = first.synchronised_boards;
    let together =
        if boards > 1 { format!("; {boards} boards took one time from the PPS") } else { String::new() };
    findings.push(Finding::ok("locks", format!("the radio is tuned, on {reference}{together}")));

    let profile = plan.hardware.clone().unwrap_or_else(|| Profile::shipped_for(&first.hardware));
    let on_one_board = |radios: &[ReadBack], most: Option<usize>| {
        radios.first().map_or(0, |radio| radio.gains_db.len().min(most.unwrap_or(usize::MAX)))
    };
    let (tx, rx) =
        (on_one_board(transmitters, profile.tx.channels), on_one_board(receivers, profile.rx.channels));
    findings.extend(fit::bus(&profile, plan.ofdm.sample_rate_hz, tx, rx));
    findings
}

fn list_dbfs(values: &[f64]) -> String {
    values.iter().map(|dbfs| format!("{dbfs:.0}")).collect::<Vec<_>>().join(", ") + " dBFS"
}

fn loudest_dbfs(levels: &[&Level]) -> f64 {
    levels.iter().map(|level| level.loudest_dbfs()).fold(f64::MIN, f64::max)
}

/// A transmitter elsewhere pauses only between its frames, so then the floor is read from those pauses.
fn noise_floor(levels: Vec<&Level>, is_quiet: bool) -> Finding {
    let floors: Vec<_> = levels.iter().map(|level| level.dbfs(if is_quiet { 0.5 } else { 0.01 })).collect();
    let found = Finding::ok("noise floor", list_dbfs(&floors)).with(json!({"noise_dbfs": floors}));
    let highest = floors.iter().copied().fold(f64::MIN, f64::max);
    if highest > NOISY_DBFS {
        found
            .warn("That leaves little room for the signal: lower --rx-gain, or look for another transmitter.")
    } else if is_quiet && loudest_dbfs(&levels) > highest + 10.0 && highest > -150.0 {
        let bursts_dbfs = loudest_dbfs(&levels);
        found
            .warn(format!("Something else sends here, at {bursts_dbfs:.0} dBFS: choose another --frequency."))
    } else {
        found
    }
}

/// Sends silent bursts ever further ahead, until at most one in a hundred is late.
fn lead(tx: &mut dyn TxStream, antennas: usize, rate_hz: f64) -> Result<Finding> {
    let beacon = Beacon {
        bursts: vec![vec![vec![Sample::ZERO; (rate_hz / 2e3).min(1e5) as usize + 1]; antennas]],
        rate_hz,
    };
    let mut lost = 0;
    for lead_ms in LEADS_MS {
        lost = beacon.send(tx, [0.0005; LEAD_BURSTS], lead_ms / 1e3)?;
        if 100 * lost <= LEAD_BURSTS {
            let found =
                Finding::ok("lead", format!("{lead_ms} ms ahead, {lost} of {LEAD_BURSTS} bursts were late"))
                    .with(json!({"lead_ms": lead_ms}));
            return Ok(match lead_ms > LONG_LEAD_MS {
                true => found.warn(
                    "Host too slow for a moving channel, whose reports would be stale: close other programs, \
                     and connect the radio directly.",
                ),
                false => found,
            });
        }
    }
    let longest_ms = LEADS_MS[LEADS_MS.len() - 1];
    Ok(Finding::ok("lead", format!("even {longest_ms} ms ahead, {lost} of {LEAD_BURSTS} bursts were late"))
        .fail("Host too slow: lower --sample-rate, close other programs, and check the USB or network link."))
}

fn streams(ears: &[Ear], radios: &[ReadBack]) -> Finding {
    let total = |of: fn(&Ear) -> u64| ears.iter().map(of).sum::<u64>();
    let (gaps, stalls, lost) =
        (total(|ear| ear.gaps), total(|ear| ear.stalls), total(|ear| ear.lost_samples));
    let lost_share = lost as f64 / (lost + total(|ear| ear.samples)).max(1) as f64;
    let seconds = (ears[0].samples + ears[0].lost_samples) as f64 / radios[0].sample_rate_hz;
    let text = match gaps {
        0 => format!("no gap in {seconds:.1} s"),
        _ => format!("{gaps} gaps in {seconds:.1} s, with {:.1} % of the samples", 100.0 * lost_share),
    };
    let found =
        Finding::ok("timestamps", text).with(json!({"gaps": gaps, "stalls": stalls, "lost_samples": lost}));
    const SLOW: &str =
        "Host too slow: lower --sample-rate, close other programs, and check the USB or network link.";
    if stalls > 0 {
        found.fail("The stream fell silent and was restarted: check the radio's cable and power.")
    } else if gaps > 2 || lost_share > 0.1 {
        found.fail(SLOW)
    } else if gaps > 0 {
        found.warn(SLOW)
    } else if radios.iter().any(|radio| !radio.has_timestamps) {
        Finding::skipped("timestamps", "the radio has none, so lost samples may go unnoticed")
    } else {
        found
    }
}

fn clipping(levels: &[&Level]) -> Finding {
    let loudest: Vec<_> = levels.iter().map(|level| level.loudest_dbfs()).collect();
    let found = Finding::ok("level", format!("{} while frames are sent", list_dbfs(&loudest)))
        .with(json!({"level_dbfs": loudest}));
    match levels.iter().position(|level| level.is_clipping()) {
        Some(channel) => found.fail(format!(
            "Clipping on RX {channel}: lower --rx-gain or give --rx-gain auto, lower --tx-gain, or add an attenuator."
        )),
        None => found,
    }
}
