//! GNU Radio's serialised polymorphic types (PMT), as far as its file headers use them.

const FALSE: u8 = 0x01;
const SYMBOL: u8 = 0x02;
const INT32: u8 = 0x03;
const DOUBLE: u8 = 0x04;
const NULL: u8 = 0x06;
const PAIR: u8 = 0x07;
const DICT: u8 = 0x09;
const UINT64: u8 = 0x0B;
const TUPLE: u8 = 0x0C;
const INT64: u8 = 0x0D;

/// The entries of a dictionary, each as its numbers: one, a tuple's, or none for a symbol.
pub(super) struct Dictionary<'a>(Vec<(&'a [u8], Vec<f64>)>);

impl<'a> Dictionary<'a> {
    /// Reads up to the first entry that is not understood.
    pub fn read(mut bytes: &'a [u8]) -> Self {
        Self(std::iter::from_fn(|| entry(&mut bytes)).collect())
    }

    pub fn numbers(&self, key: &str) -> Option<&[f64]> {
        self.0.iter().find(|(name, _)| *name == key.as_bytes()).map(|(_, numbers)| &numbers[..])
    }

    pub fn number(&self, key: &str) -> Option<f64> {
        self.numbers(key)?.first().copied()
    }
}

fn take<const N: usize>(bytes: &mut &[u8]) -> Option<[u8; N]> {
    bytes.split_off(..N)?.try_into().ok()
}

fn symbol<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = u16::from_be_bytes(take(bytes)?);
    bytes.split_off(..length.into())
}

/// A dictionary is a list of pairs. Releases differ in the tag of the list's own cells.
fn entry<'a>(bytes: &mut &'a [u8]) -> Option<(&'a [u8], Vec<f64>)> {
    let [PAIR | DICT, PAIR, SYMBOL] = take(bytes)? else { return None };
    let key = symbol(bytes)?;
    let count = match bytes.strip_prefix(&[TUPLE]) {
        Some(rest) => {
            *bytes = rest;
            u32::from_be_bytes(take(bytes)?)
        }
        None => 1,
    };
    let values: Vec<_> = (0..count).map(|_| atom(bytes)).collect::<Option<_>>()?;
    Some((key, values.into_iter().flatten().collect()))
}

/// The inner `None` is a value that is no number.
fn atom(bytes: &mut &[u8]) -> Option<Option<f64>> {
    Some(match take(bytes)? {
        [tag @ ..=FALSE] => Some(f64::from(tag != FALSE)),
        [INT32] => Some(i32::from_be_bytes(take(bytes)?).into()),
        [DOUBLE] => Some(f64::from_be_bytes(take(bytes)?)),
        [UINT64] => Some(u64::from_be_bytes(take(bytes)?) as f64),
        [INT64] => Some(i64::from_be_bytes(take(bytes)?) as f64),
        [SYMBOL] => symbol(bytes).map(|_| None)?,
        [NULL] => None,
        _ => return None,
    })
}
