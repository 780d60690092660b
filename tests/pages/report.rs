//! `decode --report`.

use crate::browser::Browser;
use crate::process::{BINARY, Ended, Folder, Process};
use serde_json::{Value, json};
use std::fs;

fn run(folder: &Folder, words: &str) -> Ended {
    Process::start(&mut folder.command(BINARY, words)).wait()
}

fn open(folder: &Folder, recording: &str) -> Option<Browser> {
    run(folder, &format!("decode {recording} --report page.html")).assert(0, "");
    let url = format!("file://{}", folder.path("page.html").display());
    Browser::open(&url).inspect(|browser| browser.assert_clean(&url))
}

fn edit_metadata(folder: &Folder, edit: impl FnOnce(&mut Value)) {
    let mut metadata = serde_json::from_slice(&fs::read(folder.path("run.sigmf-meta")).unwrap()).unwrap();
    edit(&mut metadata);
    fs::write(folder.path("run.sigmf-meta"), metadata.to_string()).unwrap();
}

#[test]
fn it_draws_every_view_and_each_kind_of_loss() {
    let folder = Folder::with_input(0);
    run(&folder, "record --scheme thp --snr 25 --frames 100 --record run").assert(0, "");
    // The data of frame 20 and the header of frame 40 are wiped, and frames 60 to 62 fall in a gap.
    let mut data = fs::read(folder.path("run.sigmf-data")).unwrap();
    edit_metadata(&folder, |metadata| {
        let start =
            |frame: usize| metadata["annotations"][frame]["core:sample_start"].as_u64().unwrap() as usize;
        data[16 * (start(20) + 2000)..16 * (start(21) - 100)].fill(0);
        data[16 * (start(40) + 480)..16 * (start(40) + 800)].fill(0);
        data.drain(16 * (start(60) - 8)..16 * (start(63) - 8));
        let capture = json!({"core:sample_start": start(60) - 8, "core:global_index": start(63) - 8});
        metadata["captures"].as_array_mut().unwrap().push(capture);
    });
    fs::write(folder.path("run.sigmf-data"), data).unwrap();

    let Some(mut browser) = open(&folder, "run") else { return };
    browser.screenshot("report.png");
    let plots = browser.drawn_plots();
    assert_eq!(browser.evaluate("document.querySelectorAll('canvas').length"), plots.len());
    assert_eq!(browser.text("#constellations").matches("before the modulo").count(), 2);
    assert!(plots.ends_with(
        &["response", "evm", "spectrum", "waterfall", "timeline", "snr", "cfo"].map(String::from)
    ));
    assert!(browser.text("#constellations").contains("user 0, layer 1: thp 16-QAM"));
    assert!(browser.text("#tiles").contains("Passed their CRC\n95"), "{}", browser.text("#tiles"));
    let losses = browser.text("#losses");
    for loss in ["2 packets failed", "1 header unreadable", "1 frame not", "samples missing", "3 frames not"]
    {
        assert!(losses.contains(loss), "no {loss} in {losses}");
    }
}

#[test]
fn text_from_the_recording_stays_text() {
    let folder = Folder::with_input(0);
    run(&folder, "record --frames 5 --record run").assert(0, "");
    let text =
        "</script><!--<script><img src=x onerror='document.title=1'>&amp; \u{2028} ${1} <!-- views -->";
    edit_metadata(&folder, |metadata| {
        (metadata["global"]["core:description"], metadata["global"][text]) = (text.into(), json!([text]));
        metadata["global"]["core:extensions"] = json!([{"name": text, "optional": false}]);
    });
    let name = "<img>&lt;";
    for ending in ["sigmf-meta", "sigmf-data"] {
        fs::rename(folder.path(&format!("run.{ending}")), folder.path(&format!("{name}.{ending}"))).unwrap();
    }
    let Some(mut browser) = open(&folder, name) else { return };
    assert_eq!(browser.evaluate("[document.images.length, document.scripts.length]"), json!([0, 2]));
    assert_eq!(browser.evaluate("byId('name').textContent"), name);
    let cells =
        browser.evaluate("[...document.querySelectorAll('#metadata td')].map((cell) => cell.textContent)");
    assert_eq!(cells.as_array().unwrap().iter().filter(|&cell| cell == text).count(), 2);
    assert!(browser.text("#warnings").contains("<img src=x"));
}

#[test]
fn a_recording_of_nothing_or_of_nonsense_still_gives_a_page() {
    let folder = Folder::with_input(400_000);
    fs::write(folder.path("short.cf32"), [0; 80]).unwrap();
    for recording in ["short.cf32", "in --format cf32 --force"] {
        let Some(mut browser) = open(&folder, &format!("{recording} --sample-rate 20M")) else { return };
        assert!(browser.text("#constellations").contains("No frame"));
    }
}
