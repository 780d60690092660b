//! One stream's bytes to its QAM symbols, under either code.

use crate::dsp::Grid;
use crate::fec::{Code, Encoder, Scrambler, Shape, TAIL_BITS, ldpc, seal_with_crc32};
use crate::phy::{Format, Header};
use crate::precoding::Stream;

/// What one stream carries in a frame. Each packet has room for its CRC.
#[derive(Debug, Clone, Default)]
pub(crate) struct Payload {
    pub packets: Vec<u8>,
    /// The packets that the header's repairs name, in their order, and the code of each repair.
    pub repeats: Vec<u8>,
    pub repeat_codes: Vec<ldpc::Code>,
}

#[derive(Default)]
pub(super) struct Coder {
    fec: Code,
    bytes: Vec<u8>,
    convolutional: Encoder,
    interleaver: ldpc::Interleaver,
}

impl Coder {
    /// Encodes the payload of stream number `index`.
    pub fn load(&mut self, header: &Header, index: usize, payload: &Payload, format: &Format) {
        let (layout, stream) = (&header.layout, &header.layout.streams[index]);
        let symbols = layout.symbols_in(header.data_symbols);
        if header.fec == Code::Ldpc {
            layout.plan_interleaver(stream, format.data.len(), symbols, &mut self.interleaver);
            return self.load_blocks(header, index, payload, format);
        }
        self.bytes.clone_from(&payload.packets);
        self.bytes.chunks_mut(header.packet_bytes(index, format)).for_each(seal_with_crc32);
        let scrambler = Format::data_scrambler(header.sequence, stream.user);
        self.convolve(&layout.shape(stream, format.data.len()), symbols, scrambler);
    }

    pub fn load_convolutional(&mut self, bytes: &[u8], shape: &Shape, symbols: usize, scrambler: Scrambler) {
        bytes.clone_into(&mut self.bytes);
        self.convolve(shape, symbols, scrambler);
    }

    /// Pads, scrambles, ends and codes `bytes`.
    fn convolve(&mut self, shape: &Shape, symbols: usize, scrambler: Scrambler) {
        let length = self.bytes.len();
        self.bytes.resize((symbols * shape.data_bits()).div_ceil(8).max(length + 1), 0);
        scrambler.apply(&mut self.bytes);
        self.bytes[length] &= 0xFF << TAIL_BITS;
        self.convolutional.load(shape, &self.bytes, symbols);
        self.fec = Code::Conv;
    }

    /// Strings together the repairs, the new blocks, and filler.
    fn load_blocks(&mut self, header: &Header, index: usize, payload: &Payload, format: &Format) {
        let user = header.layout.streams[index].user;
        let mut repeats = &payload.repeats[..];
        let mut add = |packets: &[u8], sequence: u16, code: ldpc::Code, start: usize, bits: usize| {
            for packet in packets.chunks(code.message_bits() / 8) {
                packet.clone_into(&mut self.bytes);
                seal_with_crc32(&mut self.bytes);
                Format::data_scrambler(sequence, user).apply(&mut self.bytes);
                self.interleaver.put(code, &self.bytes, start, bits);
            }
        };
        for (repair, &code) in header.repairs[index].iter().zip(&payload.repeat_codes) {
            let packets;
            (packets, repeats) = repeats.split_at(repair.blocks.len() * code.message_bits() / 8);
            add(packets, header.sequence.wrapping_sub(repair.age as u16), code, repair.start, repair.bits);
        }
        let (code, bits) = header.block_code(index, format);
        add(&payload.packets, header.sequence, code, 0, bits);
        self.interleaver.pad();
        self.fec = Code::Ldpc;
    }

    /// Adds the stream's symbols, from number `first` on, to all the columns of `symbols`.
    pub fn map(&mut self, stream: &Stream, first: usize, symbols: &mut Grid) {
        match self.fec {
            Code::Conv => stream.map(&mut self.convolutional, first, symbols),
            Code::Ldpc => stream.map(&mut self.interleaver, first, symbols),
        }
    }
}
