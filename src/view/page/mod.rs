//! The two pages, each put together from its style and scripts as one text.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde_json::Value;
use sha2::{Digest, Sha256};

const STYLE: &str = include_str!("style.css");
const SHARED_SCRIPTS: [&str; 6] = [
    include_str!("elements.js"),
    include_str!("chart.js"),
    include_str!("tools.js"),
    include_str!("constellations.js"),
    include_str!("spectrum.js"),
    include_str!("views.js"),
];
const VIEWS: &str = include_str!("views.html");

/// The report, which holds its data and can load nothing.
pub(super) fn report(data: &Value) -> String {
    // With no `<` in it, no text can end the element that holds the data.
    let data = data.to_string().replace('<', "\\u003c");
    let views = VIEWS.replace("<!-- own views -->", include_str!("waveform.html"));
    let body = include_str!("report.html").replace("<!-- views -->", &views);
    let body = format!("{body}<script id=\"data\" type=\"application/json\">{data}</script>");
    assemble(&body, include_str!("report.js"), "'none'")
}

/// The live page, which asks its server for the data.
pub(super) fn live() -> String {
    let views = VIEWS.replace("<!-- own views -->", include_str!("meters.html"));
    assemble(&include_str!("live.html").replace("<!-- views -->", &views), include_str!("live.js"), "'self'")
}

/// The policy lets no script run but this one, and no request go anywhere but to `may_connect`.
fn assemble(body: &str, own_script: &str, may_connect: &str) -> String {
    // A browser takes the hash after it has made all line endings alike.
    let script = ["\"use strict\";\n", &SHARED_SCRIPTS.concat(), own_script].concat().replace('\r', "");
    let hash = BASE64_STANDARD.encode(Sha256::digest(&script));
    format!(
        "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; img-src data:; \
         style-src 'unsafe-inline'; script-src 'sha256-{hash}'; connect-src {may_connect}\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <link rel=\"icon\" href=\"data:,\">\n<title>thp-sdr</title>\n\
         <style>\n{STYLE}</style>\n{body}\n<script>{script}</script>\n</html>\n"
    )
}
