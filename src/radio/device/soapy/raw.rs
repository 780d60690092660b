//! Calls of the SoapySDR library that the `soapysdr` crate does not offer, and so `unsafe`.
#![allow(unsafe_code)]

use crate::radio::device::args::Args;
use soapysdr::Direction;
use soapysdr_sys as sys;
use std::ffi::{CStr, CString};

pub(in crate::radio::device) fn library_version() -> String {
    // SAFETY: the library returns a NUL-terminated constant.
    unsafe { CStr::from_ptr(sys::SoapySDR_getLibVersion()) }.to_string_lossy().into()
}

/// Writes a setting of one channel of the open radio that a search gave as `found`.
///
/// The crate keeps its handle private. The library files each open radio under those args, and
/// hands out the same one again without searching or opening anything.
pub(super) fn write_channel_setting(
    found: &Args,
    direction: Direction,
    channel: usize,
    key: &CStr,
    value: f64,
) -> Result<(), String> {
    let (args, value) = (soapysdr::Args::from(found), CString::new(value.to_string()).unwrap_or_default());
    // SAFETY: the args and both strings outlive the calls, the handle is used only if it is not
    // null and is given back once, and the last error is a NUL-terminated string of this thread.
    unsafe {
        let last_error = || CStr::from_ptr(sys::SoapySDRDevice_lastError()).to_string_lossy().into_owned();
        let device = sys::SoapySDRDevice_make(args.as_raw_const());
        if device.is_null() {
            return Err(last_error());
        }
        let status = sys::SoapySDRDevice_writeChannelSetting(
            device,
            direction.into(),
            channel,
            key.as_ptr(),
            value.as_ptr(),
        );
        let outcome = if status == 0 { Ok(()) } else { Err(last_error()) };
        sys::SoapySDRDevice_unmake(device);
        outcome
    }
}
