//! Sends the drivers' log to `tracing`, and what they print to standard error.
//!
//! `unsafe` because both are settings of C libraries that no crate wraps for us.
#![allow(unsafe_code)]

use soapysdr_sys as sys;
use std::ffi::{CStr, c_char};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, Once};

const MAX_REMEMBERED_MESSAGES: usize = 256;

static JOURNAL: Mutex<Vec<String>> = Mutex::new(Vec::new());
static TIME_DEVIATIONS: AtomicUsize = AtomicUsize::new(0);

/// Call before anything that may load a driver.
pub(super) fn capture() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        quieten_uhd();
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
    if message.contains("Detected time deviation") {
        TIME_DEVIATIONS.fetch_add(1, Ordering::Relaxed);
    }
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

/// Notes a message, and says whether it is known. SoapyRemote logs an error for every datagram once
/// its server is gone.
fn is_repeat(message: &str) -> bool {
    let Ok(mut journal) = JOURNAL.lock() else { return false };
    let is_known = journal.iter().any(|known| known == message);
    if !is_known {
        // The first half is kept, since it tells how the radios were opened.
        if journal.len() == MAX_REMEMBERED_MESSAGES {
            journal.truncate(MAX_REMEMBERED_MESSAGES / 2);
        }
        journal.push(message.into());
    }
    is_known
}

/// Warns, once, of something in a radio's set-up.
pub(super) fn warn(message: String) {
    if !is_repeat(&message) {
        tracing::warn!("{message}");
    }
}

pub(in crate::radio::device) fn journal() -> Vec<String> {
    let messages = JOURNAL.lock().map(|journal| journal.clone()).unwrap_or_default();
    [vec![format!("SoapySDR {}", super::raw::library_version())], messages].concat()
}

/// How often UHD has said that the boards of a device keep different times.
pub(super) fn time_deviations() -> usize {
    TIME_DEVIATIONS.load(Ordering::Relaxed)
}

/// Besides what it hands to SoapySDR, UHD prints its log and a letter for each fault. Its warnings
/// stay on, because those of a search, such as a missing firmware image, go nowhere else.
fn quieten_uhd() {
    for (name, value) in [("UHD_LOG_FASTPATH_DISABLE", "1"), ("UHD_LOG_CONSOLE_LEVEL", "warning")] {
        if std::env::var_os(name).is_none() {
            // SAFETY: only C code reads the environment without Rust's lock, and no driver is loaded yet.
            unsafe { std::env::set_var(name, value) };
        }
    }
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
