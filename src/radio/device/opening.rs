//! The device args that a USRP must get as it is opened, because no later call can set them.

use super::args::Args;
use super::plan::Plan;
use super::{Profile, Settings};

/// A B2xx's master clock, times the channels in use, stays under this.
const B2XX_MAX_CLOCK_HZ: f64 = 61.44e6;

/// The plan's args, and what the radio that answered a search with `found` needs besides.
/// Whatever the user gave stands.
pub(super) fn args(settings: &Settings, profile: Option<&Profile>, plan: &Plan, found: &Args) -> Args {
    let mut args = plan.args.clone();
    let told = |key: &str| [&plan.args, found].into_iter().find_map(|args| args.of_driver(key));
    let rate_hz = plan.sample_rate_hz;

    let clock_hz = if told("type") == Some("b200") {
        // UHD's 16 frames hold 2 ms of short packets. With more than these, four radios would
        // pass the 16 MB that Linux allows USB.
        args.or_insert("num_recv_frames", "256");
        args.or_insert("num_send_frames", "128");
        // Where twice the rate is the most that fits, UHD takes the rate itself, which leaves the
        // digital mixer no room.
        let most_hz = B2XX_MAX_CLOCK_HZ / plan.tx_channels.max(plan.rx_channels) as f64;
        let has_offset = settings.lo_offset_hz.is_some_and(|hz| hz != 0.0);
        (has_offset && (2.0..4.0).contains(&(most_hz / rate_hz))).then_some(2.0 * rate_hz)
    } else {
        let product = told("product").or(told("product0"));
        let profile = profile.cloned().or(product.map(Profile::shipped_for));
        profile
            .filter(|profile| profile.master_clocks_hz.len() > 1)
            .and_then(|it| it.master_clock_for(rate_hz))
    };
    if let Some(clock_hz) = clock_hz {
        args.or_insert("master_clock_rate", &clock_hz.to_string());
    }

    // SoapyUHD's own calls reach only the first board.
    if args.boards() > 1 {
        for (key, source) in
            [("clock_source", plan.clock_source(settings)), ("time_source", plan.time_source(settings))]
        {
            source.inspect(|source| args.or_insert(key, source));
        }
    }
    args
}
