//! Samples as text: a line for each, with columns of I and Q or of complex numbers.

use super::text_line::{NamedColumns, Number, parse_line};
use crate::capture::content::Content;
use crate::capture::dataset::Dataset;
use crate::capture::recording::Recording;
use crate::capture::{Bytes, MAX_CHANNELS, Parsed, ReadOptions, Warnings};
use std::collections::VecDeque;
use std::io::{self, BufRead, BufReader, Read};

/// The limit for a line, and for all lines together if each is a whole channel.
const MAX_HELD_BYTES: usize = 16 << 20;
const MAX_HEADING_LINES: u64 = 1000;
/// The lines that show which columns only count.
const FIRST_ROWS: usize = 32;
/// More numbers than this in a line make it a channel, and no sample.
const MAX_COLUMNS: usize = 2 * MAX_CHANNELS + 2;

/// No signal stays within the printable characters, and breaks its lines too.
pub(in crate::capture) fn is_text(start: &[u8]) -> bool {
    let is_utf16 = matches!(start, [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..]);
    let characters = || start.iter().copied().filter(move |&byte| !is_utf16 || byte != 0);
    let has = |is_it: fn(u8) -> bool| characters().any(is_it);
    !has(|byte| byte.is_ascii_control() && !byte.is_ascii_whitespace())
        && start.utf8_chunks().map(|chunk| chunk.invalid().len()).sum::<usize>() <= 3 + start.len() / 16
        && has(|byte| byte.is_ascii_alphanumeric())
        && (has(|byte| b"\r\n".contains(&byte))
            || has(|byte| b" \t,;".contains(&byte)) && has(|byte| byte.is_ascii_digit()))
}

pub(in crate::capture) fn open(
    content: Content,
    options: &ReadOptions,
    warnings: &mut Warnings,
) -> Parsed<Recording> {
    let mut lines = Lines {
        bytes: BufReader::new(content.into_bytes()),
        number: 0,
        has_rows: false,
        read_bytes: 0,
        named: None,
        headings: 0,
    };
    let rows = lines.first_rows().map_err(|cause| cause.to_string())?;
    let skipped = counting_columns(&rows);
    let is_complex = rows.iter().flatten().any(|number| number.is_imaginary);
    let first = rows.first().ok_or("this is text, but it has no columns of numbers")?;
    let columns = values(&first[skipped..], is_complex).len();
    let is_by_rows = first.len() > MAX_COLUMNS;
    let width = if is_by_rows { rows.len() * if is_complex { 2 } else { 1 } } else { columns };
    let mut table = Table { lines, skipped, is_complex, columns, ready: VecDeque::new() };
    let rows = rows
        .iter()
        .map(|row| table.values(row))
        .collect::<io::Result<Vec<_>>>()
        .map_err(|e| e.to_string())?;
    let channels = match width {
        1 if options.real_as_iq => 1,
        1 => {
            return Err(
                "the text is real-valued, not IQ; if it holds I and Q in turn, give --real-as-iq".into()
            );
        }
        _ if width % 2 == 0 => width / 2,
        _ => return Err(format!("the text has {width} columns, but I and Q need two for each channel")),
    };
    let step = if !is_by_rows {
        columns
    } else if is_complex {
        2
    } else {
        1
    };
    for start in (0..columns).step_by(step) {
        rows.iter().for_each(|row| table.push(&row[start..start + step]));
    }
    let left_out =
        [(table.lines.headings as usize, "line(s) of headings"), (skipped, "column(s) of time or index")];
    let left_out =
        left_out.iter().filter(|(count, _)| *count > 0).map(|(count, what)| format!(", less {count} {what}"));
    let kind = format!("text{}", String::from_iter(left_out));
    let dataset = Dataset::converted(Box::new(table), channels as u64, options, warnings)?;
    Ok(Recording { authority: "its columns", ..Recording::new(kind, dataset, None) })
}

/// How many of the first columns rise from each line to the next, as an index or a time does.
fn counting_columns(rows: &[Vec<Number>]) -> usize {
    let width = rows.iter().map(Vec::len).min().unwrap_or(0);
    let rises = |column: &usize| {
        let is_real = |row: &Vec<Number>| !row[*column].is_imaginary && !row[column + 1].is_imaginary;
        rows.iter().all(is_real) && rows.is_sorted_by(|a, b| a[*column].value < b[*column].value)
    };
    if rows.len() < 8 { 0 } else { (0..width.saturating_sub(2)).take_while(rises).count() }
}

/// I and Q in turn. Among complex numbers, either part may stand alone.
fn values(numbers: &[Number], is_complex: bool) -> Vec<f32> {
    let (mut values, mut numbers) = (Vec::new(), numbers.iter().peekable());
    while let Some(&Number { value, is_imaginary }) = numbers.next() {
        match (is_complex, is_imaginary) {
            (_, true) => values.extend([0.0, value as f32]),
            (true, false) => {
                let imaginary = numbers.next_if(|next| next.is_imaginary).map_or(0.0, |next| next.value);
                values.extend([value as f32, imaginary as f32]);
            }
            (false, false) => values.push(value as f32),
        }
    }
    values
}

