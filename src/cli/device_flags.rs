//! The flags that name radios. Each may be given once for every radio.

use super::flags::Overrides;

#[derive(Debug, Default, clap::Args)]
#[command(next_help_heading = "Radio", about = None, long_about = None)]
pub(super) struct DeviceFlags {
    /// SoapySDR arguments of the radio, such as driver=uhd; repeat it for radios on one 10 MHz and PPS
    #[arg(id = "radio.device", long = "device", value_name = "ARGS", allow_hyphen_values = true)]
    device: Vec<String>,
    /// The transmitting radio, if it is another; repeat it likewise
    #[arg(id = "radio.tx_device", long = "tx-device", value_name = "ARGS", allow_hyphen_values = true)]
    tx_device: Vec<String>,
    /// The receiving radio, if it is another; repeat it for each user's
    #[arg(id = "radio.rx_devices", long = "rx-device", value_name = "ARGS", allow_hyphen_values = true)]
    rx_device: Vec<String>,
}

impl DeviceFlags {
    pub fn overrides(&self) -> Overrides {
        let mut overrides = Overrides::new();
        for (key, radios) in [("radio.device", &self.device), ("radio.tx_device", &self.tx_device)] {
            match &radios[..] {
                [] => {}
                // A list in the flowgraph would come before it.
                [only] => overrides.extend([
                    (key.into(), only.clone().into()),
                    (format!("{key}s"), radios[..0].to_vec().into()),
                ]),
                _ => overrides.push((format!("{key}s"), radios.clone().into())),
            }
        }
        if !self.rx_device.is_empty() {
            overrides.push(("radio.rx_devices".into(), self.rx_device.clone().into()));
        }
        overrides
    }
}
