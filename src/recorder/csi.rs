//! The export of channel estimates: frames × all users' receive antennas × transmit antennas ×
//! data subcarriers.

use crate::capture::NpyWriter;
use crate::phy::Frame;
use crate::{Result, Sample};
use std::collections::VecDeque;
use std::path::Path;

/// How many frames one user may be ahead of another.
const MAX_LEAD_FRAMES: usize = 1024;

/// One receiver's part of a row.
#[derive(Debug, Clone, Default)]
pub(crate) struct Estimate {
    sequence: u16,
    /// Receive antennas, transmit antennas and subcarriers.
    shape: [usize; 3],
    values: Vec<Sample>,
}

impl Estimate {
    /// Whether a frame has a row: those with data do, whoever it is for.
    pub fn is_due(frame: &Frame) -> bool {
        frame.header.as_ref().is_none_or(|header| !header.layout.streams.is_empty())
    }

    /// Takes a frame's estimate, on the scale of the received samples, and reuses the memory.
    pub fn copy_from(&mut self, frame: &Frame) {
        let channel = &frame.channel;
        self.sequence = frame.header.as_ref().map_or(0, |header| header.sequence);
        self.shape = [channel.rows(), channel.columns(), channel.carriers()];
        self.values.clear();
        for (rx, tx) in channel.entries() {
            self.values.extend((0..channel.carriers()).map(|k| channel.get(rx, tx, k) / frame.gain));
        }
    }
}

/// Writes a row for each frame that every receiver heard. The first row fixes the shape.
pub(crate) struct EstimateWriter {
    array: NpyWriter,
    /// For each receiver, the estimates that wait for those of the others.
    waiting: Vec<VecDeque<Estimate>>,
    shape: Option<[usize; 3]>,
    misfits: u64,
}

impl EstimateWriter {
    pub fn create(path: &Path, receivers: usize, force: bool) -> Result<Self> {
        let array = NpyWriter::create(path, &[0; 3], force)?;
        Ok(Self { array, waiting: vec![VecDeque::new(); receivers], shape: None, misfits: 0 })
    }

    /// Returns the number of the row that this estimate completes, if it does.
    pub fn push(&mut self, receiver: usize, estimate: &Estimate) -> Result<Option<usize>> {
        let [rx, tx, carriers] = estimate.shape;
        if self.shape.is_none() {
            self.array.set_row_shape(&[self.waiting.len() * rx, tx, carriers])?;
        }
        if *self.shape.get_or_insert(estimate.shape) != estimate.shape {
            self.misfits += 1;
            return Ok(None);
        }
        if self.waiting[receiver].len() == MAX_LEAD_FRAMES {
            self.waiting[receiver].pop_front();
        }
        self.waiting[receiver].push_back(estimate.clone());
        let place =
            |queue: &VecDeque<Estimate>| queue.iter().rposition(|other| other.sequence == estimate.sequence);
        let Some(places) = self.waiting.iter().map(place).collect::<Option<Vec<_>>>() else {
            return Ok(None);
        };
        // What waits ahead of this frame was missed by some receiver.
        let parts = self
            .waiting
            .iter_mut()
            .zip(places)
            .filter_map(|(queue, place)| queue.drain(..=place).next_back());
        self.array.push(&parts.flat_map(|part| part.values).collect::<Vec<_>>())?;
        Ok(Some(self.array.rows() - 1))
    }

    pub fn finish(self) -> Result<()> {
        if self.misfits > 0 {
            tracing::warn!(
                "{} channel estimates are left out: their antennas are not the first one's",
                self.misfits
            );
        }
        self.array.finish().map(drop)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::capture::NpyArray;

    #[test]
    fn a_row_needs_every_user_and_their_order_does_not_matter() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("h.npy");
        let mut writer = EstimateWriter::create(&path, 2, false).unwrap();
        let value = |user: usize, sequence: u16| Sample::new(user as f32, sequence.into());
        let mut push = |user, sequence, tx| {
            let values = vec![value(user, sequence); tx];
            writer.push(user, &Estimate { sequence, shape: [1, tx, 1], values }).unwrap()
        };
        assert_eq!([push(1, 65535, 1), push(1, 0, 1), push(1, 2, 1), push(0, 65535, 2)], [None; 4]);
        assert_eq!([push(0, 0, 1), push(0, 1, 1), push(0, 2, 1)], [Some(0), None, Some(1)]);
        writer.finish().unwrap();
        let values = vec![value(0, 0), value(1, 0), value(0, 2), value(1, 2)];
        assert_eq!(NpyArray::read(&path).unwrap(), NpyArray { shape: vec![2, 2, 1, 1], values });
    }
}
