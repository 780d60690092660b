//! The recent past of the sample stream, addressed by time.

use crate::Sample;

#[derive(Clone)]
pub(crate) struct Buffer {
    /// The time of the first sample held.
    start: i64,
    /// As plain pairs, which are copied in bulk where `Sample`s are cloned one by one.
    antennas: Vec<Vec<[f32; 2]>>,
    /// The samples from this time on are not ready to be looked at.
    held_back_from: Option<i64>,
}

impl Buffer {
    pub fn new(antennas: usize) -> Self {
        Self { start: 0, antennas: vec![Vec::new(); antennas], held_back_from: None }
    }

    pub fn antennas(&self) -> usize {
        self.antennas.len()
    }

    /// The time after the last sample held.
    pub fn received(&self) -> i64 {
        self.start + self.antennas[0].len() as i64
    }

    /// The time after the last sample that is ready.
    #[inline(always)]
    pub fn end(&self) -> i64 {
        self.held_back_from.unwrap_or(self.received())
    }

    pub fn hold_back_from(&mut self, time: Option<i64>) {
        self.held_back_from = time;
    }

    /// Forgets everything, and puts `silence` samples before `time`.
    pub fn restart(&mut self, time: i64, silence: usize) {
        (self.start, self.held_back_from) = (time - silence as i64, None);
        self.antennas.iter_mut().for_each(Vec::clear);
        self.pad_to(time);
    }

    pub fn append(&mut self, antenna: usize, samples: &[Sample]) {
        self.antennas[antenna].extend_from_slice(bytemuck::cast_slice(samples));
    }

    /// Adds silence until `time`.
    pub fn pad_to(&mut self, time: i64) {
        let length = (time.max(self.received()) - self.start) as usize;
        self.antennas.iter_mut().for_each(|samples| samples.resize(length, [0.0; 2]));
    }

    /// Lets go of what came before `time`, once that is most of what is held.
    pub fn release(&mut self, time: i64) {
        let unwanted = (time.min(self.end()) - self.start).max(0) as usize;
        if 2 * unwanted > self.antennas[0].len() {
            self.antennas.iter_mut().for_each(|samples| drop(samples.drain(..unwanted)));
            self.start += unwanted as i64;
        }
    }

    pub fn get_mut(&mut self, antenna: usize, time: i64, length: usize) -> &mut [Sample] {
        bytemuck::cast_slice_mut(&mut self.antennas[antenna][(time - self.start) as usize..][..length])
    }

    #[inline(always)]
    pub fn get(&self, antenna: usize, time: i64, length: usize) -> &[Sample] {
        bytemuck::cast_slice(&self.antennas[antenna][(time - self.start) as usize..][..length])
    }
}
