//! What a grant tells its user besides the slot.

use crate::link::feedback::Feedback;
use crate::phy::{BitReader, BitWriter};

/// Ranges beyond these go unmentioned, and are sent again.
const MAX_RANGES: usize = 3;

/// Replaces `bytes` with the base station's address under the key, and a receipt for the user's
/// stream. With neither, the note is empty.
pub(super) fn write(address: Option<u64>, receipt: Option<&Feedback>, bytes: &mut Vec<u8>) {
    bytes.clear();
    if address.is_none() && receipt.is_none() {
        return;
    }
    let bits = &mut BitWriter::new(bytes);
    bits.put_all([address.is_some(), receipt.is_some()].map(|is_there| (is_there.into(), 1)));
    address.inspect(|&address| bits.put_all([(address as usize, 32), ((address >> 32) as usize, 32)]));
    if let Some(receipt) = receipt {
        bits.put(receipt.sequence.into(), 16);
        let ranges = receipt.write_stream(bits, MAX_RANGES);
        receipt.write_ranges(bits, ranges);
    }
}

/// Returns the address, and whether `receipt` has been filled.
pub(super) fn read(bytes: &[u8], receipt: &mut Feedback) -> Option<(Option<u64>, bool)> {
    let bits = &mut BitReader::new(bytes);
    let (has_address, has_receipt) = (bits.take_flag()?, bits.take_flag()?);
    let address =
        if has_address { Some(bits.take(32)? as u64 | (bits.take(32)? as u64) << 32) } else { None };
    if has_receipt {
        receipt.sequence = bits.take(16)? as u16;
        let ranges = receipt.read_stream(bits)?;
        receipt.read_ranges(bits, ranges)?;
    }
    Some((address, has_receipt))
}
