//! Feeds a recording of 64-subcarrier frames to the receiver, as a program with its own samples would.
//!
//! `cargo run --release --example receive tests/release/written/thp.sigmf-meta`

use thp_sdr::capture::{ReadOptions, Reader};
use thp_sdr::dsp::Numerology;
use thp_sdr::phy::{Frame, Receiver};
use thp_sdr::{Error, Sample};

fn main() -> thp_sdr::Result<()> {
    let path = std::env::args_os().nth(1).ok_or(Error::Invalid("name a SigMF or WAV file".into()))?;
    let mut reader = Reader::open(path, &ReadOptions::default())?;
    let mut numerology = Numerology::default();
    numerology.sample_rate_hz = reader.sample_rate_hz();
    let mut receiver = Receiver::new(&numerology, reader.channels())?;

    let mut antennas = vec![[Sample::ZERO; 4096]; reader.channels()];
    while let Some(chunk) = reader.read(&mut Vec::from_iter(antennas.iter_mut().map(|room| &mut room[..])))? {
        let time = chunk.stream_position as i64;
        if time != receiver.time() {
            receiver.finish(time, print);
        }
        receiver.push(&Vec::from_iter(antennas.iter().map(|samples| &samples[..chunk.count])), print)?;
    }
    receiver.finish(0, print);
    Ok(())
}

fn print(frame: &Frame) {
    let (start, packets) = (frame.start_sample(), frame.packets().count());
    println!(
        "sample {start}: {packets} sound packets, {:.1} dB, offset {:.0} Hz",
        frame.snr_db(),
        frame.cfo_hz()
    );
}
