//! Sends the drivers' log to `tracing`, and what they print to standard error.
//!
//! `unsafe` because both are settings of C libraries that no crate wraps for us.
#![allow(unsafe_code)]

use soapysdr_sys as sys;
use std::collections::BTreeSet;
use std::ffi::{CStr, c_char};
use std::sync::{Mutex, Once};

const MAX_REMEMBERED_MESSAGES: usize = 256;

/// Call before anything that may load a driver.
pub(super) fn capture() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        // SAFETY: `forward` has the handler's signature and lives as long as the program.
        unsafe { sys::SoapySDR_registerLogHandler(Some(forward)) };
        #[cfg(all(target_os = "linux", target_env = "gnu"))]
        divert_c_stdout();
    });
}

unsafe extern "C" fn forward(level: sys::SoapySDRLogLevel, message: *const c_char) {
    // SAFETY: the library passes a NUL-terminated string that outlives the call.
    let message = unsafe { CStr::from_ptr(message) }.to_string_lossy();
    let message = message.trim();
    // This includes the single letters for overflow and underflow, which we count as events.
    if level > sys::SOAPY_SDR_INFO || is_repeat(message) {
        return tracing::debug!("driver: {message}");
    }
    match level {
        ..=sys::SOAPY_SDR_ERROR => tracing::error!("driver: {message}"),
        sys::SOAPY_SDR_WARNING => tracing::warn!("driver: {message}"),
        _ => tracing::info!("driver: {message}"),
    }
}

/// SoapyRemote logs an error for every datagram once its server is gone.
fn is_repeat(message: &str) -> bool {
    static SEEN: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
    let Ok(mut seen) = SEEN.lock() else { return false };
    if seen.len() == MAX_REMEMBERED_MESSAGES {
        seen.clear();
    }
    !seen.insert(message.into())
}

/// Points C's `stdout`, and with it `std::cout`, at descriptor 2 for good. Descriptor 1 is left to
/// Rust, for results and payload; `dup2` would take it from both.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn divert_c_stdout() {
    use std::ffi::{c_int, c_void};

    /// The start of `struct _IO_FILE`, which is part of glibc's ABI.
    #[repr(C)]
    struct File {
        flags: c_int,
        pointers: [*mut c_void; 13],
        descriptor: c_int,
    }
    unsafe extern "C" {
        static stdout: *mut File;
        fn flockfile(file: *mut File);
        fn funlockfile(file: *mut File);
    }
    // SAFETY: `stdout` points to a live `_IO_FILE`, and we hold its lock while changing it.
    unsafe {
        flockfile(stdout);
        if (*stdout).descriptor == 1 {
            (*stdout).descriptor = 2;
        }
        funlockfile(stdout);
    }
}
