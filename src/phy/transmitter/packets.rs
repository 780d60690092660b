//! One of our frames from a packet for each user, outside the closed loop.

use super::{Payload, Transmitter};
use crate::dsp::{Grid, MAX_USERS, Qam};
use crate::error::{require, require_within};
use crate::fec::{CRC_BYTES, CodeRate, TAIL_BITS};
use crate::phy::{Header, Version, max_data_symbols};
use crate::precoding::custom::{Matrix, Weights, check_weights};
use crate::precoding::schemes::custom::per_antenna;
use crate::precoding::{Layout, Precoder, Stream, subband_carriers};
use crate::{Error, Result, Sample};

/// Rounds of sounding and of training.
const ROUNDS: usize = 4;

/// What went into a frame, to hold against what a receiver makes of it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Sent {
    /// Each user's packet as it will be received: padded with zeros to fill the frame.
    pub packets: Vec<Vec<u8>>,
    /// For each data subcarrier, the QAM symbols before the precoder: users × time.
    pub symbols: Vec<Matrix>,
}

impl Transmitter {
    /// Appends one of our frames to each antenna's samples, with a packet for each user under the
    /// convolutional code. `weights` has W and B for each data subcarrier, with a layer for each
    /// user. With none, there is one user, and every antenna sends the same.
    pub fn send(
        &mut self,
        packets: &[&[u8]],
        (qam, code_rate): (Qam, CodeRate),
        weights: Option<&[Weights]>,
        out: &mut [Vec<Sample>],
    ) -> Result<Sent> {
        let (users, antennas, carriers) = (packets.len(), self.antennas, self.format.data.len());
        require!(out.len() == antennas, "there is room for {} antennas' samples, not {antennas}", out.len());
        require_within("the number of packets", users, 1..=MAX_USERS.min(antennas))?;
        require!(weights.is_some() || users == 1, "{users} users need a precoder to keep them apart");
        require!(
            CodeRate::CONVOLUTIONAL.contains(&code_rate),
            "the convolutional code has no rate {code_rate}"
        );
        let alike = vec![Weights::linear(Matrix::repeat(antennas, 1, 1.0.into())); carriers];
        let weights = weights.unwrap_or(&alike);
        check_weights(weights, carriers, antennas, users).map_err(Error::Invalid)?;

        let scheme = per_antenna(weights.iter().any(|weights| weights.b.is_some()));
        let streams =
            (0..users).map(|user| Stream { code_rate, ..Stream::new(user, 0, user, 1, qam) }).collect();
        let mut precoder = Precoder::default();
        precoder.reset(Layout { scheme, layers: users, streams, ..Layout::default() }, antennas, carriers);
        precoder.set_all_weights(weights);
        let header =
            self.header_for(&precoder, packets.iter().map(|packet| packet.len()).fold(1, usize::max))?;

        let bytes = header.packet_bytes(0, &self.format);
        let padded =
            |packet: &[u8], length| packet.iter().copied().chain(std::iter::repeat(0)).take(length).collect();
        let payloads: Vec<_> = packets
            .iter()
            .map(|packet| Payload { packets: padded(packet, bytes), ..Payload::default() })
            .collect();
        self.frame(&header, &precoder, &payloads, out);

        let symbols = self.qam_symbols(&header, &payloads);
        let packets = packets.iter().map(|packet| padded(packet, bytes - CRC_BYTES)).collect();
        Ok(Sent { packets, symbols: crate::phy::matrices(&symbols, 1.0) })
    }

    /// A frame's symbols before the precoder: the layout's rows × time.
    pub(crate) fn qam_symbols(&mut self, header: &Header, payloads: &[Payload]) -> Grid {
        let layout = &header.layout;
        let mut symbols =
            Grid::zeros(layout.rows(), layout.symbols_in(header.data_symbols), self.format.data.len());
        for (index, (coder, stream)) in self.coders.iter_mut().zip(&layout.streams).enumerate() {
            coder.load(header, index, &payloads[index], &self.format);
            coder.map(stream, 0, &mut symbols);
        }
        symbols
    }

    fn header_for(&mut self, precoder: &Precoder, bytes: usize) -> Result<Header> {
        let (layout, carriers) = (&precoder.layout, self.format.data.len());
        let symbol_bits = layout.shape(&layout.streams[0], carriers).data_bits();
        let most_symbols = max_data_symbols(&self.format.numerology);
        let most_bytes = (most_symbols * symbol_bits - TAIL_BITS) / 8 - CRC_BYTES;
        require!(
            bytes <= most_bytes,
            "a packet has {bytes} bytes, but a frame at this rate holds {most_bytes}"
        );
        let mut header = Header {
            version: Version::Two,
            tx_antennas: self.antennas,
            sounding_rounds: if self.antennas > 1 { ROUNDS } else { 0 },
            training_rounds: ROUNDS,
            data_symbols: (8 * (bytes + CRC_BYTES) + TAIL_BITS).div_ceil(symbol_bits),
            layout: layout.clone(),
            packets: [1; MAX_USERS],
            unfolded: std::array::from_fn(|subband| {
                precoder.unfolded_layers(subband_carriers(subband, carriers).start)
            }),
            ..Header::default()
        };
        header.write_schedule(&mut self.bytes);
        header.schedule = Some((Qam::Bpsk, self.bytes.len()));
        Ok(header)
    }
}
