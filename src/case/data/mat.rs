//! Reads MAT files of versions 4 to 7.
//!
//! The crates for this format either skip sparse matrices, or unpack and allocate whatever a file declares.

use super::stored::{self, Number, Stored};
use super::variable::{Allowance, COMPLEX, DEEPEST, Order, Variable, damaged, field, member};
use crate::decimal;

/// `None` if this is no MAT file.
pub fn read(bytes: &[u8], allowance: &mut Allowance) -> Option<Result<Vec<Variable>, String>> {
    let mut file = File { variables: Vec::new(), allowance };
    let read = match byte_order(bytes) {
        Some(is_big) => file.version_5(Bytes { rest: &bytes[HEADER_BYTES..], is_big }),
        None => file.version_4(of_version_4(bytes)?),
    };
    Some(read.map(|()| file.variables))
}

/// The text that opens a file of version 5 or later.
pub const HEADER_BYTES: usize = 128;

/// Whether a file of version 5 to 7 has its high bytes first; `None` for any other file.
pub fn byte_order(bytes: &[u8]) -> Option<bool> {
    [b"\0\x01IM", b"\x01\0MI"]
        .iter()
        .position(|mark| bytes.get(124..HEADER_BYTES) == Some(&mark[..]))
        .map(|place| place == 1)
}

fn of_version_4(bytes: &[u8]) -> Option<Bytes<'_>> {
    [false, true]
        .map(|is_big| Bytes { rest: bytes, is_big })
        .into_iter()
        .find(|bytes| OldHeader::read(&mut { *bytes }).is_some())
}

pub fn is_mat(bytes: &[u8]) -> bool {
    byte_order(bytes).is_some() || of_version_4(bytes).is_some()
}

/// Whether the element with this tag is compressed, and its length.
pub fn tag(rest: &[u8], is_big: bool) -> Option<(bool, u64)> {
    let mut bytes = Bytes { rest, is_big };
    Some((bytes.word()? == COMPRESSED, bytes.word()? as u64))
}

/// The name and layout of a full, real array, from the first bytes of its element. `None` for any other element.
pub fn stored(header: &[u8], is_big: bool) -> Option<(String, Stored)> {
    let mut parts = Bytes { rest: header, is_big };
    (parts.word()? == MATRIX).then(|| parts.word())??;
    let flags = parts.element()?.data.word()?;
    (NUMERIC.contains(&(flags & 0xff)) && flags & 0x800 == 0).then_some(())?;
    let lengths = parts.element()?;
    let shape = (0..lengths.count()?).map(|axis| lengths.index(axis)).collect::<Option<Vec<_>>>()?;
    let name = Some(parts.element()?.data.name()).filter(|name| !name.is_empty())?;
    let tag = parts.word()?;
    let (kind, length) = if tag >> 16 == 0 { (tag, parts.word()?) } else { (tag & 0xffff, tag >> 16) };
    let width = Element::width(kind)?;
    (shape.iter().try_fold(width, |bytes, length| bytes.checked_mul(*length))? == length).then_some(())?;
    let kind = match kind {
        SINGLE | DOUBLE => Number::Float,
        INT8 | INT16 | INT32 | INT64 => Number::Signed,
        _ => Number::Unsigned,
    };
    Some((name, Stored { shape, is_by_rows: false, offset: header.len() - parts.rest.len(), width, kind, is_big }))
}

/// The types of an element.
const INT8: usize = 1;
const UINT8: usize = 2;
const INT16: usize = 3;
const UINT16: usize = 4;
const INT32: usize = 5;
const UINT32: usize = 6;
const SINGLE: usize = 7;
const DOUBLE: usize = 9;
const INT64: usize = 12;
const UINT64: usize = 13;
const MATRIX: usize = 14;
const COMPRESSED: usize = 15;

/// The classes of an array.
const CELL: usize = 1;
const STRUCT: usize = 2;
const SPARSE: usize = 5;
const NUMERIC: std::ops::RangeInclusive<usize> = 6..=15;

#[derive(Clone, Copy)]
struct Bytes<'a> {
    rest: &'a [u8],
    is_big: bool,
}

impl<'a> Bytes<'a> {
    fn take(&mut self, length: usize) -> Option<Self> {
        Some(Self { rest: self.rest.split_off(..length)?, is_big: self.is_big })
    }

    /// All the bytes, at most eight, as one number.
    fn bits(self) -> u64 {
        stored::bits(self.rest, self.is_big)
    }

