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
    assert_eq!(browser.evaluate("document.querySelectorAll('[aria-label*=before]').length"), 2);
    assert!(
        plots.ends_with(
            &["envelope", "waveform", "response", "evm", "spectrum", "waterfall", "timeline", "snr", "cfo"]
                .map(String::from)
        )
    );
    assert!(browser.text("#constellations").contains("user 0, layer 1: thp 16-QAM"));
    assert!(browser.text("#tiles").contains("Passed their CRC\n95"), "{}", browser.text("#tiles"));
    let losses = browser.text("#losses");
    for loss in ["2 packets failed", "1 header unreadable", "1 frame not", "samples missing", "3 frames not"]
    {
        assert!(losses.contains(loss), "no {loss} in {losses}");
    }
}

#[test]
fn each_constellation_of_a_band_has_its_own_plot() {
    let folder = Folder::with_input(0);
    run(&folder, "record --users 2 --adapt --snr 24 --frames 30 --record run").assert(0, "");
    let Some(mut browser) = open(&folder, "run") else { return };
    assert!(browser.text("#constellations").contains("% of symbols"));
    let plots = browser.evaluate("report.scene.streams.filter(({ scheme }) => scheme === 'mu-thp')");
    let (plots, number) = (plots.as_array().unwrap(), |value: &Value| value.as_f64().unwrap());
    assert!(plots.len() > 3);
    for plot in plots.iter().filter(|plot| plot["bits"] != 1) {
        // The levels of a square constellation of unit energy are the odd multiples of this.
        let side = 2f64.powf(number(&plot["bits"]) / 2.0);
        let unit = (1.5 / (side * side - 1.0)).sqrt();
        let levels: Vec<_> =
            plot["after"].as_array().unwrap().iter().map(|x| number(x) / 100.0 / unit).collect();
        let miss = |level: &f64| level - ((level / 2.0).floor() * 2.0 + 1.0).clamp(1.0 - side, side - 1.0);
        let mean_square = levels.iter().map(|level| miss(level).powi(2)).sum::<f64>() / levels.len() as f64;
        let evm_db = 10.0 * (2.0 * mean_square * unit * unit).log10();
        assert!((evm_db - number(&plot["mean_evm_db"])).abs() < 0.5, "{} bits: {evm_db}", plot["bits"]);
    }
    let curves = plots.iter().filter(|plot| plot["evm_db"] != json!([]));
    assert_eq!(Value::from_iter(curves.map(|plot| plot["user"].clone())), json!([0, 1]));
}

#[test]
fn a_user_has_one_colour_in_every_panel() {
    let folder = Folder::with_input(0);
    run(&folder, "record --users 2 --rx-antennas 2 --tx-antennas 4 --frames 60 --record run").assert(0, "");
    // The hues of each user in all legends, and then in its constellations.
    let hues = "[0, 1].map((user) => [...new Set([
        ...[...document.querySelectorAll('section > canvas')].flatMap((canvas) => charts.get(canvas).legend),
        ...labelStreams(report.scene.streams),
    ].filter(({ name }) => name.startsWith(`user ${user}`)).map(({ colour }) => colour.split(' ')[0]))])";
    let Some(mut browser) = open(&folder, "run") else { return };
    let both = browser.evaluate(hues);
    assert!(
        both[0][1].is_null() && both[1][1].is_null() && both[0][0].is_string() && both[0] != both[1],
        "{both}"
    );
    assert_eq!(browser.evaluate("new Set([0, 1, 2, 3, 4, 5, 6, 7].map((user) => userColour(user))).size"), 8);
    browser.screenshot("two-users.png");
    let Some(mut alone) = open(&folder, "run --user 1 --force") else { return };
    assert_eq!(alone.evaluate(hues), both);
}

#[test]
fn a_plot_can_be_read_zoomed_enlarged_and_saved() {
    let folder = Folder::with_input(0);
    run(&folder, "record --frames 60 --cfo 0.2 --record run").assert(0, "");
    let Some(mut browser) = open(&folder, "run") else { return };
    let span = |browser: &mut Browser, id: &str| {
        let script = format!(
            "{{ const {{ x }} = charts.get(byId('{id}')); x.toValue(x.pixels[1]) - x.toValue(x.pixels[0]) }}"
        );
        browser.evaluate(&script).as_f64().unwrap()
    };
    // 0.2 subcarriers are 62.5 kHz.
    browser.mouse("#cfo", [0.5, 0.5], &["Moved"]);
    assert!(browser.text("#readout").contains("kHz 62."), "{}", browser.text("#readout"));

    let whole = span(&mut browser, "waterfall");
    browser.mouse("#timeline", [0.25, 0.5], &["Pressed"]);
    browser.mouse("#timeline", [0.5, 0.5], &["Moved", "Released"]);
    assert!((span(&mut browser, "waterfall") / whole - 0.25).abs() < 0.01);
    browser.mouse("#snr", [0.5, 0.5], &["Pressed", "Released", "Pressed", "Released"]);
    assert_eq!(span(&mut browser, "waterfall"), whole);

    browser.mouse("figure canvas", [0.5, 0.5], &["Pressed", "Released"]);
    browser.until("document.querySelector('figure canvas').clientWidth > 600");
    browser.screenshot("enlarged.png");
    browser.evaluate("dispatchEvent(new KeyboardEvent('keydown', {key: 'Escape'}))");
    browser.until("document.querySelector('figure canvas').clientWidth < 300");

    let words = browser.evaluate(
        "{ const [words, pen] = [[], CanvasRenderingContext2D.prototype]; const fill = pen.fillText;
        pen.fillText = function (text, ...place) { words.push(text); fill.call(this, text, ...place); };
        document.body.append(Object.assign(picture(byId('evm').parentElement), {style: 'width: auto; height: auto'}));
        words.join(' ') }",
    );
    for part in ["EVM per subcarrier", "20 MS/s", "channel.cfo=0.2", "layer 1: thp"] {
        assert!(words.as_str().unwrap().contains(part), "no {part} in {words}");
    }
    browser.screenshot("saved.png");
    browser.assert_clean("file://");
}

#[test]
fn a_saved_curve_names_its_settings() {
    let folder = Folder::with_input(0);
    for (words, settings) in [
        (
            "ber --schemes plain,thp --qam 16 --csi-error 0.01 --frames 2",
            "link.tx_antennas=2 channel.profile=vehicular-b link.qam=16 sweep.csi_error=0.01",
        ),
        (
            "compare --snr 10,20 --doppler 7 --channel flat --seeds 1 --frames 3",
            "2x2 flat channel.doppler_hz=7 compare.seeds=1",
        ),
    ] {
        run(&folder, &format!("{words} --plot plot.svg --force")).assert(0, "wrote plot.svg");
        let svg = fs::read_to_string(folder.path("plot.svg")).unwrap();
        assert!(
            settings.split(' ').all(|setting| svg.contains(setting)) && !svg.contains("link.scheme"),
            "{svg}"
        );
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
