//! Text files as people save them: with a byte-order mark, in UTF-16, with any line ending.

use crate::{Error, Result};
use std::fs::File;
use std::io::Read;
use std::path::Path;

/// Text, or what is wrong with it.
type Decoded = std::result::Result<String, String>;

/// Reads a text file of at most `limit_bytes`.
pub(crate) fn read(path: &Path, limit_bytes: u64) -> Result<String> {
    let file = File::open(path).map_err(|cause| Error::bad_file(path, cause))?;
    read_from(file, limit_bytes).map_err(|cause| Error::bad_file(path, cause))
}

/// Reads text of at most `limit_bytes`. The error leaves it to the caller to name the source.
pub(crate) fn read_from(source: impl Read, limit_bytes: u64) -> Decoded {
    decode(source, limit_bytes, utf8)
}

/// The same for TOML, whose comments may be in any code page, since nothing reads them.
pub(crate) fn read_toml(source: impl Read, limit_bytes: u64) -> Decoded {
    decode(source, limit_bytes, |bytes| {
        let lines = bytes.split_inclusive(|byte| b"\r\n".contains(byte));
        utf8(&lines.flat_map(with_ascii_comment).collect::<Vec<_>>())
    })
}

/// A line that is not UTF-8 loses the bytes beyond ASCII in its comment.
fn with_ascii_comment(line: &[u8]) -> impl Iterator<Item = u8> {
    let (is_sound, mut quote, mut is_comment) = (str::from_utf8(line).is_ok(), None, false);
    line.iter().copied().filter(move |&byte| {
        match byte {
            b'#' if quote.is_none() => is_comment = true,
            b'"' | b'\'' if quote.is_none() => quote = Some(byte),
            _ if quote == Some(byte) => quote = None,
            _ => {}
        }
        is_sound || !is_comment || byte.is_ascii()
    })
}

fn decode(source: impl Read, limit_bytes: u64, eight_bit: fn(&[u8]) -> Decoded) -> Decoded {
    let mut bytes = Vec::new();
    source.take(limit_bytes + 1).read_to_end(&mut bytes).map_err(|cause| cause.to_string())?;
    if bytes.len() as u64 > limit_bytes {
        return Err(format!("larger than the limit of {limit_bytes} bytes"));
    }
    // Without a mark, UTF-16 shows by the zero half of its first, ASCII, character.
    let text = match bytes.as_slice() {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => {
            return Err("the text is UTF-32; save it as UTF-8".into());
        }
        [0xFF, 0xFE, rest @ ..] | rest @ [1..=255, 0, ..] => utf16(rest, u16::from_le_bytes)?,
        [0xFE, 0xFF, rest @ ..] | rest @ [0, 1..=255, ..] => utf16(rest, u16::from_be_bytes)?,
        rest => eight_bit(rest)?,
    };
    Ok(text.trim_start_matches('\u{FEFF}').replace("\r\n", "\n").replace('\r', "\n"))
}

fn utf8(bytes: &[u8]) -> Decoded {
    String::from_utf8(bytes.to_vec()).map_err(|cause| {
        let sound = &bytes[..cause.utf8_error().valid_up_to()];
        let line = 1 + sound.iter().filter(|&&byte| byte == b'\n').count();
        format!("line {line} is not UTF-8 or UTF-16 text; save the file as UTF-8")
    })
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Decoded {
    let (pairs, odd) = bytes.as_chunks();
    let text: std::result::Result<String, _> = char::decode_utf16(pairs.iter().copied().map(unit)).collect();
    text.ok().filter(|_| odd.is_empty()).ok_or_else(|| "broken UTF-16 text; save the file as UTF-8".into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_common_encoding_reads_alike() {
        let clean = "a = \"µs\"\nb = 2\n";
        let windows = clean.replace('\n', "\r\n");
        for mark in ["", "\u{FEFF}"] {
            let text = format!("{mark}{windows}");
            let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [text.as_bytes(), &little, &big] {
                assert_eq!(read_from(bytes, 100).unwrap(), clean);
            }
        }
    }

    #[test]
    fn toml_may_have_a_code_page_in_its_comments_alone() {
        assert_eq!(read_toml(&b"a = \"it's\" # 5 \xB5s\r\n"[..], 100).unwrap(), "a = \"it's\" # 5 s\n");
        assert!(read_toml(&b"# \xB5\na = '#\xB5s'"[..], 100).unwrap_err().contains("line 2"));
    }

    #[test]
    fn a_code_page_and_an_oversized_file_are_named() {
        assert!(read_from(&b"a = 1\n# \xB5s\n"[..], 100).unwrap_err().contains("line 2"));
        assert!(read_from(std::io::repeat(b' '), 100).unwrap_err().contains("limit of 100"));
    }
}
