//! The numbers in a line of text, as NumPy, MATLAB, Octave and spreadsheets write them.

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Number {
    pub value: f64,
    pub is_imaginary: bool,
}

const PART_NAMES: [&[&str]; 2] =
    [&["i", "re", "real", "inphase"], &["q", "im", "imag", "imaginary", "quadrature"]];

const FAILED_CELLS: [&str; 6] = ["#DIV/0!", "#N/A", "#NAME?", "#NUM!", "#REF!", "#VALUE!"];

/// Where a heading says that I and Q are, among whatever other columns.
pub(super) struct NamedColumns {
    separator: char,
    count: usize,
    places: [usize; 2],
}

impl NamedColumns {
    pub fn in_heading(line: &str) -> Option<Self> {
        let separator = [';', '\t', ','].into_iter().find(|&separator| line.contains(separator))?;
        let letters = |name: &str| {
            name.split(['(', '[']).next().unwrap_or_default().replace(|c: char| !c.is_alphanumeric(), "")
        };
        let names: Vec<_> =
            line.split(separator).take(100).map(|name| letters(name).to_lowercase()).collect();
        let [i, q] = PART_NAMES
            .map(|known| Vec::from_iter((0..names.len()).filter(|&n| known.contains(&names[n].as_str()))));
        let (&[i], &[q]) = (&i[..], &q[..]) else { return None };
        Some(Self { separator, count: names.len(), places: [i, q] })
    }

    /// I and Q, if the line has the heading's columns.
    pub fn pick(&self, line: &str) -> Option<Vec<Number>> {
        let cells: Vec<_> = line.split(self.separator).take(self.count + 1).collect();
        let [i, q] = self.places.map(|place| cells.get(place).filter(|_| cells.len() == self.count));
        parse_line(&format!("{}{}{}", i?, self.separator, q?))
    }
}

/// `None` if the line holds anything but numbers and a comment.
pub(super) fn parse_line(line: &str) -> Option<Vec<Number>> {
    // A spreadsheet's failed formula looks like a comment, but stands where a sample should.
    if line.find('#').is_some_and(|at| FAILED_CELLS.iter().any(|cell| line[at..].starts_with(cell))) {
        return None;
    }
    let line = line.split(['#', '%']).next().unwrap_or_default().trim().trim_end_matches(';');
    // Where semicolons or tabs part the columns, a comma may be a decimal point.
    let has_decimal_commas =
        line.contains([';', '\t']) && !line.contains(['.', '(']) && !line.contains(",\t");
    let line = if has_decimal_commas { line.replace(',', ".") } else { line.into() };
    let is_separator = |c: char| c.is_whitespace() || ",;|()[]\"'".contains(c);
    let (mut rest, mut numbers) = (line.trim_start_matches(is_separator), Vec::new());
    while !rest.is_empty() {
        // Such as `1 - 2i` and `1+-2j`.
        let unsigned = rest.trim_start_matches(['+', '-', ' ']);
        let is_negative = rest[..rest.len() - unsigned.len()].matches('-').count() % 2 == 1;
        let (token, after) = unsigned.split_at(token_length(unsigned, is_separator));
        let digits = token.strip_suffix(['i', 'j', 'I', 'J']);
        // A spreadsheet may mean a negative number by `(5)`.
        if digits.is_none() && after.starts_with(')') && line[..line.len() - rest.len()].ends_with('(') {
            return None;
        }
        let value: f64 = digits.unwrap_or(token).parse().ok()?;
        numbers
            .push(Number { value: if is_negative { -value } else { value }, is_imaginary: digits.is_some() });
        rest = after.trim_start_matches(is_separator);
    }
    // A sign parts only the two halves of a complex number, so a date is not three numbers.
    let has_date = line.as_bytes().windows(2).any(|pair| pair[0].is_ascii_digit() && pair[1] == b'-');
    (!has_date || numbers.iter().any(|number| number.is_imaginary)).then_some(numbers)
}

/// A number ends at a separator, or at a sign that is not its exponent's.
fn token_length(text: &str, is_separator: impl Fn(char) -> bool) -> usize {
    let ends =
        |&(at, c): &(usize, char)| is_separator(c) || ("+-".contains(c) && !text[..at].ends_with(['e', 'E']));
    text.char_indices().find(ends).map_or(text.len(), |(at, _)| at)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sample_reads_alike_however_it_is_written() {
        let values =
            |line| parse_line(line).map(|row| row.iter().map(|number| number.value).collect::<Vec<_>>());
        for line in [
            "0.5, -0.25\r\n",
            "0,5;-0,25",
            "0,5\t-0,25",
            "\"5e-1\",\"-2.5E-1\" # first",
            " (5.0e-01-2.5e-01j)",
            "(0.5+-0.25j)",
            "0.5 - 0.25i",
            " (0.5,-0.25)",
        ] {
            assert_eq!(values(line), Some(vec![0.5, -0.25]), "{line}");
        }
        for line in ["I,Q", "2024-03-05", "1, 2 volts", "1, -", "(5),2", "#N/A,2", "é"] {
            assert_eq!(values(line), None, "{line}");
        }
    }
}
