use super::*;
use crate::Sample;
use crate::channel::Profile;
use crate::dsp::{Gaussian, cis_turns};
use crate::radio::{Event, Reading};
use std::thread;

fn request(tx: usize, users: usize) -> Request {
    let (numerology, antennas) = (Numerology::default(), Antennas { tx, users, rx: 1 });
    Request { numerology, antennas, seed: 5, realtime: false, tx_power: 1.0 }
}

fn open_named(settings: &Settings, request: &Request) -> Result<Opened> {
    open(settings, request, None)
}

fn wire() -> Settings {
    Settings { profile: Profile::Awgn, snr_db: 200.0, cfo: vec![0.0], ..Default::default() }
}

fn random(count: usize, stream: u64) -> Vec<Sample> {
    let mut samples = vec![Sample::ZERO; count];
    Gaussian::new(1, stream).add_to(&mut samples, 1.0);
    samples
}

/// Reads unbroken samples onto `all`, and returns the first reading of another kind.
fn read_on(rx: &mut dyn RxStream, chunk: usize, all: &mut Vec<Sample>) -> Reading {
    let mut buffer = vec![Sample::ZERO; chunk];
    loop {
        match rx.read(&mut [&mut buffer]).unwrap() {
            Reading::Samples { time, count } => {
                assert_eq!(time, all.len() as i64);
                all.extend(&buffer[..count]);
            }
            other => return other,
        }
    }
}

fn read_to_end(mut rx: Box<dyn RxStream>, chunk: usize) -> Vec<Sample> {
    let mut all = Vec::new();
    while read_on(&mut *rx, chunk, &mut all) != Reading::End {}
    all
}

#[test]
fn bursts_arrive_at_their_times_with_silence_around_them() {
    let Opened { mut tx, mut rx, .. } =
        open_named(&Settings { delay_samples: 700.0, ..wire() }, &request(1, 1)).unwrap();
    let (burst, mut expected) = (random(1000, 0), vec![Sample::ZERO; 300_000]);
    for time in [3, 1003, 200_000] {
        tx.write(time as i64, &[&burst], true).unwrap();
        expected[time + 700..][..1000].copy_from_slice(&burst);
    }
    assert!(tx.clock().is_none() && tx.next_event().is_none());
    drop(tx);
    let received = read_to_end(rx.remove(0), 999);
    assert!((4096..4096 + 256).contains(&(received.len() - 201_700)));
    assert!(received.iter().zip(expected).all(|(a, b)| (a - b).norm() < 1e-5));
}

#[test]
fn the_samples_depend_on_the_seed_and_not_on_cuts_or_threads() {
    let settings: Settings = toml::from_str(
        "doppler_hz = 300\ncfo = [0.1, 0.2, -0.3, 1.5]\nclock_ppm = -80\ndelay_samples = 2.5\nphase_noise_hz = 50\n\
         dc_offset_db = -10\niq_gain_db = 0.5\ntx_noise_db = -30\ntx_clip_db = 8\nadc_bits = 14\ntx_spacing = 0.3",
    )
    .unwrap();
    let burst = [random(100_000, 0), random(100_000, 1)];
    let run = |seed, write_chunk: usize, read_chunk| {
        let Opened { mut tx, rx, .. } = open_named(&settings, &Request { seed, ..request(2, 2) }).unwrap();
        let readers: Vec<_> =
            rx.into_iter().map(|rx| thread::spawn(move || read_to_end(rx, read_chunk))).collect();
        for start in [17, 100_500] {
            for (index, (a, b)) in burst[0].chunks(write_chunk).zip(burst[1].chunks(write_chunk)).enumerate()
            {
                let first = index * write_chunk;
                tx.write((start + first) as i64, &[a, b], first + a.len() == 100_000).unwrap();
            }
        }
        drop(tx);
        readers.into_iter().map(|reader| reader.join().unwrap()).collect::<Vec<_>>()
    };
    let reference = run(1, 100_000, 4096);
    for (write_chunk, read_chunk) in [(1, 70_000), (333, 1), (4097, 257)] {
        assert!(run(1, write_chunk, read_chunk) == reference, "{write_chunk}, {read_chunk}");
    }
    assert!(reference[0] != reference[1] && run(2, 100_000, 4096)[0] != reference[0]);
}

