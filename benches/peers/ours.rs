//! Our transmitter on 1500-byte frames at 54 Mb/s, with the `make` and `tx` commands of liquid.c.

use std::error::Error;
use std::fs::File;
use std::io::Write;
use thp_sdr::dsp::Numerology;
use thp_sdr::phy::Transmitter;

fn main() -> Result<(), Box<dyn Error>> {
    let args: Vec<String> = std::env::args().skip(1).collect();
    let (mut file, frames): (_, usize) = match &args[..] {
        [command, frames] if command == "tx" => (None, frames.parse()?),
        [command, path, frames] if command == "make" => (Some(File::create(path)?), frames.parse()?),
        _ => return Err("see the top of liquid.c".into()),
    };
    let mut transmitter = Transmitter::new(&Numerology::default(), 1, -14.0)?;
    let (mut body, mut out, mut samples) = ([0u8; 1496], [Vec::new()], 0);
    for frame in 0..frames {
        body[frame % body.len()] = frame as u8;
        out[0].clear();
        transmitter.wifi_frame(54, &body, frame as u8, &mut out)?;
        samples += std::hint::black_box(&out[0]).len();
        file.iter_mut().try_for_each(|file| file.write_all(bytemuck::cast_slice(&out[0])))?;
    }
    println!("{samples}");
    Ok(())
}
