//! All that a run needs to know.

use super::{RecordSettings, RunSettings};
use crate::capture::{Claims, Writer};
use crate::dsp::Numerology;
use crate::error::{require, require_within};
use crate::phy::Receiver;
use crate::radio::device;
use crate::transport::feedback::FeedbackSettings;
use crate::transport::payload::sink;
use crate::workers;
use crate::{Result, channel, link};
use std::path::PathBuf;

/// Which ends of the link run in this process.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// Both.
    Loopback,
    /// The base station.
    Tx,
    /// One user.
    Rx,
}

/// The settings of a run. `Flowgraph::plan` makes one; the fields are its tables.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Plan {
    /// Scheme, antennas and rates.
    pub link: link::Settings,
    /// The size of a symbol.
    pub ofdm: Numerology,
    /// The simulated channel, used unless `radio` names a device.
    pub channel: channel::Settings,
    /// Real radios.
    pub radio: device::Settings,
    /// What the radios can do; by default the shipped profile that matches each.
    pub hardware: Option<device::Profile>,
    /// How reports and acknowledgements travel.
    pub feedback: FeedbackSettings,
    /// Duration and payload.
    pub run: RunSettings,
    /// Recording.
    pub record: RecordSettings,
    /// The flowgraph as TOML, for the recording's metadata.
    pub(crate) flowgraph: Option<String>,
    /// Settings that take turns frame by frame in place of `link`, with the same antennas.
    pub(crate) contenders: Vec<link::Settings>,
    /// A recording in the place of the radio.
    pub(crate) play: Option<super::FileSource>,
}

impl Plan {
    /// Refuses a plan that cannot run, before any file or radio is touched.
    pub fn check(&self, role: Role) -> Result<()> {
        self.ofdm.check()?;
        self.link.check(&self.ofdm)?;
        self.contenders.iter().try_for_each(|contender| contender.check(&self.ofdm))?;
        self.run.check()?;
        self.feedback.check()?;
        self.radio.check()?;
        let antennas = self.link.antennas();
        require_within("run.user", self.run.user, 0..=antennas.users - 1)?;
        if self.is_simulated() {
            require!(
                role == Role::Loopback,
                "tx and rx need a radio: give --device or --play, or run loopback"
            );
            self.channel.check(&self.ofdm, antennas)?;
        }
        require!(
            role != Role::Loopback || self.run.output.is_none() || self.run.input.is_some(),
            "--output needs --input: the test pattern is counted, not written"
        );
        require!(
            role != Role::Tx || self.record.path.is_none() || self.has_air_uplink(),
            "tx receives nothing to record without --uplink air"
        );
        self.check_two_way(role)?;
        require!(
            self.play.is_none() || self.record.path.is_none(),
            "--play takes no --record: the samples are in a file already"
        );
        self.claims(role)?.check()
    }

    fn check_two_way(&self, role: Role) -> Result<()> {
        require!(self.run.tap.is_none() || self.play.is_none(), "--tap needs a live link, and not --play");
        require!(
            self.run.tap.is_none() || self.is_simulated() || self.feedback.key_file.is_some(),
            "on a radio --tap needs --key-file, or anyone in range could send packets into this host: \
             make one with `openssl rand -hex 32 > key`, and copy it to every end"
        );
        if !self.has_air_uplink() {
            return Ok(());
        }
        let users = self.link.antennas().users;
        let symbol_s = self.ofdm.symbol_samples() as f64 / self.ofdm.sample_rate_hz;
        let reach_s = (link::MAX_LEAD_SYMBOLS as f64 * symbol_s).min(link::MAX_LEAD_S);
        require!(
            self.run.lead_s + self.feedback.delay_s / 2.0 <= reach_s,
            "with --uplink air, a slot can be granted at most {reach_s:.3} s ahead: lower run.lead_s or feedback.delay_s"
        );
        if self.is_simulated() {
            let (longest, most) = (
                (0..users).map(|user| self.channel.delay_samples_of(user)).fold(0.0, f64::max),
                link::MAX_ROUND_TRIP_SAMPLES / 2 - 20,
            );
            require!(
                longest <= most as f64,
                "with --uplink air, channel.delay_samples can be at most {most}"
            );
            return Ok(());
        }
        let (bases, receivers) = (self.radio.transmitters(), self.radio.receivers());
        require!(
            role != Role::Loopback
                || (receivers.len() == users && !receivers.iter().any(|user| bases.contains(user))),
            "with --uplink air each user needs a radio of its own: give --tx-device, and --rx-device once for each"
        );
        require!(
            role == Role::Rx || !self.radio.finds_rx_gain(),
            "with --uplink air the base station hears nobody before the link starts: give --rx-gain in dB"
        );
        Ok(())
    }

