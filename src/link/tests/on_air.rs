//! Frames that the link composes, through the modem and a known channel.

use crate::Sample;
use crate::dsp::{Grid, Numerology, cis_turns, to_db};
use crate::link::{Base, Job, Settings, Terminal};
use crate::phy::{Frame, Receiver, Transmitter};
use crate::precoding::SUBBANDS;

/// Two paths from each transmit antenna to one user, with an offset of 0.3 subcarriers.
fn propagate(sent: &[Vec<Sample>], user: usize) -> Vec<Sample> {
    let mut received = vec![Sample::ZERO; sent[0].len() + 1];
    for (antenna, samples) in sent.iter().enumerate() {
        for (n, sample) in samples.iter().enumerate() {
            (0..2).for_each(|delay| received[n + delay] += sample * tap(user, antenna, delay));
        }
    }
    crate::dsp::rotate(&mut received, 0.1, 0.3 / 64.0);
    received
}

fn tap(user: usize, antenna: usize, delay: usize) -> Sample {
    cis_turns(
        (1 + user * user * 3 + antenna * antenna * (user + 2) + delay * (antenna + 5 * user)) as f64 * 0.137,
    ) * 0.7
}

/// A frame of `mu-thp` to four users, after they have reported on one.
fn precoded_job(transmitter: &mut Transmitter) -> Job {
    let (numerology, settings) =
        (Numerology::default(), Settings { scheme: "mu-thp".into(), users: Some(4), ..Settings::default() });
    let (mut base, mut job, mut message) =
        (Base::new(&settings, &numerology, None).unwrap(), Job::default(), Vec::new());
    base.compose(&mut job, 0, 0);
    for user in 0..4 {
        let mut terminal = Terminal::new(&settings, &numerology, user, 1);
        receive(transmitter, &job, user, |frame| assert!(terminal.hear_sounding(frame, &mut message)));
        base.hear(&message, 0);
    }
    base.compose(&mut job, 20_000, 20_000);
    assert_eq!(job.header.layout.streams.len(), 4);
    job
}

fn modulate(transmitter: &mut Transmitter, job: &Job) -> Vec<Vec<Sample>> {
    let mut sent = vec![Vec::new(); 4];
    transmitter.frame(&job.header, &job.precoder, &job.payloads, &mut sent);
    sent
}

fn receive(transmitter: &mut Transmitter, job: &Job, user: usize, mut check: impl FnMut(&Frame)) {
    let mut receiver = Receiver::new(&Numerology::default(), 1).unwrap();
    receiver.listen_as(user);
    receiver.set_inspecting(true);
    receiver.push(&[propagate(&modulate(transmitter, job), user)], &mut check).unwrap();
    receiver.finish(0, &mut check);
    assert_eq!(receiver.counts().headers, 1);
}

fn transmitter() -> Transmitter {
    Transmitter::new(&Numerology::default(), 4, -14.0).unwrap()
}

#[test]
fn symbols_are_folded_on_the_air_and_lost_without_the_receivers_modulo() {
    let (mut transmitter, outermost) = (transmitter(), 4.0 / 10f32.sqrt());
    let mut job = precoded_job(&mut transmitter);
    let share_outside = |grid: &Grid| {
        let values = grid.all().iter().flat_map(|block| block.re.0);
        values.clone().filter(|re| re.abs() > outermost).count() as f32 / values.count() as f32
    };
    for user in 0..4 {
        receive(&mut transmitter, &job, user, |frame| {
            assert!(frame.crc_ok() && share_outside(&frame.inspection.equalised) > 0.05, "user {user}");
        });
    }
    // A header that calls a user's layer the first one everywhere turns its modulo off.
    for user in 0..4 {
        job.header.unfolded = [1 << user; SUBBANDS];
        receive(&mut transmitter, &job, user, |frame| assert!(!frame.crc_ok(), "user {user}"));
    }
}

#[test]
fn precoded_or_not_a_frame_has_the_set_level_and_the_announced_length() {
    let mut transmitter = transmitter();
    let job = precoded_job(&mut transmitter);
    let sent = modulate(&mut transmitter, &job);
    assert!(sent.iter().all(|samples| samples.len() == job.samples));
    for field in [0..320, 320..1120, job.samples - 9600..job.samples] {
        let energy: f32 = sent.iter().flat_map(|samples| &samples[field.clone()]).map(Sample::norm_sqr).sum();
        assert!((to_db(f64::from(energy) / (4 * field.len()) as f64) + 14.0).abs() < 0.3, "{field:?}");
    }
}

#[test]
fn the_sounding_gives_the_channel() {
    let mut transmitter = transmitter();
    let job = precoded_job(&mut transmitter);
    receive(&mut transmitter, &job, 2, |frame| {
        for (carrier, k) in Numerology::default().data_indices().into_iter().enumerate() {
            let truth = |antenna| tap(2, antenna, 0) + tap(2, antenna, 1) * cis_turns(f64::from(-k) / 64.0);
            let measured = |antenna| frame.channel.get(0, antenna, carrier);
            // Up to a factor that all antennas share.
            assert!(
                (1..4).all(
                    |antenna| (measured(antenna) * truth(0) - measured(0) * truth(antenna)).norm() < 5e-3
                )
            );
        }
    });
}
