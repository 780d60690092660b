//! Every public item of this release, used as a program might use it. If this does not compile, the
//! change breaks such programs. Made by scripts/freeze-release; never edit it.
#![allow(warnings, clippy::all)]

macro_rules! implements {
    ($type:ty: $($bounds:tt)+) => {
        const _: () = {
            const fn holds<T: $($bounds)+>() {}
            holds::<$type>()
        };
    };
}

// thp_sdr
const _: () = { use thp_sdr as _; };

// thp_sdr::Error
const _: () = { fn f(a0: std::string::String) -> thp_sdr::Error { thp_sdr::Error::Invalid(a0) } };
const _: () = { fn f(a0: std::string::String) -> thp_sdr::Error { thp_sdr::Error::Failed(a0) } };
implements!(thp_sdr::Error: std::marker::Send);
implements!(thp_sdr::Error: std::marker::Sync);
implements!(thp_sdr::Error: std::marker::Unpin);
implements!(thp_sdr::Error: std::panic::UnwindSafe);
implements!(thp_sdr::Error: std::panic::RefUnwindSafe);
implements!(thp_sdr::Error: std::fmt::Debug);
implements!(thp_sdr::Error: std::clone::Clone);
implements!(thp_sdr::Error: std::cmp::PartialEq);
implements!(thp_sdr::Error: std::cmp::Eq);
implements!(thp_sdr::Error: std::error::Error);
implements!(thp_sdr::Error: std::fmt::Display);

// thp_sdr::Result
const _: () = { fn f<T>(x: thp_sdr::Result<T>) -> std::result::Result<T, thp_sdr::Error> { x } };

// thp_sdr::Sample
const _: () = { fn f(x: thp_sdr::Sample) -> num_complex::Complex32 { x } };

// thp_sdr::capture
const _: () = { use thp_sdr::capture as _; };