    fn word(&mut self) -> Option<usize> {
        Some(self.take(4)?.bits() as usize)
    }

    fn element(&mut self) -> Option<Element<'a>> {
        let tag = self.word()?;
        // A small element has its length in the tag's upper half, and its data in the next word.
        if tag >> 16 != 0 {
            return Some(Element { kind: tag & 0xffff, data: self.take(4)?.take(tag >> 16)? });
        }
        let length = self.word()?;
        let data = self.take(length)?;
        if tag != COMPRESSED {
            self.take((length.next_multiple_of(8) - length).min(self.rest.len()));
        }
        Some(Element { kind: tag, data })
    }

    fn name(self) -> String {
        String::from_utf8_lossy(self.rest.split(|byte| *byte == 0).next().unwrap_or_default()).into_owned()
    }
}

#[derive(Clone, Copy)]
struct Element<'a> {
    kind: usize,
    data: Bytes<'a>,
}

impl Element<'_> {
    /// The bytes in a number of this type.
    fn width(kind: usize) -> Option<usize> {
        match kind {
            INT8 | UINT8 => Some(1),
            INT16 | UINT16 => Some(2),
            INT32 | UINT32 | SINGLE => Some(4),
            DOUBLE | INT64 | UINT64 => Some(8),
            _ => None,
        }
    }

    fn count(self) -> Option<usize> {
        Some(self.data.rest.len() / Self::width(self.kind)?)
    }

    fn text(self, index: usize) -> Option<String> {
        let (mut data, width) = (self.data, Self::width(self.kind)?);
        data.take(index.checked_mul(width)?)?;
        let (bits, unused) = (data.take(width)?.bits(), 64 - 8 * width);
        Some(match self.kind {
            DOUBLE => decimal::exact(f64::from_bits(bits)),
            SINGLE => format!("{:e}", f32::from_bits(bits as u32)),
            INT8 | INT16 | INT32 | INT64 => ((bits << unused) as i64 >> unused).to_string(),
            _ => bits.to_string(),
        })
    }

    fn index(self, index: usize) -> Option<usize> {
        self.text(index)?.parse().ok()
    }
}

/// What stands before each matrix of version 4.
struct OldHeader {
    name: String,
    kind: usize,
    /// 0 for a full matrix, 1 for text, and 2 for a sparse matrix.
    form: usize,
    shape: [usize; 2],
    is_complex: bool,
}

impl OldHeader {
    fn read(bytes: &mut Bytes) -> Option<Self> {
        let code = bytes.word()?.checked_sub(if bytes.is_big { 1000 } else { 0 }).filter(|code| code % 10 < 3)?;
        let kind = *[DOUBLE, SINGLE, INT32, INT16, UINT16, UINT8].get(code / 10)?;
        let (shape, parts) = ([bytes.word()?, bytes.word()?], bytes.word().filter(|parts| *parts < 2)?);
        let length = bytes.word().filter(|length| (2..=256).contains(length))?;
        Some(Self { name: bytes.take(length)?.name(), kind, form: code % 10, shape, is_complex: parts == 1 })
    }
}

struct File<'a> {
    variables: Vec<Variable>,
    allowance: &'a mut Allowance,
}

