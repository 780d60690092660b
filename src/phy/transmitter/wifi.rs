//! Plain 802.11a/g frames.

use super::Transmitter;
use crate::error::{require, require_within};
use crate::fec::{Scrambler, seal_with_crc32};
use crate::phy::wifi::{MAX_LENGTH, RATES, SERVICE_BYTES, Signal};
use crate::{Error, Result, Sample};

impl Transmitter {
    /// Appends a plain 802.11a/g frame to `out`, which has a vector for each antenna. The FCS is
    /// added to `body`. `scrambler_seed` should change from frame to frame.
    pub fn wifi_frame(
        &mut self,
        rate_mbps: u32,
        body: &[u8],
        scrambler_seed: u8,
        out: &mut [Vec<Sample>],
    ) -> Result<()> {
        require!(self.format.numerology.is_802_11a(), "802.11a frames need the default numerology");
        require!(out.len() == self.antennas, "{} outputs for {} antennas", out.len(), self.antennas);
        require_within("the length of an 802.11a frame's body", body.len(), 1..=MAX_LENGTH - 4)?;
        let rate = RATES.iter().find(|rate| rate.mbps == rate_mbps);
        let rate = rate.ok_or_else(|| Error::Invalid(format!("802.11a has no rate of {rate_mbps} Mb/s")))?;
        let signal = Signal { rate, length: body.len() + 4 };
        self.open(signal, out);

        self.bytes.clear();
        self.bytes.extend([&[0; SERVICE_BYTES], body, &[0; 4]].into_iter().flatten());
        seal_with_crc32(&mut self.bytes[SERVICE_BYTES..]);
        let scrambler = Scrambler::new(scrambler_seed.into());
        self.common_field(&signal.layout(), signal.symbols(), scrambler, Sample::ONE, out);
        Ok(())
    }
}
