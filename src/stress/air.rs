//! Targets for what comes over the air: samples and headers.

use super::input::Input;
use super::rig::{self, Rig, answer};
use crate::Sample;
use crate::dsp::cis_turns;
use crate::fec::crc16;
use crate::link::Terminal;
use crate::phy::{Format, Frame, Header, Receiver, Stage, Transmitter};
use crate::pipeline::Plan;
use crate::transport::feedback::udp::packet::MAX_PAYLOAD_BYTES;
use std::sync::LazyLock;

/// For each antenna, its samples.
type Signal = Vec<Vec<Sample>>;

/// A few frames of a healthy link, as user 0 had them.
pub(super) struct Scene {
    pub plan: Plan,
    pub feedback: Vec<Vec<u8>>,
    format: Format,
    /// Unused, since copying them is far quicker than making them.
    receiver: Receiver,
    terminal: Terminal,
    frames: Vec<Signal>,
    /// Which of them is the last to have brought user 0 its data whole.
    clean: usize,
    headers: Vec<Vec<u8>>,
    schedules: Vec<Vec<u8>>,
}

pub(super) static SCENES: LazyLock<[Scene; 11]> = LazyLock::new(|| {
    [
        "link = { scheme = 'plain', tx_antennas = 1, frame_symbols = 8 }",
        "link = { scheme = 'thp', frame_symbols = 8 }",
        "link = { scheme = 'thp', tx_antennas = 4, qam = 4, frame_symbols = 8 }",
        "link = { scheme = 'ostbc', tx_antennas = 3, rx_antennas = 1, frame_symbols = 8 }",
        "link = { scheme = 'mu-thp', users = 4, qam = 4, frame_symbols = 8 }",
        "link = { scheme = 'ostbc-thp', frame_symbols = 8 }",
        "link = { scheme = 'mean-thp', qam = 4, frame_symbols = 8 }",
        "link = { scheme = 'sc-thp-robust', qam = 4, frame_symbols = 8 }",
        "link = { scheme = 'auto', users = 2, frame_symbols = 8 }",
        "link = { scheme = 'auto', frame_symbols = 8 }
         ofdm = { fft_size = 128, used_carriers = 126, pilots = 2 }",
        "link = { scheme = 'mu-zf', frame_symbols = 8 }
         ofdm = { fft_size = 256, prefix_samples = 12 }",
    ]
    .map(Scene::new)
});

/// Damaged `fields`, under a valid CRC, of this length in all.
fn forge(fields: &[u8], length: usize, input: &mut Input) -> Vec<u8> {
    let mut bytes = fields.to_vec();
    bytes.resize(length.max(3) - 2, 0);
    input.damage(&mut bytes);
    bytes.extend(crc16(&bytes).to_le_bytes());
    bytes
}

impl Scene {
    fn new(flowgraph: &str) -> Self {
        let plan = rig::plan(&format!("{flowgraph}\nchannel = {{ profile = 'flat', snr_db = 45 }}"));
        let (mut rig, format) = (Rig::new(&plan), Format::new(&plan.ofdm));
        let (mut frames, mut headers, mut feedback) = (Vec::new(), vec![Vec::new(); 3], Vec::new());
        let (mut clean, mut schedules) = (None, headers.clone());
        for (index, header) in headers.iter_mut().enumerate() {
            let frames_ok = rig.users[0].terminal.counts.frames_ok;
            rig.users[0].tape = Some(vec![Vec::new(); plan.link.antennas().rx]);
            feedback.extend(rig.round_trip(&plan));
            frames.extend(rig.users[0].tape.take());
            rig.sender.job.header.write(header);
            rig.sender.job.header.write_schedule(&mut schedules[index]);
            clean = if rig.users[0].terminal.counts.frames_ok > frames_ok { Some(index) } else { clean };
        }
        let receiver = Receiver::new(&plan.ofdm, plan.link.antennas().rx).unwrap();
        let terminal = Terminal::new(&plan.link, &plan.ofdm, 0, 1);
        Self { plan, feedback, format, receiver, terminal, frames, clean: clean.unwrap(), headers, schedules }
    }

    /// A header with a valid CRC and any fields, unless they describe no possible frame.
    fn forge_header(&self, input: &mut Input) -> Option<Header> {
        let bytes = forge(input.pick::<Vec<u8>>(&self.headers), 26, input);
        let mut header = Header::read(&bytes, &self.format).ok()?;
        if let Some((_, length)) = header.schedule {
            header.read_schedule(&forge(input.pick::<Vec<u8>>(&self.schedules), length, input), &self.format);
        }
        Some(header)
    }

    /// What `write` has one transmit antenna send, as heard alike on every antenna.
    fn transmit(&self, write: impl FnOnce(&mut Transmitter, &mut Signal)) -> Signal {
        let mut signal = vec![Vec::new()];
        write(&mut Transmitter::new(&self.plan.ofdm, 1, -14.0).unwrap(), &mut signal);
        vec![signal.remove(0); self.plan.link.antennas().rx]
    }