#[test]
fn all_but_the_latency_can_be_read_with_no_further_write() {
    for (clock_ppm, delay_samples) in [(0.0, 0.0), (500.0, 0.0), (-500.0, 900.5)] {
        let Opened { mut tx, mut rx, .. } =
            open_named(&Settings { clock_ppm, delay_samples, ..wire() }, &request(1, 1)).unwrap();
        let (mut buffer, mut read) = (vec![Sample::ZERO; 4096], 0);
        for end in (1..2000).map(|n| n * 1001) {
            tx.write(end - 10, &[&[Sample::ONE; 10]], true).unwrap();
            let due = ((end - LATENCY_SAMPLES) as f64 + delay_samples) * (1.0 + clock_ppm * 1e-6);
            while (read as f64) < due {
                let reading = rx[0].read(&mut [&mut buffer]).unwrap();
                let Reading::Samples { count, .. } = reading else { panic!("{reading:?} before {end}") };
                read += count;
            }
        }
    }
}

#[test]
fn a_read_times_out_until_an_empty_write_moves_time_on() {
    let Opened { mut tx, mut rx, .. } = open_named(&wire(), &request(1, 1)).unwrap();
    let mut all = Vec::new();
    assert_eq!((read_on(&mut *rx[0], 100, &mut all), all.len()), (Reading::Nothing, 0));
    tx.write(1024, &[&[]], true).unwrap();
    assert_eq!((read_on(&mut *rx[0], 100, &mut all), all.len()), (Reading::Nothing, 1024));
}

#[test]
fn a_write_waits_for_a_slow_user_until_it_is_dropped() {
    let Opened { mut tx, mut rx, .. } = open_named(&wire(), &request(1, 2)).unwrap();
    let writer = thread::spawn(move || tx.write(0, &[&random(500_000, 0)], true));
    let mut all = Vec::new();
    while read_on(&mut *rx[1], 4096, &mut all) != Reading::Nothing || all.is_empty() {}
    assert!(all.len() <= FREE_RUNNING_RING_SAMPLES && !writer.is_finished());
    rx.remove(0);
    while read_on(&mut *rx[0], 4096, &mut all) != Reading::End {}
    assert!(all.len() > 500_000);
    writer.join().unwrap().unwrap();
}

#[test]
fn controls_change_each_users_offset_and_noise() {
    let Opened { mut tx, rx, controls, .. } = open_named(&wire(), &request(1, 2)).unwrap();
    controls.set_cfo(&[0.5, -2.0]).unwrap();
    controls.set_snr_db(20.0).unwrap();
    assert!(controls.set_cfo(&[1.0; 3]).is_err() && controls.set_snr_db(f64::NAN).is_err());
    assert!(controls.set_doppler_hz(-1.0).is_err() && controls.set_doppler_hz(50.0).is_ok());
    tx.write(0, &[&vec![Sample::ONE; 50_000]], true).unwrap();
    drop(tx);
    for (rx, cfo) in rx.into_iter().zip([0.5, -2.0]) {
        let errors =
            (0..50_000).zip(read_to_end(rx, 512)).map(|(n, x)| x - cis_turns(cfo * f64::from(n) / 64.0));
        let noise = errors.map(|error| error.norm_sqr()).sum::<f32>() / 50_000.0;
        assert!((noise / (0.01 * 64.0 / 52.0) - 1.0).abs() < 0.02);
    }
}