struct Lines {
    bytes: BufReader<Bytes>,
    /// How many line feeds have been read.
    number: u64,
    has_rows: bool,
    read_bytes: usize,
    named: Option<NamedColumns>,
    /// How many lines before the first row were neither blank nor comments.
    headings: u64,
}

impl Lines {
    /// The next line. Without its zeros and its marks, UTF-16 text of numbers is ASCII.
    fn next_line(&mut self) -> io::Result<Option<String>> {
        let mut line = Vec::new();
        loop {
            let buffer = self.bytes.fill_buf()?;
            let end = buffer.iter().position(|byte| b"\r\n".contains(byte));
            let count = end.map_or(buffer.len(), |end| end + 1);
            line.extend(buffer[..count].iter().filter(|&&byte| byte != 0));
            self.bytes.consume(count);
            self.read_bytes = self.read_bytes.saturating_add(count);
            if line.len() > MAX_HELD_BYTES {
                return Err(io::Error::other(format!("a line is over the limit of {MAX_HELD_BYTES} bytes")));
            }
            if end.is_some() || count == 0 {
                let text = String::from_utf8_lossy(&line).replace('−', "-");
                let text = text.trim_start_matches(['\u{FEFF}', char::REPLACEMENT_CHARACTER]);
                return Ok((!line.is_empty()).then(|| text.into()));
            }
        }
    }

    /// The numbers of the next line that has any. Headings may come before the first.
    fn next_row(&mut self) -> io::Result<Option<Vec<Number>>> {
        while let Some(line) = self.next_line()? {
            let number = self.number + 1;
            self.number += u64::from(line.ends_with('\n'));
            if !self.has_rows
                && let Some(named) = NamedColumns::in_heading(&line)
            {
                self.named = Some(named);
                continue;
            }
            match self.named.as_ref().and_then(|named| named.pick(&line)).or_else(|| parse_line(&line)) {
                Some(row) if row.is_empty() => {}
                Some(row) => {
                    self.has_rows = true;
                    return Ok(Some(row));
                }
                // Under the names of the columns, only their units may follow.
                None if !self.has_rows && (self.named.is_none() || !line.contains(char::is_numeric)) => {
                    self.headings += 1;
                    if self.headings > MAX_HEADING_LINES {
                        return Ok(None);
                    }
                }
                None => {
                    return Err(io::Error::other(format!(
                        "line {number} is not numbers: {:.60?}",
                        line.trim().chars().take(60).collect::<String>()
                    )));
                }
            }
        }
        Ok(None)
    }

    /// Enough rows to tell the layout, which is all of them if each is a channel.
    fn first_rows(&mut self) -> io::Result<Vec<Vec<Number>>> {
        let mut rows: Vec<Vec<Number>> = Vec::new();
        while rows.len() < FIRST_ROWS
            && let Some(row) = self.next_row()?
        {
            rows.push(row);
            if rows[0].len() > MAX_COLUMNS && (self.read_bytes > MAX_HELD_BYTES || rows.len() == FIRST_ROWS) {
                return Err(io::Error::other(format!(
                    "text with a line for each channel has a limit of {MAX_HELD_BYTES} bytes and {} lines; \
                     save it with a line for each sample",
                    FIRST_ROWS - 1
                )));
            }
            if rows[0].len() <= MAX_COLUMNS && rows.last().is_some_and(|row| row.len() > MAX_COLUMNS) {
                break;
            }
        }
        Ok(rows)
    }
}

/// Gives the values as little-endian `f32`.
struct Table {
    lines: Lines,
    skipped: usize,
    is_complex: bool,
    columns: usize,
    ready: VecDeque<u8>,
}

impl Table {
    fn values(&self, row: &[Number]) -> io::Result<Vec<f32>> {
        let values = values(row.get(self.skipped..).unwrap_or_default(), self.is_complex);
        if values.len() != self.columns {
            let (line, count, columns) = (self.lines.number, values.len(), self.columns);
            return Err(io::Error::other(format!(
                "by line {line}, a row has {count} values where the first has {columns}"
            )));
        }
        Ok(values)
    }

    fn push(&mut self, values: &[f32]) {
        self.ready.extend(values.iter().flat_map(|value| value.to_le_bytes()));
    }
}

impl Read for Table {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // One row is waited for. The others are those that have come with it.
        let has_line = |lines: &Lines| lines.bytes.buffer().contains(&b'\n');
        while self.ready.is_empty() || (self.ready.len() < buffer.len() && has_line(&self.lines)) {
            let Some(row) = self.lines.next_row()? else { break };
            let values = self.values(&row)?;
            self.push(&values);
        }
        self.ready.read(buffer)
    }
}
