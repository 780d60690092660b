//! A thread that keeps the time of a radio that only transmits.

use super::discover::Identified;
use super::rx::Receiver;
use super::time::Timeline;
use super::{cause, disappeared};
use crate::radio::{Clock, Event, Reading, RxStream};
use crate::{Error, Result};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::{self, JoinHandle};
use std::time::Duration;

const POLL_INTERVAL: Duration = Duration::from_millis(100);

/// Stops its thread when dropped.
pub(super) struct Timekeeper {
    flags: Arc<Flags>,
    thread: Option<JoinHandle<()>>,
}

#[derive(Default)]
struct Flags {
    stop: AtomicBool,
    stalled: AtomicBool,
}

impl Timekeeper {
    /// Takes the time from `receiver`, or else asks the radio for it. Returns once it is known.
    pub fn start(
        radio: &Identified,
        mut receiver: Option<Receiver>,
        timeline: Arc<Timeline>,
    ) -> Result<Self> {
        let flags = Arc::new(Flags::default());
        let (device, hardware) = (radio.device.clone(), radio.hardware.clone());
        let (shared, time) = (flags.clone(), timeline.clone());
        let keep_time = move || -> Result<()> {
            while !shared.stop.load(Relaxed) {
                if let Some(receiver) = &mut receiver {
                    if receiver.read(&mut [])? == Reading::Event(Event::Stall) {
                        shared.stalled.store(true, Relaxed);
                    }
                } else {
                    let ns = device
                        .get_hardware_time(None)
                        .map_err(|error| disappeared(&hardware, &cause(&error)))?;
                    time.observe(time.samples(ns), false);
                    thread::park_timeout(POLL_INTERVAL);
                }
            }
            Ok(())
        };
        let time = timeline.clone();
        let thread = thread::Builder::new()
            .name("radio clock".into())
            .spawn(move || run(keep_time, &time))
            .map_err(|error| Error::Failed(format!("cannot start a thread: {error}")))?;

        let timekeeper = Self { flags, thread: Some(thread) };
        while timeline.now().is_none() {
            timeline.check()?;
            thread::sleep(Duration::from_millis(2));
        }
        Ok(timekeeper)
    }

    /// Whether the receive stream was restarted since the last call.
    pub fn take_stall(&self) -> bool {
        self.flags.stalled.swap(false, Relaxed)
    }
}

fn run(mut keep_time: impl FnMut() -> Result<()>, timeline: &Timeline) {
    if let Err(error) = keep_time() {
        timeline.fail(error);
    }
}

impl Drop for Timekeeper {
    fn drop(&mut self) {
        self.flags.stop.store(true, Relaxed);
        if let Some(thread) = self.thread.take() {
            thread.thread().unpark();
            thread.join().ok();
        }
    }
}