impl File<'_> {
    fn version_4(&mut self, mut bytes: Bytes) -> Result<(), String> {
        while !bytes.rest.is_empty() {
            self.old_matrix(&mut bytes).ok_or_else(|| damaged("MAT"))?;
        }
        Ok(())
    }

    fn old_matrix(&mut self, bytes: &mut Bytes) -> Option<()> {
        let OldHeader { name, kind, form, shape: [rows, columns], is_complex } = OldHeader::read(bytes)?;
        let width = Element::width(kind)? << u8::from(is_complex);
        let numbers = Element { kind, data: bytes.take(rows.checked_mul(columns)?.checked_mul(width)?)? };
        match form {
            1 => {}
            _ if is_complex || (form == 2 && columns == 4) => self.variables.extend(Variable::refused(&name, COMPLEX)),
            0 => self.full(&name, &[rows, columns], numbers)?,
            _ => {
                // Each row is a row number, a column number and an entry, but the last holds the shape.
                let last = rows.checked_sub(1)?;
                let place = |at: usize| numbers.index(at)?.checked_sub(1);
                let entry = |k| Some((place(k)?, place(rows + k)?, numbers.text(2 * rows + k)?));
                let entries = (0..last).map(entry).collect::<Option<Vec<_>>>()?;
                let shape = [numbers.index(last)?, numbers.index(rows + last)?];
                self.variables.extend(Variable::sparse(&name, shape, entries, self.allowance));
            }
        }
        Some(())
    }

    fn version_5(&mut self, mut bytes: Bytes) -> Result<(), String> {
        while !bytes.rest.is_empty() {
            let (mut element, unpacked) = (bytes.element().ok_or_else(|| damaged("MAT"))?, &mut Vec::new());
            if element.kind == COMPRESSED {
                *unpacked = self.allowance.unpack(flate2::read::ZlibDecoder::new(element.data.rest))?;
                element = Bytes { rest: unpacked, ..bytes }.element().ok_or_else(|| damaged("MAT"))?;
            }
            self.array(element, None, 0).ok_or_else(|| damaged("MAT"))?;
        }
        Ok(())
    }

    /// A member of a cell array or structure has the `given` name. Arrays of text and objects are passed over.
    fn array(&mut self, element: Element, given: Option<String>, depth: usize) -> Option<()> {
        let mut parts = Some(element.data).filter(|_| element.kind == MATRIX)?;
        if parts.rest.is_empty() || depth > DEEPEST {
            return Some(());
        }
        let flags = parts.element()?.data.word()?;
        let (class, is_complex, is_logical) = (flags & 0xff, flags & 0x800 != 0, flags & 0x200 != 0);
        if !NUMERIC.contains(&class) && ![CELL, STRUCT, SPARSE].contains(&class) {
            return Some(());
        }
        let lengths = parts.element()?;
        let shape = (0..lengths.count()?).map(|axis| lengths.index(axis)).collect::<Option<Vec<_>>>()?;
        let own = parts.element()?.data.name();
        // MATLAB keeps the data of objects in an array with no name.
        let Some(name) = given.or(Some(own).filter(|own| !own.is_empty())) else { return Some(()) };
        match class {
            CELL => self.members(parts, |index| Some(member(&name, index)), depth),
            STRUCT => {
                let length = parts.element()?.index(0).filter(|length| *length > 0)?;
                let fields: Vec<_> = parts.element()?.data.rest.chunks(length).collect();
                let is_one = shape.iter().all(|length| *length == 1);
                let name_of = |index: usize| {
                    let own = Bytes { rest: fields[index.checked_rem(fields.len())?], ..parts }.name();
                    Some(field(&if is_one { name.clone() } else { member(&name, index / fields.len()) }, &own))
                };
                self.members(parts, name_of, depth)
            }
            _ if is_complex => {
                self.variables.extend(Variable::refused(&name, COMPLEX));
                Some(())
            }
            SPARSE => self.sparse(&name, shape.try_into().ok()?, parts, is_logical),
            _ => self.full(&name, &shape, parts.element()?),
        }
    }

    fn members(&mut self, mut parts: Bytes, name_of: impl Fn(usize) -> Option<String>, depth: usize) -> Option<()> {
        let mut index = 0;
        while !parts.rest.is_empty() {
            self.array(parts.element()?, Some(name_of(index)?), depth + 1)?;
            index += 1;
        }
        Some(())
    }

    fn full(&mut self, name: &str, shape: &[usize], numbers: Element) -> Option<()> {
        self.variables.extend(match self.allowance.take_entries(shape) {
            Ok(count) if count != numbers.count()? => return None,
            Ok(_) => Variable::array(name, shape, Order::ByColumns, |place| numbers.text(place).unwrap_or_default()),
            Err(cause) => Variable::refused(name, cause),
        });
        Some(())
    }

    /// The entries are stored by columns, with the row of each and the first entry of each column.
    fn sparse(&mut self, name: &str, shape: [usize; 2], mut parts: Bytes, is_logical: bool) -> Option<()> {
        let (rows, starts, numbers) = (parts.element()?, parts.element()?, parts.element()?);
        let mut entries = Vec::new();
        for column in 0..shape[1] {
            for k in starts.index(column).filter(|start| *start == entries.len())?..starts.index(column + 1)? {
                // MATLAB gives the entries of a logical matrix the wrong type.
                entries.push((rows.index(k)?, column, if is_logical { "1".into() } else { numbers.text(k)? }));
            }
        }
        self.variables.extend(Variable::sparse(name, shape, entries, self.allowance));
        Some(())
    }
}
