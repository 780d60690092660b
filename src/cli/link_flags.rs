//! The flags of every command that runs or models the link.

use super::device_flags::DeviceFlags;
use super::flags::{ChannelFlags, FlowgraphFlags, Overrides, RadioFlags, SchemeFlags, flags, switch};
use crate::Result;
use crate::capture::Claims;
use crate::flowgraph::Flowgraph;
use crate::pipeline::{Plan, Role};
use toml::Value;

flags!(LinkFlags, "Run" {
    /// Signal-to-noise ratio of the simulated channel
    snr "DB" => "channel.snr_db",
    /// Exported channel estimates, as the simulated channel
    measured "FILE" => "channel.measured",
    /// Stops after this many data frames
    frames "N" => "run.frames",
    /// Stops after this much air time
    duration "SECONDS" => "run.duration_s",
    /// What rate control maximises: the sum of the users' goodputs, or of their logarithms [default: sum]
    fairness "sum|proportional" => "link.fairness",
    /// How reports and acknowledgements travel: by queue or UDP, or in slots on the air [default: wire]
    uplink "wire|air" => "link.uplink",
    /// Most bytes of channel in a report
    report_bytes "N" => "link.report_bytes",
});

#[derive(Debug, clap::Args)]
pub(super) struct LinkArgs {
    #[command(flatten)]
    flowgraph: FlowgraphFlags,
    /// Lets rate control choose constellations, code rates, layers and users
    #[arg(id = "link.adapt", long = "adapt")]
    adapt: bool,
    /// Paces the simulated radio by the clock
    #[arg(id = "run.realtime", long = "realtime")]
    realtime: bool,
    #[command(flatten)]
    pub scheme: SchemeFlags,
    #[command(flatten)]
    pub link: LinkFlags,
    #[command(flatten)]
    pub channel: ChannelFlags,
    #[command(flatten)]
    devices: DeviceFlags,
    #[command(flatten)]
    radio: RadioFlags,
}

impl LinkArgs {
    /// The flowgraph, with these flags and then `more` applied.
    pub fn load(&self, more: Overrides) -> Result<Flowgraph> {
        self.load_over(Vec::new(), more)
    }

    fn overrides(&self) -> impl Iterator<Item = (String, Value)> {
        let switches = [switch("link.adapt", self.adapt), switch("run.realtime", self.realtime)];
        let values = [
            self.scheme.overrides(),
            self.link.overrides(),
            self.channel.overrides(),
            self.devices.overrides(),
            self.radio.overrides(),
        ];
        switches.into_iter().chain(values).flatten()
    }

    /// The files of a plan that came from these flags.
    pub fn claims(&self, plan: &Plan, role: Role) -> Result<Claims> {
        Ok(self.flowgraph.claim(plan.claims(role)?))
    }

    /// As [`Self::load`], with `implied` in the place of a flowgraph if none is named.
    pub fn load_over(&self, mut implied: Overrides, more: Overrides) -> Result<Flowgraph> {
        implied.retain(|_| self.flowgraph.flowgraph.is_none());
        let overrides =
            self.overrides().filter(|(key, _)| more.iter().all(|(replaced, _)| key != replaced)).collect();
        let mut flowgraph = self.flowgraph.load([implied, overrides, more])?;
        // Flags override the file: asking for rate control sets aside the file's fixed rate.
        let link = &mut flowgraph.link;
        if self.adapt || self.scheme.scheme.as_ref().is_some_and(|_| link.adapts()) {
            link.qam = link.qam.filter(|_| self.scheme.qam.is_some());
            link.code_rate = link.code_rate.filter(|_| self.scheme.code_rate.is_some());
        } else if self.scheme.qam.is_some() || self.scheme.code_rate.is_some() {
            link.adapt = false;
        }
        Ok(flowgraph)
    }
}
