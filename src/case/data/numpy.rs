//! Reads NumPy's .npy format.

use npyz::{DType, Deserialize, Endianness, NpyFile, NpyHeader, TypeChar};

use super::stored::{Number, Stored};
use super::variable::{Allowance, COMPLEX, Order, Variable, damaged};
use crate::decimal;

pub const MARK: &[u8] = b"\x93NUMPY";
const NOT_NUMBERS: &str = "the array holds records, text or objects; save a plain one, as with `.astype(float)`";

pub fn read(name: &str, bytes: &[u8], allowance: &mut Allowance) -> Result<Vec<Variable>, String> {
    check_header(bytes)?;
    let file = NpyFile::new(bytes).map_err(|_| damaged(".npy"))?;
    let DType::Plain(kind) = file.dtype() else { return Err(NOT_NUMBERS.into()) };
    let shape: Vec<usize> = file.shape().iter().map(|length| usize::try_from(*length).unwrap_or(usize::MAX)).collect();
    let order = if file.order() == npyz::Order::C { Order::ByRows } else { Order::ByColumns };
    allowance.take_entries(&shape)?;
    let cells = match (kind.type_char(), kind.size_field()) {
        (TypeChar::Float, 8) => cells(file, decimal::exact),
        (TypeChar::Float, 4) => cells(file, |single: f32| format!("{single:e}")),
        (TypeChar::Int, 8) => whole::<i64>(file),
        (TypeChar::Int, 4) => whole::<i32>(file),
        (TypeChar::Int, 2) => whole::<i16>(file),
        (TypeChar::Int, 1) => whole::<i8>(file),
        (TypeChar::Uint, 8) => whole::<u64>(file),
        (TypeChar::Uint, 4) => whole::<u32>(file),
        (TypeChar::Uint, 2) => whole::<u16>(file),
        (TypeChar::Uint, 1) => whole::<u8>(file),
        (TypeChar::Bool, _) => cells(file, |flag: bool| u8::from(flag).to_string()),
        (other, _) => Err(unread(other)),
    }?;
    // NumPy stacks matrices along the first axis, in either order of storage.
    if let ([a, b, c], Order::ByColumns) = (&shape[..], order) {
        let by_rows = |place: usize| cells[place / (b * c) + a * (place / c % b + b * (place % c))].clone();
        return Ok(Variable::array(name, &shape, Order::ByRows, by_rows));
    }
    Ok(Variable::array(name, &shape, order, |place| cells[place].clone()))
}

/// The layout of the array, from the first bytes of its file.
pub fn stored(head: &[u8]) -> Result<Stored, String> {
    check_header(head)?;
    let mut rest = head;
    let header = NpyHeader::from_reader(&mut rest).map_err(|_| damaged(".npy"))?;
    let DType::Plain(plain) = header.dtype() else { return Err(NOT_NUMBERS.into()) };
    let kind = match (plain.type_char(), plain.size_field()) {
        (TypeChar::Float, 4 | 8) => Number::Float,
        (TypeChar::Int, 1 | 2 | 4 | 8) => Number::Signed,
        (TypeChar::Uint | TypeChar::Bool, 1 | 2 | 4 | 8) => Number::Unsigned,
        (other, _) => return Err(unread(other)),
    };
    Ok(Stored {
        shape: header.shape().iter().map(|length| usize::try_from(*length).unwrap_or(usize::MAX)).collect(),
        is_by_rows: header.order() == npyz::Order::C,
        offset: head.len() - rest.len(),
        width: plain.size_field() as usize,
        kind,
        is_big: plain.endianness() == Endianness::Big,
    })
}

fn unread(kind: TypeChar) -> String {
    match kind {
        TypeChar::Complex => COMPLEX.into(),
        TypeChar::Float => "the numbers are neither singles nor doubles; use `.astype(float)`".into(),
        _ => NOT_NUMBERS.into(),
    }
}

/// The reader sets aside whatever length the header claims, follows any nesting, and multiplies the shape unchecked.
fn check_header(bytes: &[u8]) -> Result<(), String> {
    let header = match bytes.get(MARK.len()..) {
        Some([1, _, a, b, rest @ ..]) => rest.get(..usize::from(u16::from_le_bytes([*a, *b]))),
        Some([_, _, a, b, c, d, rest @ ..]) => rest.get(..u32::from_le_bytes([*a, *b, *c, *d]) as usize),
        _ => None,
    };
    let header = header.ok_or_else(|| damaged(".npy"))?;
    if header.iter().filter(|byte| b"([{".contains(byte)).count() > 2 {
        return Err(NOT_NUMBERS.into());
    }
    let shape = header.iter().skip_while(|byte| **byte != b'(').take_while(|byte| **byte != b')');
    let is_plain = shape.clone().all(|byte| byte.is_ascii_digit() || b"(, L".contains(byte));
    if is_plain && shape.filter(|byte| byte.is_ascii_digit()).count() < 19 { Ok(()) } else { Err(damaged(".npy")) }
}

fn whole<T: Deserialize + ToString>(file: NpyFile<&[u8]>) -> Result<Vec<String>, String> {
    cells(file, |number: T| number.to_string())
}

fn cells<T: Deserialize>(file: NpyFile<&[u8]>, text: impl Fn(T) -> String) -> Result<Vec<String>, String> {
    let numbers = file.data::<T>().map_err(|_| damaged(".npy"))?;
    numbers.map(|number| number.map(&text).map_err(|_| damaged(".npy"))).collect()
}