// thp_sdr::capture::Annotation
const _: () = { fn f(x: &thp_sdr::capture::Annotation) -> *const i64 { &raw const x.time } };
const _: () = { fn f(x: &thp_sdr::capture::Annotation) -> *const u64 { &raw const x.count } };
const _: () = { fn f(x: &thp_sdr::capture::Annotation) -> *const std::borrow::Cow<'static, str> { &raw const x.label } };
const _: () = { fn f(x: &thp_sdr::capture::Annotation) -> *const std::option::Option<bool> { &raw const x.crc_ok } };
const _: () = { fn f(x: &thp_sdr::capture::Annotation) -> *const std::option::Option<u64> { &raw const x.length_bytes } };
const _: () = { fn f(x: &thp_sdr::capture::Annotation) -> *const std::option::Option<u64> { &raw const x.sequence } };
const _: () = { fn f(x: &thp_sdr::capture::Annotation) -> *const std::option::Option<usize> { &raw const x.user } };
const _: () = { fn f(x: &thp_sdr::capture::Annotation) -> *const std::option::Option<f32> { &raw const x.cfo_hz } };
const _: () = { fn f(x: &thp_sdr::capture::Annotation) -> *const std::option::Option<f32> { &raw const x.snr_db } };
const _: () = { fn f(a0: i64, a1: u64, a2: impl std::convert::Into<std::borrow::Cow<'static, str>>) -> thp_sdr::capture::Annotation { thp_sdr::capture::Annotation::new(a0, a1, a2) } };
implements!(thp_sdr::capture::Annotation: std::marker::Send);
implements!(thp_sdr::capture::Annotation: std::marker::Sync);
implements!(thp_sdr::capture::Annotation: std::marker::Unpin);
implements!(thp_sdr::capture::Annotation: std::panic::UnwindSafe);
implements!(thp_sdr::capture::Annotation: std::panic::RefUnwindSafe);
implements!(thp_sdr::capture::Annotation: std::fmt::Debug);
implements!(thp_sdr::capture::Annotation: std::clone::Clone);
implements!(thp_sdr::capture::Annotation: std::default::Default);
implements!(thp_sdr::capture::Annotation: std::cmp::PartialEq);
implements!(thp_sdr::capture::Annotation: serde::Serialize);

// thp_sdr::capture::Chunk
const _: () = { fn f(x: &thp_sdr::capture::Chunk) -> *const usize { &raw const x.count } };
const _: () = { fn f(x: &thp_sdr::capture::Chunk) -> *const u64 { &raw const x.file_position } };
const _: () = { fn f(x: &thp_sdr::capture::Chunk) -> *const u64 { &raw const x.stream_position } };
implements!(thp_sdr::capture::Chunk: std::marker::Send);
implements!(thp_sdr::capture::Chunk: std::marker::Sync);
implements!(thp_sdr::capture::Chunk: std::marker::Unpin);
implements!(thp_sdr::capture::Chunk: std::panic::UnwindSafe);
implements!(thp_sdr::capture::Chunk: std::panic::RefUnwindSafe);
implements!(thp_sdr::capture::Chunk: std::fmt::Debug);
implements!(thp_sdr::capture::Chunk: std::clone::Clone);
implements!(thp_sdr::capture::Chunk: std::marker::Copy);
implements!(thp_sdr::capture::Chunk: std::cmp::PartialEq);
implements!(thp_sdr::capture::Chunk: std::cmp::Eq);

// thp_sdr::capture::Format
const _: () = { const C: thp_sdr::capture::Format = thp_sdr::capture::Format::CF32; };
const _: () = { const C: thp_sdr::capture::Format = thp_sdr::capture::Format::CI16; };
implements!(thp_sdr::capture::Format: std::marker::Send);
implements!(thp_sdr::capture::Format: std::marker::Sync);
implements!(thp_sdr::capture::Format: std::marker::Unpin);
implements!(thp_sdr::capture::Format: std::panic::UnwindSafe);
implements!(thp_sdr::capture::Format: std::panic::RefUnwindSafe);
implements!(thp_sdr::capture::Format: std::fmt::Debug);
implements!(thp_sdr::capture::Format: std::clone::Clone);
implements!(thp_sdr::capture::Format: std::marker::Copy);
implements!(thp_sdr::capture::Format: std::cmp::PartialEq);
implements!(thp_sdr::capture::Format: std::cmp::Eq);
implements!(thp_sdr::capture::Format: std::str::FromStr);
const _: () = { fn f(x: <thp_sdr::capture::Format as std::str::FromStr>::Err) -> thp_sdr::Error { x } };
implements!(thp_sdr::capture::Format: std::fmt::Display);

// thp_sdr::capture::Metadata
const _: () = { fn f(a0: impl std::io::Read) -> thp_sdr::Result<thp_sdr::capture::Metadata> { thp_sdr::capture::Metadata::from_reader(a0) } };
const _: () = { fn f(a0: &thp_sdr::capture::Metadata) -> &serde_json::Map<std::string::String, serde_json::Value> { thp_sdr::capture::Metadata::global(a0) } };
const _: () = { fn f(a0: &thp_sdr::capture::Metadata) -> &[serde_json::Map<std::string::String, serde_json::Value>] { thp_sdr::capture::Metadata::captures(a0) } };
const _: () = { fn f(a0: &thp_sdr::capture::Metadata) -> &[serde_json::Map<std::string::String, serde_json::Value>] { thp_sdr::capture::Metadata::annotations(a0) } };
const _: () = { fn f(a0: &thp_sdr::capture::Metadata) -> u64 { thp_sdr::capture::Metadata::annotation_count(a0) } };
const _: () = { fn f(a0: &thp_sdr::capture::Metadata) -> std::option::Option<&str> { thp_sdr::capture::Metadata::flowgraph(a0) } };
implements!(thp_sdr::capture::Metadata: std::marker::Send);
implements!(thp_sdr::capture::Metadata: std::marker::Sync);
implements!(thp_sdr::capture::Metadata: std::marker::Unpin);
implements!(thp_sdr::capture::Metadata: std::panic::UnwindSafe);
implements!(thp_sdr::capture::Metadata: std::panic::RefUnwindSafe);
implements!(thp_sdr::capture::Metadata: std::fmt::Debug);
implements!(thp_sdr::capture::Metadata: std::clone::Clone);
implements!(thp_sdr::capture::Metadata: std::default::Default);

// thp_sdr::capture::ReadOptions
const _: () = { fn f(x: &thp_sdr::capture::ReadOptions) -> *const std::option::Option<thp_sdr::capture::Format> { &raw const x.format } };
const _: () = { fn f(x: &thp_sdr::capture::ReadOptions) -> *const std::option::Option<f64> { &raw const x.sample_rate_hz } };
const _: () = { fn f(x: &thp_sdr::capture::ReadOptions) -> *const std::option::Option<usize> { &raw const x.channels } };
const _: () = { fn f(x: &thp_sdr::capture::ReadOptions) -> *const bool { &raw const x.real_as_iq } };
const _: () = { fn f(x: &thp_sdr::capture::ReadOptions) -> *const bool { &raw const x.swap_iq } };
const _: () = { fn f(x: &thp_sdr::capture::ReadOptions) -> *const f64 { &raw const x.frequency_shift_hz } };
const _: () = { fn f(x: &thp_sdr::capture::ReadOptions) -> *const std::option::Option<f64> { &raw const x.resample_to_hz } };
const _: () = { fn f(x: &thp_sdr::capture::ReadOptions) -> *const std::option::Option<std::string::String> { &raw const x.recording } };
const _: () = { fn f(x: &thp_sdr::capture::ReadOptions) -> *const bool { &raw const x.verify_checksum } };
implements!(thp_sdr::capture::ReadOptions: std::marker::Send);
implements!(thp_sdr::capture::ReadOptions: std::marker::Sync);
implements!(thp_sdr::capture::ReadOptions: std::marker::Unpin);
implements!(thp_sdr::capture::ReadOptions: std::panic::UnwindSafe);
implements!(thp_sdr::capture::ReadOptions: std::panic::RefUnwindSafe);
implements!(thp_sdr::capture::ReadOptions: std::fmt::Debug);
implements!(thp_sdr::capture::ReadOptions: std::clone::Clone);
implements!(thp_sdr::capture::ReadOptions: std::default::Default);
implements!(thp_sdr::capture::ReadOptions: std::cmp::PartialEq);

// thp_sdr::capture::Reader
const _: () = { fn f(a0: impl std::convert::AsRef<std::path::Path>, a1: &thp_sdr::capture::ReadOptions) -> thp_sdr::Result<thp_sdr::capture::Reader> { thp_sdr::capture::Reader::open(a0, a1) } };
const _: () = { fn f(a0: impl std::io::Read + std::marker::Send + 'static, a1: &thp_sdr::capture::ReadOptions) -> thp_sdr::Result<thp_sdr::capture::Reader> { thp_sdr::capture::Reader::from_reader(a0, a1) } };
const _: () = { fn f(a0: thp_sdr::capture::Metadata, a1: impl std::io::Read + std::marker::Send + 'static, a2: u64, a3: &thp_sdr::capture::ReadOptions) -> thp_sdr::Result<thp_sdr::capture::Reader> { thp_sdr::capture::Reader::from_sigmf(a0, a1, a2, a3) } };
const _: () = { fn f(a0: &mut thp_sdr::capture::Reader, a1: &mut [&mut [thp_sdr::Sample]]) -> thp_sdr::Result<std::option::Option<thp_sdr::capture::Chunk>> { thp_sdr::capture::Reader::read(a0, a1) } };
const _: () = { fn f(a0: &thp_sdr::capture::Reader) -> f64 { thp_sdr::capture::Reader::sample_rate_hz(a0) } };
const _: () = { fn f(a0: &thp_sdr::capture::Reader) -> f64 { thp_sdr::capture::Reader::recorded_rate_hz(a0) } };
const _: () = { fn f(a0: &thp_sdr::capture::Reader) -> usize { thp_sdr::capture::Reader::channels(a0) } };
const _: () = { fn f(a0: &thp_sdr::capture::Reader) -> std::option::Option<f64> { thp_sdr::capture::Reader::frequency_hz(a0) } };
const _: () = { fn f(a0: &thp_sdr::capture::Reader) -> std::option::Option<u64> { thp_sdr::capture::Reader::length(a0) } };
const _: () = { fn f(a0: &thp_sdr::capture::Reader) -> &thp_sdr::capture::Metadata { thp_sdr::capture::Reader::metadata(a0) } };
const _: () = { fn f(a0: &thp_sdr::capture::Reader) -> &[std::string::String] { thp_sdr::capture::Reader::warnings(a0) } };
implements!(thp_sdr::capture::Reader: std::marker::Send);
implements!(thp_sdr::capture::Reader: std::marker::Unpin);

// thp_sdr::capture::WriteOptions
const _: () = { fn f(x: &thp_sdr::capture::WriteOptions) -> *const thp_sdr::capture::Format { &raw const x.format } };
const _: () = { fn f(x: &thp_sdr::capture::WriteOptions) -> *const f64 { &raw const x.sample_rate_hz } };
const _: () = { fn f(x: &thp_sdr::capture::WriteOptions) -> *const usize { &raw const x.channels } };
const _: () = { fn f(x: &thp_sdr::capture::WriteOptions) -> *const std::option::Option<f64> { &raw const x.frequency_hz } };
const _: () = { fn f(x: &thp_sdr::capture::WriteOptions) -> *const std::vec::Vec<f64> { &raw const x.rx_gain_db } };
const _: () = { fn f(x: &thp_sdr::capture::WriteOptions) -> *const std::vec::Vec<f64> { &raw const x.tx_gain_db } };
const _: () = { fn f(x: &thp_sdr::capture::WriteOptions) -> *const std::option::Option<std::string::String> { &raw const x.hardware } };
const _: () = { fn f(x: &thp_sdr::capture::WriteOptions) -> *const std::option::Option<std::string::String> { &raw const x.flowgraph } };
const _: () = { fn f(x: &thp_sdr::capture::WriteOptions) -> *const std::option::Option<std::time::SystemTime> { &raw const x.start_time } };
const _: () = { fn f(x: &thp_sdr::capture::WriteOptions) -> *const bool { &raw const x.force } };
const _: () = { fn f(a0: f64, a1: usize) -> thp_sdr::capture::WriteOptions { thp_sdr::capture::WriteOptions::new(a0, a1) } };
implements!(thp_sdr::capture::WriteOptions: std::marker::Send);
implements!(thp_sdr::capture::WriteOptions: std::marker::Sync);
implements!(thp_sdr::capture::WriteOptions: std::marker::Unpin);
implements!(thp_sdr::capture::WriteOptions: std::panic::UnwindSafe);
implements!(thp_sdr::capture::WriteOptions: std::panic::RefUnwindSafe);
implements!(thp_sdr::capture::WriteOptions: std::fmt::Debug);
implements!(thp_sdr::capture::WriteOptions: std::clone::Clone);
implements!(thp_sdr::capture::WriteOptions: std::cmp::PartialEq);

// thp_sdr::capture::Writer
const _: () = { fn f(a0: impl std::convert::AsRef<std::path::Path>, a1: &thp_sdr::capture::WriteOptions) -> thp_sdr::Result<thp_sdr::capture::Writer> { thp_sdr::capture::Writer::create(a0, a1) } };
const _: () = { fn f(a0: &mut thp_sdr::capture::Writer, a1: i64, a2: &[&[thp_sdr::Sample]]) -> thp_sdr::Result<()> { thp_sdr::capture::Writer::write(a0, a1, a2) } };
const _: () = { fn f(a0: &mut thp_sdr::capture::Writer, a1: &thp_sdr::capture::Annotation) -> thp_sdr::Result<()> { thp_sdr::capture::Writer::annotate(a0, a1) } };
const _: () = { fn f(a0: thp_sdr::capture::Writer) -> thp_sdr::Result<thp_sdr::capture::Written> { thp_sdr::capture::Writer::finish(a0) } };
implements!(thp_sdr::capture::Writer: std::marker::Send);
implements!(thp_sdr::capture::Writer: std::marker::Sync);
implements!(thp_sdr::capture::Writer: std::marker::Unpin);
implements!(thp_sdr::capture::Writer: std::panic::UnwindSafe);
implements!(thp_sdr::capture::Writer: std::panic::RefUnwindSafe);

// thp_sdr::capture::Written
const _: () = { fn f(x: &thp_sdr::capture::Written) -> *const u64 { &raw const x.samples } };
const _: () = { fn f(x: &thp_sdr::capture::Written) -> *const u64 { &raw const x.gaps } };
const _: () = { fn f(x: &thp_sdr::capture::Written) -> *const u64 { &raw const x.dropped_samples } };
const _: () = { fn f(x: &thp_sdr::capture::Written) -> *const u64 { &raw const x.clipped_values } };
const _: () = { fn f(x: &thp_sdr::capture::Written) -> *const u64 { &raw const x.annotations } };
const _: () = { fn f(x: &thp_sdr::capture::Written) -> *const u64 { &raw const x.dropped_annotations } };
implements!(thp_sdr::capture::Written: std::marker::Send);
implements!(thp_sdr::capture::Written: std::marker::Sync);
implements!(thp_sdr::capture::Written: std::marker::Unpin);
implements!(thp_sdr::capture::Written: std::panic::UnwindSafe);
implements!(thp_sdr::capture::Written: std::panic::RefUnwindSafe);
implements!(thp_sdr::capture::Written: std::fmt::Debug);
implements!(thp_sdr::capture::Written: std::clone::Clone);
implements!(thp_sdr::capture::Written: std::marker::Copy);
implements!(thp_sdr::capture::Written: std::default::Default);
implements!(thp_sdr::capture::Written: std::cmp::PartialEq);
implements!(thp_sdr::capture::Written: std::cmp::Eq);

// thp_sdr::channel
const _: () = { use thp_sdr::channel as _; };

// thp_sdr::channel::Profile
const _: () = { fn f() -> thp_sdr::channel::Profile { thp_sdr::channel::Profile::Awgn } };
const _: () = { fn f() -> thp_sdr::channel::Profile { thp_sdr::channel::Profile::Flat } };
const _: () = { fn f() -> thp_sdr::channel::Profile { thp_sdr::channel::Profile::VehicularB } };
const _: () = { fn f() -> thp_sdr::channel::Profile { thp_sdr::channel::Profile::TypicalUrban } };
const _: () = { fn f() -> thp_sdr::channel::Profile { thp_sdr::channel::Profile::Exponential } };
implements!(thp_sdr::channel::Profile: std::marker::Send);
implements!(thp_sdr::channel::Profile: std::marker::Sync);
implements!(thp_sdr::channel::Profile: std::marker::Unpin);
implements!(thp_sdr::channel::Profile: std::panic::UnwindSafe);
implements!(thp_sdr::channel::Profile: std::panic::RefUnwindSafe);
implements!(thp_sdr::channel::Profile: std::fmt::Debug);
implements!(thp_sdr::channel::Profile: std::clone::Clone);
implements!(thp_sdr::channel::Profile: std::marker::Copy);
implements!(thp_sdr::channel::Profile: std::default::Default);
implements!(thp_sdr::channel::Profile: std::cmp::PartialEq);
implements!(thp_sdr::channel::Profile: std::cmp::Eq);
implements!(thp_sdr::channel::Profile: serde::Serialize);
implements!(thp_sdr::channel::Profile: for<'de> serde::Deserialize<'de>);

// thp_sdr::channel::Settings
const _: () = { fn f(x: &thp_sdr::channel::Settings) -> *const thp_sdr::channel::Profile { &raw const x.profile } };
const _: () = { fn f(x: &thp_sdr::channel::Settings) -> *const std::option::Option<std::path::PathBuf> { &raw const x.measured } };
const _: () = { fn f(x: &thp_sdr::channel::Settings) -> *const f64 { &raw const x.measured_interval_s } };
const _: () = { fn f(x: &thp_sdr::channel::Settings) -> *const f64 { &raw const x.snr_db } };
const _: () = { fn f(x: &thp_sdr::channel::Settings) -> *const std::vec::Vec<f64> { &raw const x.cfo } };
const _: () = { fn f(x: &thp_sdr::channel::Settings) -> *const f64 { &raw const x.doppler_hz } };
const _: () = { fn f(x: &thp_sdr::channel::Settings) -> *const f64 { &raw const x.clock_ppm } };
const _: () = { fn f(x: &thp_sdr::channel::Settings) -> *const f64 { &raw const x.delay_samples } };
const _: () = { fn f(x: &thp_sdr::channel::Settings) -> *const std::option::Option<f64> { &raw const x.tx_spacing } };
const _: () = { fn f(x: &thp_sdr::channel::Settings) -> *const std::option::Option<f64> { &raw const x.rx_spacing } };
const _: () = { fn f(x: &thp_sdr::channel::Settings) -> *const f64 { &raw const x.phase_noise_hz } };
const _: () = { fn f(x: &thp_sdr::channel::Settings) -> *const std::option::Option<f64> { &raw const x.dc_offset_db } };
const _: () = { fn f(x: &thp_sdr::channel::Settings) -> *const f64 { &raw const x.iq_gain_db } };
const _: () = { fn f(x: &thp_sdr::channel::Settings) -> *const f64 { &raw const x.iq_phase_degrees } };
const _: () = { fn f(x: &thp_sdr::channel::Settings) -> *const std::option::Option<f64> { &raw const x.tx_noise_db } };
const _: () = { fn f(x: &thp_sdr::channel::Settings) -> *const std::option::Option<f64> { &raw const x.tx_clip_db } };
const _: () = { fn f(x: &thp_sdr::channel::Settings) -> *const std::option::Option<u32> { &raw const x.adc_bits } };
implements!(thp_sdr::channel::Settings: std::marker::Send);
implements!(thp_sdr::channel::Settings: std::marker::Sync);
implements!(thp_sdr::channel::Settings: std::marker::Unpin);
implements!(thp_sdr::channel::Settings: std::panic::UnwindSafe);
implements!(thp_sdr::channel::Settings: std::panic::RefUnwindSafe);
implements!(thp_sdr::channel::Settings: std::fmt::Debug);
implements!(thp_sdr::channel::Settings: std::clone::Clone);
implements!(thp_sdr::channel::Settings: std::cmp::PartialEq);
implements!(thp_sdr::channel::Settings: serde::Serialize);
implements!(thp_sdr::channel::Settings: for<'de> serde::Deserialize<'de>);
implements!(thp_sdr::channel::Settings: std::default::Default);

// thp_sdr::dsp
const _: () = { use thp_sdr::dsp as _; };

// thp_sdr::dsp::Antennas
const _: () = { fn f(x: &thp_sdr::dsp::Antennas) -> *const usize { &raw const x.tx } };
const _: () = { fn f(x: &thp_sdr::dsp::Antennas) -> *const usize { &raw const x.rx } };
const _: () = { fn f(x: &thp_sdr::dsp::Antennas) -> *const usize { &raw const x.users } };
implements!(thp_sdr::dsp::Antennas: std::marker::Send);
implements!(thp_sdr::dsp::Antennas: std::marker::Sync);
implements!(thp_sdr::dsp::Antennas: std::marker::Unpin);
implements!(thp_sdr::dsp::Antennas: std::panic::UnwindSafe);
implements!(thp_sdr::dsp::Antennas: std::panic::RefUnwindSafe);
implements!(thp_sdr::dsp::Antennas: std::fmt::Debug);
implements!(thp_sdr::dsp::Antennas: std::clone::Clone);
implements!(thp_sdr::dsp::Antennas: std::marker::Copy);
implements!(thp_sdr::dsp::Antennas: std::cmp::PartialEq);
implements!(thp_sdr::dsp::Antennas: std::cmp::Eq);
implements!(thp_sdr::dsp::Antennas: std::fmt::Display);

// thp_sdr::dsp::Numerology
const _: () = { fn f(x: &thp_sdr::dsp::Numerology) -> *const f64 { &raw const x.sample_rate_hz } };
const _: () = { fn f(x: &thp_sdr::dsp::Numerology) -> *const usize { &raw const x.fft_size } };
const _: () = { fn f(x: &thp_sdr::dsp::Numerology) -> *const std::option::Option<usize> { &raw const x.prefix_samples } };
const _: () = { fn f(x: &thp_sdr::dsp::Numerology) -> *const std::option::Option<usize> { &raw const x.used_carriers } };
const _: () = { fn f(x: &thp_sdr::dsp::Numerology) -> *const std::option::Option<usize> { &raw const x.pilots } };
implements!(thp_sdr::dsp::Numerology: std::marker::Send);
implements!(thp_sdr::dsp::Numerology: std::marker::Sync);
implements!(thp_sdr::dsp::Numerology: std::marker::Unpin);
implements!(thp_sdr::dsp::Numerology: std::panic::UnwindSafe);
implements!(thp_sdr::dsp::Numerology: std::panic::RefUnwindSafe);
implements!(thp_sdr::dsp::Numerology: std::fmt::Debug);
implements!(thp_sdr::dsp::Numerology: std::clone::Clone);
implements!(thp_sdr::dsp::Numerology: std::cmp::PartialEq);
implements!(thp_sdr::dsp::Numerology: serde::Serialize);
implements!(thp_sdr::dsp::Numerology: for<'de> serde::Deserialize<'de>);
implements!(thp_sdr::dsp::Numerology: std::default::Default);

// thp_sdr::dsp::Qam
const _: () = { fn f() -> thp_sdr::dsp::Qam { thp_sdr::dsp::Qam::Bpsk } };
const _: () = { fn f() -> thp_sdr::dsp::Qam { thp_sdr::dsp::Qam::Qpsk } };
const _: () = { fn f() -> thp_sdr::dsp::Qam { thp_sdr::dsp::Qam::Qam16 } };
const _: () = { fn f() -> thp_sdr::dsp::Qam { thp_sdr::dsp::Qam::Qam64 } };
const _: () = { fn f() -> thp_sdr::dsp::Qam { thp_sdr::dsp::Qam::Qam256 } };
const _: () = { const fn f(a0: thp_sdr::dsp::Qam) -> usize { thp_sdr::dsp::Qam::bits(a0) } };
implements!(thp_sdr::dsp::Qam: std::marker::Send);
implements!(thp_sdr::dsp::Qam: std::marker::Sync);
implements!(thp_sdr::dsp::Qam: std::marker::Unpin);
implements!(thp_sdr::dsp::Qam: std::panic::UnwindSafe);
implements!(thp_sdr::dsp::Qam: std::panic::RefUnwindSafe);
implements!(thp_sdr::dsp::Qam: std::fmt::Debug);
implements!(thp_sdr::dsp::Qam: std::clone::Clone);
implements!(thp_sdr::dsp::Qam: std::marker::Copy);
implements!(thp_sdr::dsp::Qam: std::cmp::PartialEq);
implements!(thp_sdr::dsp::Qam: std::cmp::Eq);
implements!(thp_sdr::dsp::Qam: std::cmp::PartialOrd);
implements!(thp_sdr::dsp::Qam: std::cmp::Ord);
implements!(thp_sdr::dsp::Qam: serde::Serialize);
implements!(thp_sdr::dsp::Qam: for<'de> serde::Deserialize<'de>);
implements!(u32: std::convert::From<thp_sdr::dsp::Qam>);
implements!(thp_sdr::dsp::Qam: std::convert::TryFrom<u32>);
const _: () = { fn f(x: <thp_sdr::dsp::Qam as std::convert::TryFrom<u32>>::Error) -> std::string::String { x } };
implements!(thp_sdr::dsp::Qam: std::fmt::Display);

// thp_sdr::fec
const _: () = { use thp_sdr::fec as _; };

// thp_sdr::fec::CodeRate
const _: () = { fn f() -> thp_sdr::fec::CodeRate { thp_sdr::fec::CodeRate::Half } };
const _: () = { fn f() -> thp_sdr::fec::CodeRate { thp_sdr::fec::CodeRate::TwoThirds } };
const _: () = { fn f() -> thp_sdr::fec::CodeRate { thp_sdr::fec::CodeRate::ThreeQuarters } };
const _: () = { fn f() -> thp_sdr::fec::CodeRate { thp_sdr::fec::CodeRate::FiveSixths } };
implements!(thp_sdr::fec::CodeRate: std::marker::Send);
implements!(thp_sdr::fec::CodeRate: std::marker::Sync);
implements!(thp_sdr::fec::CodeRate: std::marker::Unpin);
implements!(thp_sdr::fec::CodeRate: std::panic::UnwindSafe);
implements!(thp_sdr::fec::CodeRate: std::panic::RefUnwindSafe);
implements!(thp_sdr::fec::CodeRate: std::fmt::Debug);
implements!(thp_sdr::fec::CodeRate: std::clone::Clone);
implements!(thp_sdr::fec::CodeRate: std::marker::Copy);
implements!(thp_sdr::fec::CodeRate: std::cmp::PartialEq);
implements!(thp_sdr::fec::CodeRate: std::cmp::Eq);
implements!(thp_sdr::fec::CodeRate: std::cmp::PartialOrd);
implements!(thp_sdr::fec::CodeRate: std::cmp::Ord);
implements!(thp_sdr::fec::CodeRate: serde::Serialize);
implements!(thp_sdr::fec::CodeRate: for<'de> serde::Deserialize<'de>);
implements!(thp_sdr::fec::CodeRate: std::fmt::Display);

// thp_sdr::flowgraph
const _: () = { use thp_sdr::flowgraph as _; };

// thp_sdr::flowgraph::Flowgraph
const _: () = { fn f(x: &thp_sdr::flowgraph::Flowgraph) -> *const u32 { &raw const x.version } };
const _: () = { fn f(x: &thp_sdr::flowgraph::Flowgraph) -> *const thp_sdr::link::Settings { &raw const x.link } };
const _: () = { fn f(x: &thp_sdr::flowgraph::Flowgraph) -> *const thp_sdr::dsp::Numerology { &raw const x.ofdm } };
const _: () = { fn f(x: &thp_sdr::flowgraph::Flowgraph) -> *const thp_sdr::channel::Settings { &raw const x.channel } };
const _: () = { fn f(x: &thp_sdr::flowgraph::Flowgraph) -> *const thp_sdr::radio::device::Settings { &raw const x.radio } };
const _: () = { fn f(x: &thp_sdr::flowgraph::Flowgraph) -> *const thp_sdr::pipeline::FeedbackSettings { &raw const x.feedback } };
const _: () = { fn f(x: &thp_sdr::flowgraph::Flowgraph) -> *const thp_sdr::pipeline::RunSettings { &raw const x.run } };
const _: () = { fn f(x: &thp_sdr::flowgraph::Flowgraph) -> *const thp_sdr::pipeline::RecordSettings { &raw const x.record } };
const _: () = { fn f(x: &thp_sdr::flowgraph::Flowgraph) -> *const thp_sdr::pipeline::CompareSettings { &raw const x.compare } };
const _: () = { fn f(x: &thp_sdr::flowgraph::Flowgraph) -> *const thp_sdr::sweep::Settings { &raw const x.sweep } };
const _: () = { fn f(a0: &thp_sdr::flowgraph::Flowgraph) -> thp_sdr::Result<std::vec::Vec<thp_sdr::sweep::Experiment>> { thp_sdr::flowgraph::Flowgraph::experiments(a0) } };
const _: () = { fn f(a0: impl std::convert::AsRef<std::path::Path>) -> thp_sdr::Result<thp_sdr::flowgraph::Flowgraph> { thp_sdr::flowgraph::Flowgraph::load(a0) } };
const _: () = { fn f(a0: &str) -> thp_sdr::Result<thp_sdr::flowgraph::Flowgraph> { thp_sdr::flowgraph::Flowgraph::parse(a0) } };
const _: () = { fn f(a0: &thp_sdr::flowgraph::Flowgraph) -> thp_sdr::Result<std::string::String> { thp_sdr::flowgraph::Flowgraph::to_toml(a0) } };
const _: () = { fn f(a0: &thp_sdr::flowgraph::Flowgraph) -> thp_sdr::Result<thp_sdr::pipeline::Plan> { thp_sdr::flowgraph::Flowgraph::plan(a0) } };
implements!(thp_sdr::flowgraph::Flowgraph: std::marker::Send);
implements!(thp_sdr::flowgraph::Flowgraph: std::marker::Sync);
implements!(thp_sdr::flowgraph::Flowgraph: std::marker::Unpin);
implements!(thp_sdr::flowgraph::Flowgraph: std::panic::UnwindSafe);
implements!(thp_sdr::flowgraph::Flowgraph: std::panic::RefUnwindSafe);
implements!(thp_sdr::flowgraph::Flowgraph: std::fmt::Debug);
implements!(thp_sdr::flowgraph::Flowgraph: std::clone::Clone);
implements!(thp_sdr::flowgraph::Flowgraph: std::cmp::PartialEq);
implements!(thp_sdr::flowgraph::Flowgraph: serde::Serialize);
implements!(thp_sdr::flowgraph::Flowgraph: for<'de> serde::Deserialize<'de>);
implements!(thp_sdr::flowgraph::Flowgraph: std::default::Default);

// thp_sdr::link
const _: () = { use thp_sdr::link as _; };

// thp_sdr::link::Settings
const _: () = { fn f(x: &thp_sdr::link::Settings) -> *const std::string::String { &raw const x.scheme } };
const _: () = { fn f(x: &thp_sdr::link::Settings) -> *const std::option::Option<usize> { &raw const x.tx_antennas } };
const _: () = { fn f(x: &thp_sdr::link::Settings) -> *const std::option::Option<usize> { &raw const x.rx_antennas } };
const _: () = { fn f(x: &thp_sdr::link::Settings) -> *const std::option::Option<usize> { &raw const x.users } };
const _: () = { fn f(x: &thp_sdr::link::Settings) -> *const std::option::Option<thp_sdr::dsp::Qam> { &raw const x.qam } };
const _: () = { fn f(x: &thp_sdr::link::Settings) -> *const std::option::Option<thp_sdr::fec::CodeRate> { &raw const x.code_rate } };
const _: () = { fn f(x: &thp_sdr::link::Settings) -> *const bool { &raw const x.adapt } };
const _: () = { fn f(x: &thp_sdr::link::Settings) -> *const std::option::Option<thp_sdr::precoding::Ordering> { &raw const x.ordering } };
const _: () = { fn f(x: &thp_sdr::link::Settings) -> *const std::option::Option<thp_sdr::precoding::Criterion> { &raw const x.criterion } };
const _: () = { fn f(x: &thp_sdr::link::Settings) -> *const std::option::Option<bool> { &raw const x.prediction } };
const _: () = { fn f(x: &thp_sdr::link::Settings) -> *const std::option::Option<thp_sdr::precoding::BlockCode> { &raw const x.block_code } };
const _: () = { fn f(x: &thp_sdr::link::Settings) -> *const usize { &raw const x.subcarrier_sets } };
const _: () = { fn f(x: &thp_sdr::link::Settings) -> *const f64 { &raw const x.power_floor } };
const _: () = { fn f(x: &thp_sdr::link::Settings) -> *const bool { &raw const x.cfo_correction } };
const _: () = { fn f(x: &thp_sdr::link::Settings) -> *const std::option::Option<usize> { &raw const x.frame_symbols } };
const _: () = { fn f(x: &thp_sdr::link::Settings) -> *const usize { &raw const x.packet_bytes } };
const _: () = { fn f(x: &thp_sdr::link::Settings) -> *const f64 { &raw const x.level_dbfs } };
const _: () = { fn f(x: &thp_sdr::link::Settings) -> *const std::option::Option<usize> { &raw const x.report_bytes } };
const _: () = { fn f(x: &thp_sdr::link::Settings) -> *const std::option::Option<f64> { &raw const x.report_lifetime_s } };
const _: () = { fn f(a0: &thp_sdr::link::Settings) -> thp_sdr::dsp::Antennas { thp_sdr::link::Settings::antennas(a0) } };
implements!(thp_sdr::link::Settings: std::marker::Send);
implements!(thp_sdr::link::Settings: std::marker::Sync);
implements!(thp_sdr::link::Settings: std::marker::Unpin);
implements!(thp_sdr::link::Settings: std::panic::UnwindSafe);
implements!(thp_sdr::link::Settings: std::panic::RefUnwindSafe);
implements!(thp_sdr::link::Settings: std::fmt::Debug);
implements!(thp_sdr::link::Settings: std::clone::Clone);
implements!(thp_sdr::link::Settings: std::cmp::PartialEq);
implements!(thp_sdr::link::Settings: serde::Serialize);
implements!(thp_sdr::link::Settings: for<'de> serde::Deserialize<'de>);
implements!(thp_sdr::link::Settings: std::default::Default);

// thp_sdr::phy
const _: () = { use thp_sdr::phy as _; };

// thp_sdr::phy::Counts
const _: () = { fn f(x: &thp_sdr::phy::Counts) -> *const u64 { &raw const x.false_starts } };
const _: () = { fn f(x: &thp_sdr::phy::Counts) -> *const u64 { &raw const x.detections } };
const _: () = { fn f(x: &thp_sdr::phy::Counts) -> *const u64 { &raw const x.headers } };
const _: () = { fn f(x: &thp_sdr::phy::Counts) -> *const u64 { &raw const x.addressed } };
const _: () = { fn f(x: &thp_sdr::phy::Counts) -> *const u64 { &raw const x.payloads } };
implements!(thp_sdr::phy::Counts: std::marker::Send);
implements!(thp_sdr::phy::Counts: std::marker::Sync);
implements!(thp_sdr::phy::Counts: std::marker::Unpin);
implements!(thp_sdr::phy::Counts: std::panic::UnwindSafe);
implements!(thp_sdr::phy::Counts: std::panic::RefUnwindSafe);
implements!(thp_sdr::phy::Counts: std::fmt::Debug);
implements!(thp_sdr::phy::Counts: std::clone::Clone);
implements!(thp_sdr::phy::Counts: std::marker::Copy);
implements!(thp_sdr::phy::Counts: std::default::Default);
implements!(thp_sdr::phy::Counts: std::cmp::PartialEq);
implements!(thp_sdr::phy::Counts: std::cmp::Eq);
implements!(thp_sdr::phy::Counts: serde::Serialize);

// thp_sdr::phy::Frame
const _: () = { fn f(a0: &thp_sdr::phy::Frame) -> i64 { thp_sdr::phy::Frame::start_sample(a0) } };
const _: () = { fn f(a0: &thp_sdr::phy::Frame) -> usize { thp_sdr::phy::Frame::samples(a0) } };
const _: () = { fn f(a0: &thp_sdr::phy::Frame) -> f64 { thp_sdr::phy::Frame::cfo_hz(a0) } };
const _: () = { fn f(a0: &thp_sdr::phy::Frame) -> f64 { thp_sdr::phy::Frame::snr_db(a0) } };
const _: () = { fn f(a0: &thp_sdr::phy::Frame) -> std::option::Option<u32> { thp_sdr::phy::Frame::wifi_rate_mbps(a0) } };
const _: () = { fn f(a0: &thp_sdr::phy::Frame) -> &[u8] { thp_sdr::phy::Frame::payload(a0) } };
const _: () = { fn f(a0: &thp_sdr::phy::Frame) -> bool { thp_sdr::phy::Frame::crc_ok(a0) } };
const _: () = { fn f(a0: &thp_sdr::phy::Frame) -> impl std::iter::Iterator<Item = &[u8]> { thp_sdr::phy::Frame::packets(a0) } };
implements!(thp_sdr::phy::Frame: std::marker::Send);
implements!(thp_sdr::phy::Frame: std::marker::Sync);
implements!(thp_sdr::phy::Frame: std::marker::Unpin);
implements!(thp_sdr::phy::Frame: std::panic::UnwindSafe);
implements!(thp_sdr::phy::Frame: std::panic::RefUnwindSafe);
implements!(thp_sdr::phy::Frame: std::fmt::Debug);
implements!(thp_sdr::phy::Frame: std::clone::Clone);
implements!(thp_sdr::phy::Frame: std::default::Default);

// thp_sdr::phy::Receiver
const _: () = { fn f(a0: &thp_sdr::dsp::Numerology, a1: usize) -> thp_sdr::Result<thp_sdr::phy::Receiver> { thp_sdr::phy::Receiver::new(a0, a1) } };
const _: () = { fn f(a0: &mut thp_sdr::phy::Receiver, a1: usize) { thp_sdr::phy::Receiver::listen_as(a0, a1) } };
const _: () = { fn f(a0: &mut thp_sdr::phy::Receiver, a1: bool) { thp_sdr::phy::Receiver::set_cfo_correction(a0, a1) } };
const _: () = { fn f(a0: &thp_sdr::phy::Receiver) -> thp_sdr::phy::Counts { thp_sdr::phy::Receiver::counts(a0) } };
const _: () = { fn f(a0: &thp_sdr::phy::Receiver) -> i64 { thp_sdr::phy::Receiver::time(a0) } };
const _: () = { fn f(a0: &mut thp_sdr::phy::Receiver, a1: &[impl std::convert::AsRef<[thp_sdr::Sample]>], a2: impl std::ops::FnMut(&thp_sdr::phy::Frame)) -> thp_sdr::Result<()> { thp_sdr::phy::Receiver::push(a0, a1, a2) } };
const _: () = { fn f(a0: &mut thp_sdr::phy::Receiver, a1: i64, a2: impl std::ops::FnMut(&thp_sdr::phy::Frame)) { thp_sdr::phy::Receiver::finish(a0, a1, a2) } };
implements!(thp_sdr::phy::Receiver: std::marker::Send);
implements!(thp_sdr::phy::Receiver: std::marker::Sync);
implements!(thp_sdr::phy::Receiver: std::marker::Unpin);
implements!(thp_sdr::phy::Receiver: std::clone::Clone);

// thp_sdr::phy::Transmitter
const _: () = { fn f(a0: &thp_sdr::dsp::Numerology, a1: usize, a2: f64) -> thp_sdr::Result<thp_sdr::phy::Transmitter> { thp_sdr::phy::Transmitter::new(a0, a1, a2) } };
const _: () = { fn f(a0: &mut thp_sdr::phy::Transmitter, a1: u32, a2: &[u8], a3: u8, a4: &mut [std::vec::Vec<thp_sdr::Sample>]) -> thp_sdr::Result<()> { thp_sdr::phy::Transmitter::wifi_frame(a0, a1, a2, a3, a4) } };
implements!(thp_sdr::phy::Transmitter: std::marker::Send);
implements!(thp_sdr::phy::Transmitter: std::marker::Sync);
implements!(thp_sdr::phy::Transmitter: std::marker::Unpin);

// thp_sdr::pipeline
const _: () = { use thp_sdr::pipeline as _; };

// thp_sdr::pipeline::Axis
const _: () = { fn f() -> thp_sdr::pipeline::Axis { thp_sdr::pipeline::Axis::Snr } };
const _: () = { fn f() -> thp_sdr::pipeline::Axis { thp_sdr::pipeline::Axis::Doppler } };
const _: () = { fn f() -> thp_sdr::pipeline::Axis { thp_sdr::pipeline::Axis::ReportBytes } };
implements!(thp_sdr::pipeline::Axis: std::marker::Send);
implements!(thp_sdr::pipeline::Axis: std::marker::Sync);
implements!(thp_sdr::pipeline::Axis: std::marker::Unpin);
implements!(thp_sdr::pipeline::Axis: std::panic::UnwindSafe);
implements!(thp_sdr::pipeline::Axis: std::panic::RefUnwindSafe);
implements!(thp_sdr::pipeline::Axis: std::fmt::Debug);
implements!(thp_sdr::pipeline::Axis: std::clone::Clone);
implements!(thp_sdr::pipeline::Axis: std::marker::Copy);
implements!(thp_sdr::pipeline::Axis: std::cmp::PartialEq);
implements!(thp_sdr::pipeline::Axis: std::cmp::Eq);
implements!(thp_sdr::pipeline::Axis: serde::Serialize);
implements!(thp_sdr::pipeline::Axis: for<'de> serde::Deserialize<'de>);

// thp_sdr::pipeline::CompareSettings
const _: () = { fn f(x: &thp_sdr::pipeline::CompareSettings) -> *const std::vec::Vec<std::string::String> { &raw const x.schemes } };
const _: () = { fn f(x: &thp_sdr::pipeline::CompareSettings) -> *const thp_sdr::pipeline::Axis { &raw const x.against } };
const _: () = { fn f(x: &thp_sdr::pipeline::CompareSettings) -> *const std::vec::Vec<f64> { &raw const x.values } };
const _: () = { fn f(x: &thp_sdr::pipeline::CompareSettings) -> *const u64 { &raw const x.seeds } };
implements!(thp_sdr::pipeline::CompareSettings: std::marker::Send);
implements!(thp_sdr::pipeline::CompareSettings: std::marker::Sync);
implements!(thp_sdr::pipeline::CompareSettings: std::marker::Unpin);
implements!(thp_sdr::pipeline::CompareSettings: std::panic::UnwindSafe);
implements!(thp_sdr::pipeline::CompareSettings: std::panic::RefUnwindSafe);
implements!(thp_sdr::pipeline::CompareSettings: std::fmt::Debug);
implements!(thp_sdr::pipeline::CompareSettings: std::clone::Clone);
implements!(thp_sdr::pipeline::CompareSettings: std::cmp::PartialEq);
implements!(thp_sdr::pipeline::CompareSettings: serde::Serialize);
implements!(thp_sdr::pipeline::CompareSettings: for<'de> serde::Deserialize<'de>);
implements!(thp_sdr::pipeline::CompareSettings: std::default::Default);

// thp_sdr::pipeline::FeedbackSettings
const _: () = { fn f(x: &thp_sdr::pipeline::FeedbackSettings) -> *const std::option::Option<std::string::String> { &raw const x.address } };
const _: () = { fn f(x: &thp_sdr::pipeline::FeedbackSettings) -> *const std::option::Option<std::path::PathBuf> { &raw const x.key_file } };
const _: () = { fn f(x: &thp_sdr::pipeline::FeedbackSettings) -> *const f64 { &raw const x.delay_s } };
const _: () = { fn f(x: &thp_sdr::pipeline::FeedbackSettings) -> *const f64 { &raw const x.loss } };
const _: () = { fn f(x: &thp_sdr::pipeline::FeedbackSettings) -> *const std::option::Option<[f64; 2]> { &raw const x.outage_s } };
implements!(thp_sdr::pipeline::FeedbackSettings: std::marker::Send);
implements!(thp_sdr::pipeline::FeedbackSettings: std::marker::Sync);
implements!(thp_sdr::pipeline::FeedbackSettings: std::marker::Unpin);
implements!(thp_sdr::pipeline::FeedbackSettings: std::panic::UnwindSafe);
implements!(thp_sdr::pipeline::FeedbackSettings: std::panic::RefUnwindSafe);
implements!(thp_sdr::pipeline::FeedbackSettings: std::fmt::Debug);
implements!(thp_sdr::pipeline::FeedbackSettings: std::clone::Clone);
implements!(thp_sdr::pipeline::FeedbackSettings: std::cmp::PartialEq);
implements!(thp_sdr::pipeline::FeedbackSettings: serde::Serialize);
implements!(thp_sdr::pipeline::FeedbackSettings: for<'de> serde::Deserialize<'de>);
implements!(thp_sdr::pipeline::FeedbackSettings: std::default::Default);

// thp_sdr::pipeline::Plan
const _: () = { fn f(x: &thp_sdr::pipeline::Plan) -> *const thp_sdr::link::Settings { &raw const x.link } };
const _: () = { fn f(x: &thp_sdr::pipeline::Plan) -> *const thp_sdr::dsp::Numerology { &raw const x.ofdm } };
const _: () = { fn f(x: &thp_sdr::pipeline::Plan) -> *const thp_sdr::channel::Settings { &raw const x.channel } };
const _: () = { fn f(x: &thp_sdr::pipeline::Plan) -> *const thp_sdr::radio::device::Settings { &raw const x.radio } };
const _: () = { fn f(x: &thp_sdr::pipeline::Plan) -> *const std::option::Option<thp_sdr::radio::device::Profile> { &raw const x.hardware } };
const _: () = { fn f(x: &thp_sdr::pipeline::Plan) -> *const thp_sdr::pipeline::FeedbackSettings { &raw const x.feedback } };
const _: () = { fn f(x: &thp_sdr::pipeline::Plan) -> *const thp_sdr::pipeline::RunSettings { &raw const x.run } };
const _: () = { fn f(x: &thp_sdr::pipeline::Plan) -> *const thp_sdr::pipeline::RecordSettings { &raw const x.record } };
const _: () = { fn f(a0: &thp_sdr::pipeline::Plan, a1: thp_sdr::pipeline::Role) -> thp_sdr::Result<()> { thp_sdr::pipeline::Plan::check(a0, a1) } };
implements!(thp_sdr::pipeline::Plan: std::marker::Send);
implements!(thp_sdr::pipeline::Plan: std::marker::Sync);
implements!(thp_sdr::pipeline::Plan: std::marker::Unpin);
implements!(thp_sdr::pipeline::Plan: std::panic::UnwindSafe);
implements!(thp_sdr::pipeline::Plan: std::panic::RefUnwindSafe);
implements!(thp_sdr::pipeline::Plan: std::fmt::Debug);
implements!(thp_sdr::pipeline::Plan: std::clone::Clone);
implements!(thp_sdr::pipeline::Plan: std::default::Default);

// thp_sdr::pipeline::RecordSettings
const _: () = { fn f(x: &thp_sdr::pipeline::RecordSettings) -> *const std::option::Option<std::path::PathBuf> { &raw const x.path } };
const _: () = { fn f(x: &thp_sdr::pipeline::RecordSettings) -> *const std::option::Option<std::string::String> { &raw const x.format } };
const _: () = { fn f(x: &thp_sdr::pipeline::RecordSettings) -> *const bool { &raw const x.force } };
implements!(thp_sdr::pipeline::RecordSettings: std::marker::Send);
implements!(thp_sdr::pipeline::RecordSettings: std::marker::Sync);
implements!(thp_sdr::pipeline::RecordSettings: std::marker::Unpin);
implements!(thp_sdr::pipeline::RecordSettings: std::panic::UnwindSafe);
implements!(thp_sdr::pipeline::RecordSettings: std::panic::RefUnwindSafe);
implements!(thp_sdr::pipeline::RecordSettings: std::fmt::Debug);
implements!(thp_sdr::pipeline::RecordSettings: std::clone::Clone);
implements!(thp_sdr::pipeline::RecordSettings: std::default::Default);
implements!(thp_sdr::pipeline::RecordSettings: std::cmp::PartialEq);
implements!(thp_sdr::pipeline::RecordSettings: serde::Serialize);
implements!(thp_sdr::pipeline::RecordSettings: for<'de> serde::Deserialize<'de>);

// thp_sdr::pipeline::Role
const _: () = { fn f() -> thp_sdr::pipeline::Role { thp_sdr::pipeline::Role::Loopback } };
const _: () = { fn f() -> thp_sdr::pipeline::Role { thp_sdr::pipeline::Role::Tx } };
const _: () = { fn f() -> thp_sdr::pipeline::Role { thp_sdr::pipeline::Role::Rx } };
implements!(thp_sdr::pipeline::Role: std::marker::Send);
implements!(thp_sdr::pipeline::Role: std::marker::Sync);
implements!(thp_sdr::pipeline::Role: std::marker::Unpin);
implements!(thp_sdr::pipeline::Role: std::panic::UnwindSafe);
implements!(thp_sdr::pipeline::Role: std::panic::RefUnwindSafe);
implements!(thp_sdr::pipeline::Role: std::fmt::Debug);
implements!(thp_sdr::pipeline::Role: std::clone::Clone);
implements!(thp_sdr::pipeline::Role: std::marker::Copy);
implements!(thp_sdr::pipeline::Role: std::cmp::PartialEq);
implements!(thp_sdr::pipeline::Role: std::cmp::Eq);

// thp_sdr::pipeline::RunSettings
const _: () = { fn f(x: &thp_sdr::pipeline::RunSettings) -> *const u64 { &raw const x.seed } };
const _: () = { fn f(x: &thp_sdr::pipeline::RunSettings) -> *const std::option::Option<u64> { &raw const x.frames } };
const _: () = { fn f(x: &thp_sdr::pipeline::RunSettings) -> *const std::option::Option<f64> { &raw const x.duration_s } };
const _: () = { fn f(x: &thp_sdr::pipeline::RunSettings) -> *const bool { &raw const x.realtime } };
const _: () = { fn f(x: &thp_sdr::pipeline::RunSettings) -> *const std::option::Option<std::path::PathBuf> { &raw const x.input } };
const _: () = { fn f(x: &thp_sdr::pipeline::RunSettings) -> *const std::option::Option<std::path::PathBuf> { &raw const x.output } };
const _: () = { fn f(x: &thp_sdr::pipeline::RunSettings) -> *const usize { &raw const x.user } };
const _: () = { fn f(x: &thp_sdr::pipeline::RunSettings) -> *const std::option::Option<f64> { &raw const x.patience_s } };
const _: () = { fn f(x: &thp_sdr::pipeline::RunSettings) -> *const f64 { &raw const x.lead_s } };
implements!(thp_sdr::pipeline::RunSettings: std::marker::Send);
implements!(thp_sdr::pipeline::RunSettings: std::marker::Sync);
implements!(thp_sdr::pipeline::RunSettings: std::marker::Unpin);
implements!(thp_sdr::pipeline::RunSettings: std::panic::UnwindSafe);
implements!(thp_sdr::pipeline::RunSettings: std::panic::RefUnwindSafe);
implements!(thp_sdr::pipeline::RunSettings: std::fmt::Debug);
implements!(thp_sdr::pipeline::RunSettings: std::clone::Clone);
implements!(thp_sdr::pipeline::RunSettings: std::cmp::PartialEq);
implements!(thp_sdr::pipeline::RunSettings: serde::Serialize);
implements!(thp_sdr::pipeline::RunSettings: for<'de> serde::Deserialize<'de>);
implements!(thp_sdr::pipeline::RunSettings: std::default::Default);

// thp_sdr::pipeline::Running
const _: () = { fn f(a0: &thp_sdr::pipeline::Plan, a1: thp_sdr::pipeline::Role) -> thp_sdr::Result<thp_sdr::pipeline::Running> { thp_sdr::pipeline::Running::start(a0, a1) } };
const _: () = { fn f(a0: &thp_sdr::pipeline::Running) -> thp_sdr::pipeline::Summary { thp_sdr::pipeline::Running::summary(a0) } };
const _: () = { fn f(a0: &thp_sdr::pipeline::Running) { thp_sdr::pipeline::Running::stop(a0) } };
const _: () = { fn f(a0: &thp_sdr::pipeline::Running) -> bool { thp_sdr::pipeline::Running::is_finished(a0) } };
const _: () = { fn f(a0: &mut thp_sdr::pipeline::Running) -> thp_sdr::Result<()> { thp_sdr::pipeline::Running::wait(a0) } };
implements!(thp_sdr::pipeline::Running: std::marker::Send);
implements!(thp_sdr::pipeline::Running: std::marker::Sync);
implements!(thp_sdr::pipeline::Running: std::marker::Unpin);

// thp_sdr::pipeline::Summary
const _: () = { fn f(x: &thp_sdr::pipeline::Summary) -> *const u64 { &raw const x.frames_sent } };
const _: () = { fn f(x: &thp_sdr::pipeline::Summary) -> *const u64 { &raw const x.frames_ok } };
const _: () = { fn f(x: &thp_sdr::pipeline::Summary) -> *const u64 { &raw const x.frames_precoded } };
const _: () = { fn f(x: &thp_sdr::pipeline::Summary) -> *const std::option::Option<f64> { &raw const x.frame_error_rate } };
const _: () = { fn f(x: &thp_sdr::pipeline::Summary) -> *const std::option::Option<f64> { &raw const x.bit_error_rate } };
const _: () = { fn f(x: &thp_sdr::pipeline::Summary) -> *const u64 { &raw const x.bytes_delivered } };
const _: () = { fn f(x: &thp_sdr::pipeline::Summary) -> *const f64 { &raw const x.goodput_mbps } };
const _: () = { fn f(x: &thp_sdr::pipeline::Summary) -> *const f64 { &raw const x.air_seconds } };
const _: () = { fn f(x: &thp_sdr::pipeline::Summary) -> *const u64 { &raw const x.csi_reports } };
const _: () = { fn f(x: &thp_sdr::pipeline::Summary) -> *const f64 { &raw const x.feedback_mbps } };
const _: () = { fn f(x: &thp_sdr::pipeline::Summary) -> *const std::option::Option<f64> { &raw const x.cfo_estimate } };
const _: () = { fn f(x: &thp_sdr::pipeline::Summary) -> *const std::option::Option<f64> { &raw const x.snr_db } };
const _: () = { fn f(x: &thp_sdr::pipeline::Summary) -> *const std::option::Option<f64> { &raw const x.doppler_estimate_hz } };
const _: () = { fn f(x: &thp_sdr::pipeline::Summary) -> *const std::option::Option<[f64; 2]> { &raw const x.report_age_ms } };
const _: () = { fn f(x: &thp_sdr::pipeline::Summary) -> *const std::option::Option<[f64; 2]> { &raw const x.latency_ms } };
const _: () = { fn f(x: &thp_sdr::pipeline::Summary) -> *const u64 { &raw const x.overflows } };
const _: () = { fn f(x: &thp_sdr::pipeline::Summary) -> *const u64 { &raw const x.underflows } };
const _: () = { fn f(x: &thp_sdr::pipeline::Summary) -> *const u64 { &raw const x.timestamp_jumps } };
const _: () = { fn f(x: &thp_sdr::pipeline::Summary) -> *const u64 { &raw const x.late_bursts } };
const _: () = { fn f(x: &thp_sdr::pipeline::Summary) -> *const u64 { &raw const x.stalls } };
const _: () = { fn f(x: &thp_sdr::pipeline::Summary) -> *const std::vec::Vec<thp_sdr::pipeline::UserSummary> { &raw const x.users } };
const _: () = { fn f(x: &thp_sdr::pipeline::Summary) -> *const std::vec::Vec<std::string::String> { &raw const x.advice } };
implements!(thp_sdr::pipeline::Summary: std::marker::Send);
implements!(thp_sdr::pipeline::Summary: std::marker::Sync);
implements!(thp_sdr::pipeline::Summary: std::marker::Unpin);
implements!(thp_sdr::pipeline::Summary: std::panic::UnwindSafe);
implements!(thp_sdr::pipeline::Summary: std::panic::RefUnwindSafe);
implements!(thp_sdr::pipeline::Summary: std::fmt::Debug);
implements!(thp_sdr::pipeline::Summary: std::clone::Clone);
implements!(thp_sdr::pipeline::Summary: std::default::Default);
implements!(thp_sdr::pipeline::Summary: std::cmp::PartialEq);
implements!(thp_sdr::pipeline::Summary: serde::Serialize);

// thp_sdr::pipeline::UserSummary
const _: () = { fn f(x: &thp_sdr::pipeline::UserSummary) -> *const usize { &raw const x.user } };
const _: () = { fn f(x: &thp_sdr::pipeline::UserSummary) -> *const thp_sdr::phy::Counts { &raw const x.frames } };
const _: () = { fn f(x: &thp_sdr::pipeline::UserSummary) -> *const u64 { &raw const x.packets } };
const _: () = { fn f(x: &thp_sdr::pipeline::UserSummary) -> *const u64 { &raw const x.packets_ok } };
const _: () = { fn f(x: &thp_sdr::pipeline::UserSummary) -> *const u64 { &raw const x.bytes_delivered } };
const _: () = { fn f(x: &thp_sdr::pipeline::UserSummary) -> *const std::option::Option<f64> { &raw const x.cfo_estimate } };
const _: () = { fn f(x: &thp_sdr::pipeline::UserSummary) -> *const std::option::Option<f64> { &raw const x.snr_db } };
implements!(thp_sdr::pipeline::UserSummary: std::marker::Send);
implements!(thp_sdr::pipeline::UserSummary: std::marker::Sync);
implements!(thp_sdr::pipeline::UserSummary: std::marker::Unpin);
implements!(thp_sdr::pipeline::UserSummary: std::panic::UnwindSafe);
implements!(thp_sdr::pipeline::UserSummary: std::panic::RefUnwindSafe);
implements!(thp_sdr::pipeline::UserSummary: std::fmt::Debug);
implements!(thp_sdr::pipeline::UserSummary: std::clone::Clone);
implements!(thp_sdr::pipeline::UserSummary: std::default::Default);
implements!(thp_sdr::pipeline::UserSummary: std::cmp::PartialEq);
implements!(thp_sdr::pipeline::UserSummary: serde::Serialize);

// thp_sdr::precoding
const _: () = { use thp_sdr::precoding as _; };

// thp_sdr::precoding::BlockCode
const _: () = { fn f() -> thp_sdr::precoding::BlockCode { thp_sdr::precoding::BlockCode::Alamouti } };
const _: () = { fn f() -> thp_sdr::precoding::BlockCode { thp_sdr::precoding::BlockCode::RateHalf } };
const _: () = { fn f() -> thp_sdr::precoding::BlockCode { thp_sdr::precoding::BlockCode::RateThreeQuarters } };
implements!(thp_sdr::precoding::BlockCode: std::marker::Send);
implements!(thp_sdr::precoding::BlockCode: std::marker::Sync);
implements!(thp_sdr::precoding::BlockCode: std::marker::Unpin);
implements!(thp_sdr::precoding::BlockCode: std::panic::UnwindSafe);
implements!(thp_sdr::precoding::BlockCode: std::panic::RefUnwindSafe);
implements!(thp_sdr::precoding::BlockCode: std::fmt::Debug);
implements!(thp_sdr::precoding::BlockCode: std::clone::Clone);
implements!(thp_sdr::precoding::BlockCode: std::marker::Copy);
implements!(thp_sdr::precoding::BlockCode: std::cmp::PartialEq);
implements!(thp_sdr::precoding::BlockCode: std::cmp::Eq);
implements!(thp_sdr::precoding::BlockCode: serde::Serialize);
implements!(thp_sdr::precoding::BlockCode: for<'de> serde::Deserialize<'de>);
implements!(thp_sdr::precoding::BlockCode: std::fmt::Display);

// thp_sdr::precoding::Criterion
const _: () = { fn f() -> thp_sdr::precoding::Criterion { thp_sdr::precoding::Criterion::Zf } };
const _: () = { fn f() -> thp_sdr::precoding::Criterion { thp_sdr::precoding::Criterion::Mmse } };
const _: () = { fn f() -> thp_sdr::precoding::Criterion { thp_sdr::precoding::Criterion::Robust } };
implements!(thp_sdr::precoding::Criterion: std::marker::Send);
implements!(thp_sdr::precoding::Criterion: std::marker::Sync);
implements!(thp_sdr::precoding::Criterion: std::marker::Unpin);
implements!(thp_sdr::precoding::Criterion: std::panic::UnwindSafe);
implements!(thp_sdr::precoding::Criterion: std::panic::RefUnwindSafe);
implements!(thp_sdr::precoding::Criterion: std::fmt::Debug);
implements!(thp_sdr::precoding::Criterion: std::clone::Clone);
implements!(thp_sdr::precoding::Criterion: std::marker::Copy);
implements!(thp_sdr::precoding::Criterion: std::cmp::PartialEq);
implements!(thp_sdr::precoding::Criterion: std::cmp::Eq);
implements!(thp_sdr::precoding::Criterion: serde::Serialize);
implements!(thp_sdr::precoding::Criterion: for<'de> serde::Deserialize<'de>);

// thp_sdr::precoding::Ordering
const _: () = { fn f() -> thp_sdr::precoding::Ordering { thp_sdr::precoding::Ordering::Natural } };
const _: () = { fn f() -> thp_sdr::precoding::Ordering { thp_sdr::precoding::Ordering::Sorted } };
implements!(thp_sdr::precoding::Ordering: std::marker::Send);
implements!(thp_sdr::precoding::Ordering: std::marker::Sync);
implements!(thp_sdr::precoding::Ordering: std::marker::Unpin);
implements!(thp_sdr::precoding::Ordering: std::panic::UnwindSafe);
implements!(thp_sdr::precoding::Ordering: std::panic::RefUnwindSafe);
implements!(thp_sdr::precoding::Ordering: std::fmt::Debug);
implements!(thp_sdr::precoding::Ordering: std::clone::Clone);
implements!(thp_sdr::precoding::Ordering: std::marker::Copy);
implements!(thp_sdr::precoding::Ordering: std::cmp::PartialEq);
implements!(thp_sdr::precoding::Ordering: std::cmp::Eq);
implements!(thp_sdr::precoding::Ordering: serde::Serialize);
implements!(thp_sdr::precoding::Ordering: for<'de> serde::Deserialize<'de>);

// thp_sdr::radio
const _: () = { use thp_sdr::radio as _; };

// thp_sdr::radio::device
const _: () = { use thp_sdr::radio::device as _; };

// thp_sdr::radio::device::Burst
const _: () = { fn f(x: &thp_sdr::radio::device::Burst) -> *const usize { &raw const x.lead_samples } };
const _: () = { fn f(x: &thp_sdr::radio::device::Burst) -> *const usize { &raw const x.tail_samples } };
const _: () = { fn f(x: &thp_sdr::radio::device::Burst) -> *const usize { &raw const x.idle_samples } };
implements!(thp_sdr::radio::device::Burst: std::marker::Send);
implements!(thp_sdr::radio::device::Burst: std::marker::Sync);
implements!(thp_sdr::radio::device::Burst: std::marker::Unpin);
implements!(thp_sdr::radio::device::Burst: std::panic::UnwindSafe);
implements!(thp_sdr::radio::device::Burst: std::panic::RefUnwindSafe);
implements!(thp_sdr::radio::device::Burst: std::fmt::Debug);
implements!(thp_sdr::radio::device::Burst: std::clone::Clone);
implements!(thp_sdr::radio::device::Burst: std::marker::Copy);
implements!(thp_sdr::radio::device::Burst: std::cmp::PartialEq);
implements!(thp_sdr::radio::device::Burst: std::cmp::Eq);
implements!(thp_sdr::radio::device::Burst: serde::Serialize);
implements!(thp_sdr::radio::device::Burst: for<'de> serde::Deserialize<'de>);
implements!(thp_sdr::radio::device::Burst: std::default::Default);

// thp_sdr::radio::device::DefaultPort
const _: () = { fn f(x: &thp_sdr::radio::device::DefaultPort) -> *const std::string::String { &raw const x.port } };
const _: () = { fn f(x: &thp_sdr::radio::device::DefaultPort) -> *const std::option::Option<f64> { &raw const x.below_hz } };
implements!(thp_sdr::radio::device::DefaultPort: std::marker::Send);
implements!(thp_sdr::radio::device::DefaultPort: std::marker::Sync);
implements!(thp_sdr::radio::device::DefaultPort: std::marker::Unpin);
implements!(thp_sdr::radio::device::DefaultPort: std::panic::UnwindSafe);
implements!(thp_sdr::radio::device::DefaultPort: std::panic::RefUnwindSafe);
implements!(thp_sdr::radio::device::DefaultPort: std::fmt::Debug);
implements!(thp_sdr::radio::device::DefaultPort: std::clone::Clone);
implements!(thp_sdr::radio::device::DefaultPort: std::cmp::PartialEq);
implements!(thp_sdr::radio::device::DefaultPort: serde::Serialize);
implements!(thp_sdr::radio::device::DefaultPort: for<'de> serde::Deserialize<'de>);

// thp_sdr::radio::device::Profile
const _: () = { fn f(x: &thp_sdr::radio::device::Profile) -> *const u32 { &raw const x.version } };
const _: () = { fn f(x: &thp_sdr::radio::device::Profile) -> *const std::string::String { &raw const x.name } };
const _: () = { fn f(x: &thp_sdr::radio::device::Profile) -> *const std::vec::Vec<std::string::String> { &raw const x.hardware_keys } };
const _: () = { fn f(x: &thp_sdr::radio::device::Profile) -> *const std::option::Option<[f64; 2]> { &raw const x.frequency_hz } };
const _: () = { fn f(x: &thp_sdr::radio::device::Profile) -> *const std::option::Option<f64> { &raw const x.min_sample_rate_hz } };
const _: () = { fn f(x: &thp_sdr::radio::device::Profile) -> *const std::vec::Vec<f64> { &raw const x.max_sample_rate_hz } };
const _: () = { fn f(x: &thp_sdr::radio::device::Profile) -> *const std::vec::Vec<f64> { &raw const x.master_clocks_hz } };
const _: () = { fn f(x: &thp_sdr::radio::device::Profile) -> *const thp_sdr::radio::device::Burst { &raw const x.burst } };
const _: () = { fn f(x: &thp_sdr::radio::device::Profile) -> *const thp_sdr::radio::device::Side { &raw const x.tx } };
const _: () = { fn f(x: &thp_sdr::radio::device::Profile) -> *const thp_sdr::radio::device::Side { &raw const x.rx } };
implements!(thp_sdr::radio::device::Profile: std::marker::Send);
implements!(thp_sdr::radio::device::Profile: std::marker::Sync);
implements!(thp_sdr::radio::device::Profile: std::marker::Unpin);
implements!(thp_sdr::radio::device::Profile: std::panic::UnwindSafe);
implements!(thp_sdr::radio::device::Profile: std::panic::RefUnwindSafe);
implements!(thp_sdr::radio::device::Profile: std::fmt::Debug);
implements!(thp_sdr::radio::device::Profile: std::clone::Clone);
implements!(thp_sdr::radio::device::Profile: std::cmp::PartialEq);
implements!(thp_sdr::radio::device::Profile: serde::Serialize);
implements!(thp_sdr::radio::device::Profile: for<'de> serde::Deserialize<'de>);

// thp_sdr::radio::device::Settings
const _: () = { fn f(x: &thp_sdr::radio::device::Settings) -> *const std::option::Option<std::string::String> { &raw const x.device } };
const _: () = { fn f(x: &thp_sdr::radio::device::Settings) -> *const std::option::Option<std::string::String> { &raw const x.tx_device } };
const _: () = { fn f(x: &thp_sdr::radio::device::Settings) -> *const std::vec::Vec<std::string::String> { &raw const x.rx_devices } };
const _: () = { fn f(x: &thp_sdr::radio::device::Settings) -> *const std::option::Option<std::string::String> { &raw const x.hardware } };
const _: () = { fn f(x: &thp_sdr::radio::device::Settings) -> *const std::option::Option<f64> { &raw const x.frequency_hz } };
const _: () = { fn f(x: &thp_sdr::radio::device::Settings) -> *const std::option::Option<f64> { &raw const x.tx_gain_db } };
const _: () = { fn f(x: &thp_sdr::radio::device::Settings) -> *const std::option::Option<f64> { &raw const x.rx_gain_db } };
const _: () = { fn f(x: &thp_sdr::radio::device::Settings) -> *const std::option::Option<std::string::String> { &raw const x.tx_port } };
const _: () = { fn f(x: &thp_sdr::radio::device::Settings) -> *const std::option::Option<std::string::String> { &raw const x.rx_port } };
const _: () = { fn f(x: &thp_sdr::radio::device::Settings) -> *const std::vec::Vec<usize> { &raw const x.channels } };
const _: () = { fn f(x: &thp_sdr::radio::device::Settings) -> *const std::option::Option<f64> { &raw const x.bandwidth_hz } };
const _: () = { fn f(x: &thp_sdr::radio::device::Settings) -> *const std::option::Option<f64> { &raw const x.lo_offset_hz } };
const _: () = { fn f(x: &thp_sdr::radio::device::Settings) -> *const std::option::Option<std::string::String> { &raw const x.clock_source } };
const _: () = { fn f(x: &thp_sdr::radio::device::Settings) -> *const std::option::Option<std::string::String> { &raw const x.time_source } };
const _: () = { fn f(x: &thp_sdr::radio::device::Settings) -> *const std::option::Option<std::string::String> { &raw const x.tx_stream_args } };
const _: () = { fn f(x: &thp_sdr::radio::device::Settings) -> *const std::option::Option<std::string::String> { &raw const x.rx_stream_args } };
const _: () = { fn f(x: &thp_sdr::radio::device::Settings) -> *const std::option::Option<bool> { &raw const x.calibrate } };
const _: () = { fn f(x: &thp_sdr::radio::device::Settings) -> *const std::option::Option<usize> { &raw const x.tx_lead_samples } };
implements!(thp_sdr::radio::device::Settings: std::marker::Send);
implements!(thp_sdr::radio::device::Settings: std::marker::Sync);
implements!(thp_sdr::radio::device::Settings: std::marker::Unpin);
implements!(thp_sdr::radio::device::Settings: std::panic::UnwindSafe);
implements!(thp_sdr::radio::device::Settings: std::panic::RefUnwindSafe);
implements!(thp_sdr::radio::device::Settings: std::fmt::Debug);
implements!(thp_sdr::radio::device::Settings: std::clone::Clone);
implements!(thp_sdr::radio::device::Settings: std::default::Default);
implements!(thp_sdr::radio::device::Settings: std::cmp::PartialEq);
implements!(thp_sdr::radio::device::Settings: serde::Serialize);
implements!(thp_sdr::radio::device::Settings: for<'de> serde::Deserialize<'de>);

// thp_sdr::radio::device::Side
const _: () = { fn f(x: &thp_sdr::radio::device::Side) -> *const std::option::Option<usize> { &raw const x.channels } };
const _: () = { fn f(x: &thp_sdr::radio::device::Side) -> *const std::option::Option<[f64; 2]> { &raw const x.gain_db } };
const _: () = { fn f(x: &thp_sdr::radio::device::Side) -> *const std::option::Option<[f64; 2]> { &raw const x.bandwidth_hz } };
const _: () = { fn f(x: &thp_sdr::radio::device::Side) -> *const std::vec::Vec<std::string::String> { &raw const x.ports } };
const _: () = { fn f(x: &thp_sdr::radio::device::Side) -> *const std::vec::Vec<thp_sdr::radio::device::DefaultPort> { &raw const x.default_ports } };
implements!(thp_sdr::radio::device::Side: std::marker::Send);
implements!(thp_sdr::radio::device::Side: std::marker::Sync);
implements!(thp_sdr::radio::device::Side: std::marker::Unpin);
implements!(thp_sdr::radio::device::Side: std::panic::UnwindSafe);
implements!(thp_sdr::radio::device::Side: std::panic::RefUnwindSafe);
implements!(thp_sdr::radio::device::Side: std::fmt::Debug);
implements!(thp_sdr::radio::device::Side: std::clone::Clone);
implements!(thp_sdr::radio::device::Side: std::default::Default);
implements!(thp_sdr::radio::device::Side: std::cmp::PartialEq);
implements!(thp_sdr::radio::device::Side: serde::Serialize);
implements!(thp_sdr::radio::device::Side: for<'de> serde::Deserialize<'de>);

// thp_sdr::simd
const _: () = { use thp_sdr::simd as _; };

// thp_sdr::simd::Isa
const _: () = { fn f() -> thp_sdr::simd::Isa { thp_sdr::simd::Isa::Portable } };
const _: () = { fn f() -> thp_sdr::simd::Isa { thp_sdr::simd::Isa::Avx2 } };
const _: () = { fn f() -> thp_sdr::simd::Isa { thp_sdr::simd::Isa::Avx512 } };
const _: () = { fn f() -> impl std::iter::DoubleEndedIterator<Item = thp_sdr::simd::Isa> { thp_sdr::simd::Isa::available() } };
const _: () = { fn f() -> thp_sdr::simd::Isa { thp_sdr::simd::Isa::active() } };
const _: () = { fn f(a0: thp_sdr::simd::Isa) -> thp_sdr::simd::Isa { thp_sdr::simd::Isa::limit(a0) } };
implements!(thp_sdr::simd::Isa: std::marker::Send);
implements!(thp_sdr::simd::Isa: std::marker::Sync);
implements!(thp_sdr::simd::Isa: std::marker::Unpin);
implements!(thp_sdr::simd::Isa: std::panic::UnwindSafe);
implements!(thp_sdr::simd::Isa: std::panic::RefUnwindSafe);
implements!(thp_sdr::simd::Isa: std::fmt::Debug);
implements!(thp_sdr::simd::Isa: std::clone::Clone);
implements!(thp_sdr::simd::Isa: std::marker::Copy);
implements!(thp_sdr::simd::Isa: std::cmp::PartialEq);
implements!(thp_sdr::simd::Isa: std::cmp::Eq);
implements!(thp_sdr::simd::Isa: std::cmp::PartialOrd);
implements!(thp_sdr::simd::Isa: std::cmp::Ord);
implements!(thp_sdr::simd::Isa: serde::Serialize);

// thp_sdr::sweep
const _: () = { use thp_sdr::sweep as _; };

// thp_sdr::sweep::Experiment
const _: () = { fn f(a0: &thp_sdr::sweep::Experiment) -> &str { thp_sdr::sweep::Experiment::label(a0) } };
const _: () = { fn f(a0: &thp_sdr::sweep::Experiment) -> &[f64] { thp_sdr::sweep::Experiment::snrs_db(a0) } };
const _: () = { fn f(a0: &thp_sdr::sweep::Experiment, a1: f64) -> thp_sdr::Result<thp_sdr::sweep::Point> { thp_sdr::sweep::Experiment::measure(a0, a1) } };
implements!(thp_sdr::sweep::Experiment: std::marker::Send);
implements!(thp_sdr::sweep::Experiment: std::marker::Sync);
implements!(thp_sdr::sweep::Experiment: std::marker::Unpin);
implements!(thp_sdr::sweep::Experiment: std::panic::UnwindSafe);
implements!(thp_sdr::sweep::Experiment: std::panic::RefUnwindSafe);
implements!(thp_sdr::sweep::Experiment: std::fmt::Debug);
implements!(thp_sdr::sweep::Experiment: std::clone::Clone);

// thp_sdr::sweep::Point
const _: () = { fn f(x: &thp_sdr::sweep::Point) -> *const f64 { &raw const x.snr_db } };
const _: () = { fn f(x: &thp_sdr::sweep::Point) -> *const f64 { &raw const x.ber } };
const _: () = { fn f(x: &thp_sdr::sweep::Point) -> *const f64 { &raw const x.ci_low } };
const _: () = { fn f(x: &thp_sdr::sweep::Point) -> *const f64 { &raw const x.ci_high } };
const _: () = { fn f(a0: &thp_sdr::sweep::Point) -> u64 { thp_sdr::sweep::Point::bits(a0) } };
const _: () = { fn f(a0: &thp_sdr::sweep::Point) -> u64 { thp_sdr::sweep::Point::errors(a0) } };
implements!(thp_sdr::sweep::Point: std::marker::Send);
implements!(thp_sdr::sweep::Point: std::marker::Sync);
implements!(thp_sdr::sweep::Point: std::marker::Unpin);
implements!(thp_sdr::sweep::Point: std::panic::UnwindSafe);
implements!(thp_sdr::sweep::Point: std::panic::RefUnwindSafe);
implements!(thp_sdr::sweep::Point: std::fmt::Debug);
implements!(thp_sdr::sweep::Point: std::clone::Clone);
implements!(thp_sdr::sweep::Point: std::cmp::PartialEq);
implements!(thp_sdr::sweep::Point: serde::Serialize);
implements!(thp_sdr::sweep::Point: for<'de> serde::Deserialize<'de>);

// thp_sdr::sweep::Settings
const _: () = { fn f(x: &thp_sdr::sweep::Settings) -> *const std::option::Option<std::string::String> { &raw const x.title } };
const _: () = { fn f(x: &thp_sdr::sweep::Settings) -> *const std::vec::Vec<f64> { &raw const x.snr_db } };
const _: () = { fn f(x: &thp_sdr::sweep::Settings) -> *const std::option::Option<u64> { &raw const x.min_errors } };
const _: () = { fn f(x: &thp_sdr::sweep::Settings) -> *const std::option::Option<u64> { &raw const x.max_bits } };
const _: () = { fn f(x: &thp_sdr::sweep::Settings) -> *const std::vec::Vec<f64> { &raw const x.csi_correlation } };
const _: () = { fn f(x: &thp_sdr::sweep::Settings) -> *const std::option::Option<f64> { &raw const x.csi_delay_s } };
const _: () = { fn f(x: &thp_sdr::sweep::Settings) -> *const std::option::Option<f64> { &raw const x.csi_error } };
const _: () = { fn f(x: &thp_sdr::sweep::Settings) -> *const f64 { &raw const x.estimate_noise } };
const _: () = { fn f(x: &thp_sdr::sweep::Settings) -> *const f64 { &raw const x.offset_noise } };
const _: () = { fn f(x: &thp_sdr::sweep::Settings) -> *const f64 { &raw const x.feedback_noise } };
const _: () = { fn f(x: &thp_sdr::sweep::Settings) -> *const bool { &raw const x.correlation_known } };
const _: () = { fn f(x: &thp_sdr::sweep::Settings) -> *const std::option::Option<[f64; 2]> { &raw const x.cfo_range } };
const _: () = { fn f(x: &thp_sdr::sweep::Settings) -> *const bool { &raw const x.cfo_per_pair } };
const _: () = { fn f(x: &thp_sdr::sweep::Settings) -> *const std::option::Option<u32> { &raw const x.equaliser_iterations } };
const _: () = { fn f(x: &thp_sdr::sweep::Settings) -> *const std::option::Option<usize> { &raw const x.exact_search_bits } };
implements!(thp_sdr::sweep::Settings: std::marker::Send);
implements!(thp_sdr::sweep::Settings: std::marker::Sync);
implements!(thp_sdr::sweep::Settings: std::marker::Unpin);
implements!(thp_sdr::sweep::Settings: std::panic::UnwindSafe);
implements!(thp_sdr::sweep::Settings: std::panic::RefUnwindSafe);
implements!(thp_sdr::sweep::Settings: std::fmt::Debug);
implements!(thp_sdr::sweep::Settings: std::clone::Clone);
implements!(thp_sdr::sweep::Settings: std::cmp::PartialEq);
implements!(thp_sdr::sweep::Settings: serde::Serialize);
implements!(thp_sdr::sweep::Settings: for<'de> serde::Deserialize<'de>);
implements!(thp_sdr::sweep::Settings: std::default::Default);