    /// Adds to `signal`, or spoils part of it.
    fn meddle(&self, signal: &mut Signal, input: &mut Input) {
        let (length, antenna) = (signal[0].len(), input.below(signal.len()));
        let start = input.below(length + 1);
        let span = start..length.min(start + input.below(4096));
        let (value, mut addition) = (Sample::new(input.float(), input.float()), Signal::new());
        match input.below(11) {
            0 => addition.clone_from(input.pick(&self.frames)),
            1 => {
                let Some(header) = self.forge_header(input) else { return };
                addition = self.transmit(|transmitter, out| transmitter.announce(&header, out));
            }
            2 => {
                let (rate_mbps, size) = (*input.pick(&[6, 9, 12, 18, 24, 36, 48, 54]), input.below(64));
                let body = input.take(size);
                addition =
                    self.transmit(|transmitter, out| _ = transmitter.wifi_frame(rate_mbps, body, 1, out));
            }
            3 => addition = vec![vec![value; span.len().max(500)]; signal.len()],
            4 => signal[antenna][span]
                .iter_mut()
                .take(64)
                .for_each(|x| *x = Sample::new(input.float(), input.float())),
            5 => signal[antenna][span].fill(value),
            6 => signal[antenna][span].iter_mut().for_each(|x| *x *= value),
            7 => signal.iter_mut().flatten().for_each(|x| *x *= value.re),
            8 => signal.iter_mut().for_each(|samples| drop(samples.drain(span.clone()))),
            9 => {
                let turns = input.below(1 << 16) as f64 / 65_536.0;
                (0..)
                    .zip(&mut signal[antenna][span])
                    .for_each(|(n, x)| *x *= cis_turns(turns * f64::from(n)));
            }
            _ => {
                let (earlier, gain) = (signal[antenna].clone(), value.re);
                signal[antenna][start..].iter_mut().zip(earlier).for_each(|(x, echo)| *x += echo * gain);
            }
        }
        let at = *input.pick(&[length, start]);
        for (samples, added) in signal.iter_mut().zip(addition) {
            samples.resize(length.max(at + added.len()), Sample::ZERO);
            samples[at..].iter_mut().zip(added).for_each(|(x, added)| *x += added);
        }
    }
}

/// Frames, forged headers and any floats go through a receiver and a terminal. A clean frame that
/// follows them must come out.
pub fn samples(input: &[u8]) {
    let input = &mut Input(input);
    let scene = input.pick(&*SCENES);
    let (plan, clean) = (&scene.plan, &scene.frames[scene.clean]);
    let (mut receiver, mut terminal) = (scene.receiver.clone(), scene.terminal.clone());
    let [is_user, is_inspecting, has_gap] = [0; 3].map(|_| input.below(2) == 1);
    if is_user {
        receiver.listen_as(0);
    }
    receiver.set_inspecting(is_inspecting);
    let (mut messages, mut last_sound_start) = (Vec::new(), i64::MIN);
    let mut on_frame = |stage: Stage, frame: &Frame| {
        assert!(frame.cfo_hz().is_finite() && frame.snr_db().is_finite(), "JSON has no such number");
        last_sound_start = if frame.crc_ok() { frame.start_sample() } else { last_sound_start };
        answer(&mut terminal, stage, frame, &mut messages);
    };

    let mut signal = vec![Vec::new(); clean.len()];
    for _ in 0..=input.below(8) {
        scene.meddle(&mut signal, input);
    }
    receiver.push_by_stages(&signal, &mut on_frame).unwrap();
    if has_gap {
        receiver.finish_by_stages(i64::from_le_bytes(input.array()), &mut on_frame);
    }
    receiver
        .push_by_stages(&vec![vec![Sample::ZERO; 8 * plan.ofdm.fft_size]; clean.len()], &mut on_frame)
        .unwrap();
    // A start is good to a few samples.
    let clean_start = receiver.time() - 8;
    receiver.push_by_stages(clean, &mut on_frame).unwrap();
    receiver.finish_by_stages(0, &mut on_frame);

    assert!(last_sound_start >= clean_start, "the clean frame was lost");
    assert!(messages.iter().all(|message| message.len() <= MAX_PAYLOAD_BYTES));
}

/// Any bytes, with or without a valid CRC. A header that is taken must survive being written again.
pub fn header(input: &[u8]) {
    let Some((&choice, bytes)) = input.split_first() else { return };
    let format = &Input(&[choice]).pick(&*SCENES).format;
    let sealed = |bytes: &[u8]| [bytes, &crc16(bytes).to_le_bytes()].concat();
    let _ = Header::read(bytes, format);
    let Ok(header) = Header::read(&sealed(bytes), format) else { return };
    if header.schedule.is_some() {
        let (mut whole, mut again, mut written) = (header.clone(), header.clone(), Vec::new());
        whole.read_schedule(&sealed(&bytes[bytes.len().min(12)..]), format);
        whole.write_schedule(&mut written);
        again.read_schedule(&written, format);
        assert_eq!(again.layout, whole.layout);
    }
    assert!(header.frame_samples(format) < 3000 * format.numerology.symbol_samples());
    let mut written = Vec::new();
    header.write(&mut written);
    // Four streams of four layers each fit in no size class, and so cannot come over the air.
    if bytes.len() <= written.len() - 2 {
        assert_eq!(Header::read(&written, format), Ok(header));
    }
}
