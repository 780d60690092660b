//! Headless Chromium, driven over its DevTools pipe.

use crate::process::PATIENCE;
use serde_json::{Value, json};
use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};
use std::{env, fs, thread};
use tempfile::TempDir;

const FLAGS: &str = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
                     --disable-component-update --disable-sync --remote-debugging-pipe";

pub struct Browser {
    child: Child,
    messages: Receiver<Value>,
    calls: u64,
    session: Option<Value>,
    events: Vec<Value>,
    _profile: TempDir,
}

impl Browser {
    /// Opens a page and waits until it is drawn. Without Chromium, the test is skipped.
    pub fn open(url: &str) -> Option<Self> {
        let folders: Vec<_> = env::split_paths(&env::var_os("PATH").unwrap_or_default()).collect();
        let names = ["chromium", "chromium-browser", "google-chrome"].into_iter();
        let mut candidates = names.flat_map(|name| folders.iter().map(move |folder| folder.join(name)));
        let Some(program) = candidates.find(|path| path.is_file()) else {
            crate::outside::skip("Chromium is not on PATH");
            return None;
        };
        let mut browser = Self::start(&program);
        let target = browser.call("Target.createTarget", json!({"url": "about:blank"}));
        let attached =
            browser.call("Target.attachToTarget", json!({"targetId": target["targetId"], "flatten": true}));
        browser.session = Some(attached["sessionId"].clone());
        for domain in ["Network", "Runtime", "Log"] {
            browser.call(&format!("{domain}.enable"), json!({}));
        }
        let screen = json!({"width": 1400, "height": 1000, "deviceScaleFactor": 1, "mobile": false});
        browser.call("Emulation.setDeviceMetricsOverride", screen);
        browser.call("Page.navigate", json!({"url": url}));
        browser.until("document.body?.dataset.drawn");
        Some(browser)
    }

    fn start(program: &Path) -> Self {
        let profile = tempfile::tempdir().unwrap();
        let is_root = profile.path().metadata().unwrap().uid() == 0;
        // The pipe is descriptors 3 and 4, which only a shell can set up without unsafe code.
        let mut command = Command::new("sh");
        command.args(["-c", r#"exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1"#, "sh"]).arg(program);
        command.args(FLAGS.split_whitespace()).args(is_root.then_some("--no-sandbox"));
        command.arg(format!("--user-data-dir={}", profile.path().display()));
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let (output, (sender, messages)) = (BufReader::new(child.stdout.take().unwrap()), channel());
        thread::spawn(move || {
            let mut texts = output.split(0).map_while(Result::ok);
            texts.try_for_each(|text| sender.send(serde_json::from_slice(&text).ok()?).ok())
        });
        Self { child, messages, calls: 0, session: None, events: Vec::new(), _profile: profile }
    }

    fn call(&mut self, method: &str, params: Value) -> Value {
        self.calls += 1;
        let mut request = json!({"id": self.calls, "method": method, "params": params});
        if let Some(session) = &self.session {
            request["sessionId"] = session.clone();
        }
        self.child.stdin.as_ref().unwrap().write_all(format!("{request}\0").as_bytes()).unwrap();
        loop {
            let message = self.messages.recv_timeout(PATIENCE).expect("Chromium does not answer");
            if message["id"] == self.calls {
                return message.get("result").unwrap_or_else(|| panic!("{method}: {message}")).clone();
            }
            self.events.push(message);
        }
    }

    #[track_caller]
    pub fn evaluate(&mut self, script: &str) -> Value {
        let outcome = self.call("Runtime.evaluate", json!({"expression": script, "returnByValue": true}));
        assert!(outcome["exceptionDetails"].is_null(), "{outcome}");
        outcome["result"]["value"].clone()
    }

    /// The text that the first element of a selector shows.
    pub fn text(&mut self, selector: &str) -> String {
        self.evaluate(&format!("document.querySelector('{selector}').innerText")).as_str().unwrap().into()
    }

    #[track_caller]
    pub fn until(&mut self, condition: &str) {
        let started = Instant::now();
        while self.evaluate(&format!("Boolean({condition})")) != true {
            assert!(
                started.elapsed() < PATIENCE,
                "never {condition}: {:?}\n{}",
                self.errors(),
                self.text("body")
            );
            thread::sleep(Duration::from_millis(50));
        }
    }

    fn errors(&self) -> Vec<Value> {
        let is_error = |event: &&Value| {
            let (method, params) = (&event["method"], &event["params"]);
            method == "Runtime.exceptionThrown"
                || params["type"] == "error"
                || params["entry"]["level"] == "error"
        };
        self.events.iter().filter(is_error).cloned().collect()
    }

    /// Checks that nothing has failed, and that the page has asked for nothing but what starts with `own`.
    #[track_caller]
    pub fn assert_clean(&self, own: &str) {
        assert_eq!(self.errors(), [] as [Value; 0]);
        let urls: Vec<_> =
            self.events.iter().filter_map(|event| event["params"]["request"]["url"].as_str()).collect();
        assert!(
            !urls.is_empty() && urls.iter().all(|url| url.starts_with(own) || url.starts_with("data:")),
            "{urls:?}"
        );
    }

    /// The ids of the visible plots that have something drawn inside their axes. Constellations have none.
    pub fn drawn_plots(&mut self) -> Vec<String> {
        // The grid is paler than anything that is plotted.
        let script = "[...document.querySelectorAll('canvas')].filter((canvas) => {
            if (!canvas.clientWidth) return false;
            const { x: { pixels: [left, right] }, y: { pixels: [bottom, top] } } = charts.get(canvas);
            const { data } = canvas.getContext('2d').getImageData(left + 2, top + 2, right - left - 4, bottom - top - 4);
            return data.some((red, n) => n % 4 == 0 && data[n + 3] > 100 && Math.min(red, data[n + 1], data[n + 2]) < 170);
        }).map((canvas) => canvas.id)";
        serde_json::from_value(self.evaluate(script)).unwrap()
    }

