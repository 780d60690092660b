//! Mends the faults that keep metadata from being JSON, where the meaning is plain: the NaN and
//! Infinity that Python writes, comments, a comma before a closing bracket, and stray backslashes
//! and line breaks in text.

use std::collections::VecDeque;
use std::io::{self, BufRead, Read};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
enum State {
    #[default]
    Outside,
    /// In a word such as NaN, which has been replaced.
    Word,
    Comment,
    Text,
    Escape,
}

pub(super) struct Repaired<R> {
    source: R,
    mender: Mender,
}

#[derive(Default)]
struct Mender {
    state: State,
    /// A comma or a minus sign, which stays or goes by what follows it.
    held: Option<u8>,
    ready: VecDeque<u8>,
}

impl<R> Repaired<R> {
    pub fn new(source: R) -> Self {
        Self { source, mender: Mender::default() }
    }
}

impl Mender {
    fn take(&mut self, byte: u8) {
        self.state = match (self.state, byte) {
            (State::Word, b'a'..=b'z' | b'N') => State::Word,
            (State::Comment, _) if byte != b'\n' => State::Comment,
            (State::Outside | State::Word | State::Comment, _) => self.take_outside(byte),
            (State::Escape, _) if b"\"\\/bfnrtu".contains(&byte) => self.emit(&[byte], State::Text),
            (State::Escape, _) => self.emit(&[b'\\', byte.max(b' ')], State::Text),
            (State::Text, b'"') => self.emit(b"\"", State::Outside),
            (State::Text, b'\\') => self.emit(b"\\", State::Escape),
            (State::Text, _) => self.emit(&[byte.max(b' ')], State::Text),
        };
    }

    fn take_outside(&mut self, byte: u8) -> State {
        if byte == b'/' {
            return State::Comment;
        }
        if byte.is_ascii_whitespace() {
            return self.emit(&[byte], State::Outside);
        }
        let is_word = b"NIi".contains(&byte);
        let is_dropped = |&held: &u8| if held == b',' { b"]}".contains(&byte) } else { is_word };
        self.ready.extend(self.held.take().filter(|held| !is_dropped(held)));
        match byte {
            _ if is_word => self.emit(b"null", State::Word),
            b',' | b'-' => {
                self.held = Some(byte);
                State::Outside
            }
            b'"' => self.emit(b"\"", State::Text),
            _ => self.emit(&[byte], State::Outside),
        }
    }

    fn emit(&mut self, bytes: &[u8], next: State) -> State {
        self.ready.extend(bytes);
        next
    }
}

impl<R: BufRead> Read for Repaired<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.mender.ready.is_empty()
            && let block @ [_, ..] = self.source.fill_buf()?
        {
            let count = block.len();
            block.iter().for_each(|&byte| self.mender.take(byte));
            self.source.consume(count);
        }
        self.mender.ready.read(buffer)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::{Value, json};

    #[test]
    fn faults_are_mended_and_json_stays_as_it_is() {
        let read = |text: &str| serde_json::from_reader::<_, Value>(Repaired::new(text.as_bytes())).unwrap();
        let faulty = "{\"a\": [NaN, -Infinity, inf, -1e-3, ], // note\n \"b\": \"C:\\data\nNaN\",}";
        assert_eq!(read(faulty), json!({"a": [null, null, null, -0.001], "b": "C:\\data NaN"}));
        let sound = json!({"a\"//": [null, true, false, -1, {"b": "\\\n,]µ"}]});
        assert_eq!(read(&sound.to_string()), sound);
    }
}
