//! Fields of any width in a string of bytes, least significant bit first.

/// Appends fields to bytes.
pub(crate) struct BitWriter<'a> {
    bytes: &'a mut Vec<u8>,
    /// Bits still free in the last byte.
    free: usize,
}

impl<'a> BitWriter<'a> {
    pub fn new(bytes: &'a mut Vec<u8>) -> Self {
        Self { bytes, free: 0 }
    }

    /// Appends the low `width` bits of `value`, at most 32.
    pub fn put(&mut self, value: usize, width: usize) {
        let mut value = value as u64 & ((1 << width) - 1);
        if let Some(last) = self.bytes.last_mut().filter(|_| self.free > 0) {
            *last |= (value << (8 - self.free)) as u8;
            value >>= self.free;
        }
        let new_bytes = width.saturating_sub(self.free).div_ceil(8);
        self.bytes.extend_from_slice(&value.to_le_bytes()[..new_bytes]);
        self.free = self.free + 8 * new_bytes - width;
    }

    /// Appends pairs of a value and its width.
    pub fn put_all(&mut self, fields: impl IntoIterator<Item = (usize, usize)>) {
        fields.into_iter().for_each(|(value, width)| self.put(value, width));
    }
}

/// Takes fields from bytes.
pub(crate) struct BitReader<'a> {
    bytes: &'a [u8],
    position: usize,
}

impl<'a> BitReader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0 }
    }

    /// The next `width` bits, at most 32; `None` past the end.
    pub fn take(&mut self, width: usize) -> Option<usize> {
        let bytes = self.bytes.get(self.position / 8..(self.position + width).div_ceil(8))?;
        let word = bytes.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte));
        let value = word >> (self.position % 8) & ((1 << width) - 1);
        self.position += width;
        Some(value as usize)
    }

    pub fn take_flag(&mut self) -> Option<bool> {
        self.take(1).map(|bit| bit == 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fields_are_packed_from_the_low_end() {
        let (fields, mut bytes) =
            ([(0b101, 3), (0, 0), (0x1234, 16), (1, 1), (0xF, 4), (0x7F, 7)], Vec::new());
        let mut writer = BitWriter::new(&mut bytes);
        fields.iter().for_each(|&(value, width)| writer.put(value, width));
        assert_eq!(bytes, (0b101_u32 | 0x1234 << 3 | 1 << 19 | 0xF << 20 | 0x7F << 24).to_le_bytes());
        let mut reader = BitReader::new(&bytes);
        assert!(fields.iter().all(|&(value, width)| reader.take(width) == Some(value)));
        assert_eq!(reader.take(2), None);
    }
}