    /// Where the base station's recording goes, if it makes one.
    pub(super) fn uplink_recording(&self, role: Role) -> Result<Option<PathBuf>> {
        let Some(path) = self.record.path.as_deref().filter(|_| self.has_air_uplink()) else {
            return Ok(None);
        };
        Ok(match role {
            Role::Rx => None,
            Role::Tx => Some(path.into()),
            Role::Loopback => {
                let [data, _] = Writer::files(path)?;
                let mut name = data.with_extension("").into_os_string();
                name.push("-uplink");
                Some(name.into())
            }
        })
    }

    /// The files that a run reads and writes.
    pub(crate) fn claims(&self, role: Role) -> Result<Claims> {
        let recording = self.record.path.as_deref().map(Writer::files).transpose()?;
        let uplink = self.uplink_recording(role)?.filter(|_| role == Role::Loopback);
        let uplink = uplink.as_deref().map(Writer::files).transpose()?;
        let outputs = self.outputs(role).into_iter().map(|(_, name)| name).filter(|name| sink::is_file(name));
        Ok(Claims::default()
            .reads(self.play.iter().flat_map(|play| &play.files), "the recording that is being played")
            .reads(self.run.input.as_ref().filter(|_| role != Role::Rx), "the input")
            .reads(&self.channel.measured, "the measured channel")
            .reads(&self.feedback.key_file, "the feedback key")
            .reads(&self.radio.hardware, "the hardware profile")
            .writes(recording.into_iter().chain(uplink).flatten(), self.record.force)
            .writes(outputs, true))
    }

    /// Each local user that has an output, and its name.
    pub(super) fn outputs(&self, role: Role) -> Vec<(usize, PathBuf)> {
        self.run.output.as_deref().map(|name| sink::outputs(name, self.local_users(role))).unwrap_or_default()
    }

    /// The receiver of one user.
    pub(crate) fn receiver(&self, user: usize) -> Result<Receiver> {
        let mut receiver = Receiver::new(&self.ofdm, self.link.antennas().rx)?;
        receiver.listen_as(user);
        receiver.set_cfo_correction(self.link.cfo_correction);
        receiver.set_live(!self.is_free_running());
        Ok(receiver)
    }

    /// The base station's receiver.
    pub(super) fn uplink_receiver(&self) -> Result<Receiver> {
        let mut receiver = Receiver::new(&self.ofdm, self.link.antennas().tx)?;
        receiver.listen_as_base();
        receiver.set_live(!self.is_free_running());
        Ok(receiver)
    }

    /// The further threads of the modulator, and of each receiver.
    pub(crate) fn workers(&self, role: Role) -> usize {
        let stages = usize::from(role != Role::Rx) + self.local_users(role).count();
        self.run.workers.unwrap_or_else(|| workers::per_stage(workers::cores(), stages))
    }

    /// Whether each user's thread also runs its channel. With no core to spare for another thread, that
    /// saves a copy of the samples and many wake-ups.
    pub(crate) fn has_channel_in_receiver(&self) -> bool {
        let is_crowded = || workers::cores() <= 2 * self.link.antennas().users;
        self.is_simulated()
            && self.is_free_running()
            && self.run.workers.map_or_else(is_crowded, |workers| workers == 0)
    }

    pub(crate) fn is_simulated(&self) -> bool {
        !self.radio.names_device() && self.play.is_none()
    }

    /// Whether the users answer on the air. To a recording they cannot.
    pub(crate) fn has_air_uplink(&self) -> bool {
        self.link.uplink == link::Uplink::Air && self.play.is_none()
    }

    /// Whether the radio waits for the host, so that a seed fixes the result.
    pub(crate) fn is_free_running(&self) -> bool {
        self.is_simulated() && !self.run.realtime || self.play.is_some()
    }

    /// The users whose receivers run in this process.
    pub(crate) fn local_users(&self, role: Role) -> std::ops::Range<usize> {
        match role {
            Role::Loopback => 0..self.link.antennas().users,
            Role::Tx => 0..0,
            Role::Rx => self.run.user..self.run.user + 1,
        }
    }

    pub(super) fn patience_s(&self) -> f64 {
        self.run.patience_s.unwrap_or(if self.is_simulated() { 5.0 } else { 30.0 })
    }
}