    /// The page's coordinates of a place in a plot's axes, given as shares of their width and height.
    fn place_in(&mut self, selector: &str, [x, y]: [f64; 2]) -> Value {
        self.evaluate(&format!(
            "{{ const canvas = document.querySelector('{selector}');
            canvas.scrollIntoView({{block: 'nearest'}});
            const [box, chart] = [canvas.getBoundingClientRect(), charts.get(canvas)];
            const at = ({{pixels: [a, b]}}, share) => a + share * (b - a);
            ({{x: box.left + at(chart.x, {x}), y: box.top + at(chart.y, {y}), button: 'left', clickCount: 1}}) }}"
        ))
    }

    /// Sends the mouse's `events` at a place in a plot.
    pub fn mouse(&mut self, selector: &str, place: [f64; 2], events: &[&str]) {
        let mut event = self.place_in(selector, place);
        // Scrolling hides the cursor, and is announced with the next frame.
        let frames = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))";
        self.call("Runtime.evaluate", json!({"expression": frames, "awaitPromise": true}));
        for (index, name) in events.iter().enumerate() {
            (event["type"], event["clickCount"]) = (format!("mouse{name}").into(), (1 + index / 2).into());
            self.call("Input.dispatchMouseEvent", event.clone());
        }
    }

    /// Saves the whole page in `target/tmp`, for people to look at.
    pub fn screenshot(&mut self, name: &str) {
        use base64::Engine;
        use base64::prelude::BASE64_STANDARD;
        let height = self.evaluate("document.documentElement.scrollHeight");
        let clip = json!({"x": 0, "y": 0, "width": 1400, "height": height, "scale": 1});
        let shot = self.call("Page.captureScreenshot", json!({"captureBeyondViewport": true, "clip": clip}));
        let png = BASE64_STANDARD.decode(shot["data"].as_str().unwrap()).unwrap();
        fs::write(Path::new(env!("CARGO_TARGET_TMPDIR")).join(name), png).unwrap();
    }
}

impl Drop for Browser {
    /// Chromium ends, with all its processes, when its pipe closes.
    fn drop(&mut self) {
        drop(self.child.stdin.take());
        while self.messages.recv_timeout(Duration::from_secs(10)).is_ok() {}
        self.child.kill().and_then(|()| self.child.wait()).ok();
    }
}
