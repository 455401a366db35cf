//! How an array of numbers lies in a binary file, for a reader that streams it.

#[derive(Clone, Copy)]
pub enum Number {
    Float,
    Signed,
    Unsigned,
}

pub struct Stored {
    pub shape: Vec<usize>,
    pub is_by_rows: bool,
    /// The bytes before the first number, and in each.
    pub offset: usize,
    pub width: usize,
    pub kind: Number,
    pub is_big: bool,
}

impl Stored {
    /// A single counts as its shortest decimal.
    #[inline]
    pub fn number(&self, bytes: &[u8]) -> f64 {
        let (bits, unused) = (bits(bytes, self.is_big), 64 - 8 * self.width);
        match (self.kind, self.width) {
            (Number::Float, 8) => f64::from_bits(bits),
            (Number::Float, _) => match f32::from_bits(bits as u32) {
                single if single.fract() == 0.0 && single.abs() < 1e7 => single.into(),
                single => ryu::Buffer::new().format(single).parse().unwrap_or(f64::NAN),
            },
            (Number::Signed, _) => ((bits << unused) as i64 >> unused) as f64,
            (Number::Unsigned, _) => bits as f64,
        }
    }
}

/// At most eight bytes, as one number.
#[inline]
pub(super) fn bits(bytes: &[u8], is_big: bool) -> u64 {
    let push = |bits: u64, byte: &u8| bits << 8 | u64::from(*byte);
    if is_big { bytes.iter().fold(0, push) } else { bytes.iter().rev().fold(0, push) }
}