#[test]
fn misuse_is_refused() {
    let refusal = |settings, request| open_named(&settings, &request).err().unwrap().to_string();
    assert!(refusal(wire(), request(9, 1)).contains("tx_antennas is 9"));
    assert!(refusal(wire(), Request { tx_power: 0.0, ..request(1, 1) }).contains("transmit power"));
    assert!(
        refusal(Settings { measured: Some("h.npy".into()), ..wire() }, request(1, 1)).contains("not loaded")
    );
    let Opened { mut tx, mut rx, .. } = open_named(&wire(), &request(2, 1)).unwrap();
    let samples = [Sample::ONE; 10];
    assert!(
        tx.write(0, &[&samples], true).is_err() && tx.write(0, &[&samples, &samples[1..]], true).is_err()
    );
    tx.write(0, &[&samples, &samples], true).unwrap();
    assert!(tx.write(9, &[&samples, &samples], true).unwrap_err().to_string().contains("overlap"));
    assert!(rx[0].read(&mut []).is_err() && rx[0].read(&mut [&mut []]).is_err());
}

/// At 4 kS/s the smallest buffer lasts a second, which leaves a busy host room to be on time.
fn realtime(sample_rate_hz: f64) -> (Box<dyn TxStream>, Box<dyn RxStream>, Arc<dyn Clock>) {
    let numerology = Numerology { sample_rate_hz, ..Default::default() };
    let Opened { tx, mut rx, .. } =
        open_named(&wire(), &Request { numerology, realtime: true, ..request(1, 1) }).unwrap();
    let clock = tx.clock().unwrap();
    (tx, rx.remove(0), clock)
}

fn sleep_until(clock: &dyn Clock, time: i64) {
    while clock.now().unwrap() < time {
        thread::sleep(Duration::from_millis(2));
    }
}

#[test]
fn in_real_time_late_samples_are_reported_and_dropped() {
    let (mut tx, rx, clock) = realtime(4000.0);
    let reader = thread::spawn(move || read_to_end(rx, 300));
    let ones = |count| vec![Sample::ONE; count];
    sleep_until(&*clock, 50);
    tx.write(10, &[&ones(2990)], false).unwrap();
    tx.write(3000, &[&ones(100)], true).unwrap();
    assert_eq!([tx.next_event(), tx.next_event()], [Some(Event::LateBurst), None]);
    tx.write(3200, &[&ones(100)], false).unwrap();
    sleep_until(&*clock, 3500);
    tx.write(3300, &[&ones(100)], false).unwrap();
    tx.write(3400, &[&ones(3600)], true).unwrap();
    assert_eq!([tx.next_event(), tx.next_event()], [Some(Event::Underflow), None]);
    drop(tx);
    let received = reader.join().unwrap();
    assert!(clock.now().unwrap() >= received.len() as i64, "samples came before their time");
    for (times, level) in
        [(0..3200, 0.0), (3200..3300, 1.0), (3300..3500, 0.0), (6500..7000, 1.0), (7000..9000, 0.0)]
    {
        assert!(received[times.clone()].iter().all(|x| (x - level).norm() < 1e-5), "{times:?}");
    }
}

#[test]
fn in_real_time_a_late_reader_overflows_and_never_holds_up_the_writer() {
    let (mut tx, mut rx, clock) = realtime(10_000.0);
    // Three buffers' worth, more than the ring holds, and each sample tells its time.
    let ramp: Vec<_> = (4000..16_000).map(|time| Sample::from(time as f32)).collect();
    tx.write(4000, &[&ramp], false).unwrap();
    assert!(clock.now().unwrap() >= 16_000 - 4096, "the writer ran ahead of its buffer");
    let mut buffer = [Sample::ZERO; 100];
    assert_eq!(rx.read(&mut [&mut buffer]).unwrap(), Reading::Event(Event::Overflow));
    let time = loop {
        match rx.read(&mut [&mut buffer]).unwrap() {
            Reading::Samples { time, .. } => break time,
            other => assert_eq!(other, Reading::Nothing),
        }
    };
    assert!(time >= 16_000, "samples that never fitted were passed off as silence");
    sleep_until(&*clock, 16_001);
    assert_eq!(tx.next_event(), Some(Event::Underflow));
}
