//! CSV tables in which text stays text, also in a spreadsheet.

use crate::capture::create_file;
use crate::{Error, Result};
use serde_json::Value;
use std::fs::File;
use std::path::{Path, PathBuf};

/// Writes a table row by row, in UTF-8.
pub(crate) struct CsvWriter {
    path: PathBuf,
    csv: csv::Writer<File>,
}

impl CsvWriter {
    /// Creates the file with its row of column names.
    pub fn create(path: &Path, columns: &[&str], force: bool) -> Result<Self> {
        let mut writer = Self { path: path.into(), csv: csv::Writer::from_writer(create_file(path, force)?) };
        writer.push(&columns.iter().map(|&name| name.into()).collect::<Vec<_>>())?;
        Ok(writer)
    }

    /// Appends a value for each column. Null, which is what NaN converts to, leaves the cell empty.
    pub fn push<'a>(&mut self, row: impl IntoIterator<Item = &'a Value>) -> Result<()> {
        self.csv
            .write_record(row.into_iter().map(cell))
            .map_err(|cause| Error::failed_file(&self.path, cause))
    }

    pub fn flush(&mut self) -> Result<()> {
        self.csv.flush().map_err(|cause| Error::failed_file(&self.path, cause))
    }
}

/// A whole table, of those members of each row that `columns` name.
pub(crate) fn table_text(columns: &[&str], rows: impl IntoIterator<Item = Value>) -> Vec<u8> {
    let mut csv = csv::Writer::from_writer(Vec::new());
    let rows = rows.into_iter().map(|row| columns.iter().map(|&column| cell(&row[column])).collect());
    for row in std::iter::once(Vec::from_iter(columns.iter().map(|name| inert(name)))).chain(rows) {
        csv.write_record(row).expect("rows of one length fit in memory");
    }
    csv.into_inner().expect("memory needs no flushing")
}

fn cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::Bool(_) | Value::Number(_) => value.to_string(),
        Value::String(text) => inert(text),
        Value::Array(_) | Value::Object(_) => inert(&value.to_string()),
    }
}

/// Puts an apostrophe wherever a spreadsheet might start a formula: at the start of the text, and
/// after what is a separator in some locales, where quoting does not hold the cell together.
fn inert(text: &str) -> String {
    let (mut cell, mut may_start) = (String::with_capacity(text.len()), true);
    for character in text.chars() {
        if may_start && "=+-@＝＋－＠".contains(character) {
            cell.push('\'');
        }
        may_start = ";\t\r\n".contains(character)
            || may_start && (character.is_whitespace() || character.is_control() || character == '"');
        cell.push(character);
    }
    cell
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::json;

    #[test]
    fn text_is_defused_and_numbers_are_not() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("frames.csv");
        let mut table = CsvWriter::create(&path, &["label", "cfo_hz"], false).unwrap();
        for row in [
            [json!("=1+2"), json!(-35000.5)],
            [json!(" \t@SUM(A1)"), json!(f64::NAN)],
            [json!("a;-1\n\"+2\", b"), json!(true)],
            [json!("mu-thp"), json!([1, -2])],
        ] {
            table.push(&row).unwrap();
        }
        table.flush().unwrap();
        let expected = "label,cfo_hz\n'=1+2,-35000.5\n \t'@SUM(A1),\n\"a;'-1\n\"\"'+2\"\", b\",true\n\
                        mu-thp,\"[1,-2]\"\n";
        assert_eq!(std::fs::read_to_string(&path).unwrap(), expected);
        assert!(CsvWriter::create(&path, &["a", "b"], true).unwrap().push(&[json!(1)]).is_err());
    }
}
