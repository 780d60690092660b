#![no_main]
libfuzzer_sys::fuzz_target!(|input: &[u8]| thp_sdr::stress::uplink(input));
