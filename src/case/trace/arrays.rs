//! Streams a trace from an array of a .npy file, or of a MAT file of versions 5 to 7.

use std::io::{self, BufReader, Read};

use flate2::read::ZlibDecoder;

use super::file::{Sink, TraceFile, chosen, damaged};
use crate::case::data::{Stored, mat, numpy};

/// An array's name, shape and type stand within so many bytes.
const HEADER_BYTES: u64 = 4096;

pub struct Array {
    stored: Stored,
    /// The bytes of the file before the array's element, and the length of that element if it is compressed.
    start: u64,
    compressed: Option<u64>,
}

/// The array that is meant, if the file is of such a format. A member of a structure or a cell is left to the other reader.
pub fn find(file: &TraceFile, head: Vec<u8>, name: Option<&str>) -> Result<Option<Array>, String> {
    if head.starts_with(numpy::MARK) {
        let stored = numpy::stored(&head)?;
        return name.map_or(Ok(Some(Array { stored, start: 0, compressed: None })), |_| {
            Err("the file holds one array, which has no name; leave `name` out".into())
        });
    }
    let Some(is_big) = mat::byte_order(&head) else { return Ok(None) };
    let (mut arrays, mut has_others) = (Vec::new(), false);
    file.open(&mut |opened| {
        let (mut start, mut tag) = (mat::HEADER_BYTES as u64, Vec::new());
        skip(opened.bytes, start)?;
        while opened.bytes.take(8).read_to_end(&mut tag).map_err(damaged)? > 0 {
            let (is_compressed, length) = mat::tag(&tag, is_big).ok_or_else(|| damaged("in a tag"))?;
            let (mut element, mut header) = (opened.bytes.take(length), std::mem::take(&mut tag));
            match is_compressed {
                true => ZlibDecoder::new(&mut element).take(HEADER_BYTES).read_to_end({
                    header.clear();
                    &mut header
                }),
                false => (&mut element).take(HEADER_BYTES).read_to_end(&mut header),
            }
            .map_err(damaged)?;
            let rest = element.limit();
            skip(&mut element, rest)?;
            let array = |stored| Array {
                stored,
                start: start + if is_compressed { 8 } else { 0 },
                compressed: is_compressed.then_some(length),
            };
            match mat::stored(&header, is_big) {
                Some((name, stored)) => arrays.push((name, array(stored))),
                None => has_others = true,
            }
            start += 8 + length;
        }
        Ok(())
    })?;
    // Beside a trace, a single number is one of its settings.
    arrays.retain(|(own, array)| Some(&**own) == name || array.stored.shape.iter().any(|&length| length > 1));
    let names: Vec<String> = arrays.iter().map(|(name, _)| name.clone()).collect();
    match chosen("array", name, &names) {
        Ok(place) => Ok(Some(arrays.swap_remove(place).1)),
        Err(_) if has_others && (name.is_some() || names.is_empty()) => Ok(None),
        Err(message) => Err(message),
    }
}

fn skip(bytes: &mut dyn Read, count: u64) -> Result<(), String> {
    let skipped = io::copy(&mut bytes.take(count), &mut io::sink()).map_err(damaged)?;
    if skipped == count { Ok(()) } else { Err(damaged("it ends early")) }
}

type Column<'a> = &'a mut dyn FnMut() -> Result<f64, String>;

impl Array {
    pub fn each_entry(&self, file: &TraceFile, sink: Sink) -> Result<(), String> {
        let Stored { shape, is_by_rows, .. } = &self.stored;
        let (rows, columns) = match shape.iter().copied().filter(|&length| length != 1).collect::<Vec<_>>()[..] {
            [] => (1, 1),
            [length] => (length, 1),
            [rows, columns] => (rows, columns),
            _ => {
                return Err(format!(
                    "the array has {} dimensions; save a vector, or a matrix of two columns",
                    shape.len()
                ));
            }
        };
        // The entries lie along the longer side.
        let (entries, width, is_interleaved) = (rows.max(columns), rows.min(columns), *is_by_rows == (rows >= columns));
        if width == 0 || width > 1000 {
            return Err(format!(
                "the array has {rows} rows and {columns} columns; save a vector, or a matrix of two columns"
            ));
        }
        let (of_entries, of_sizes) = file.columns_among((0..width).collect(), &[], None)?;
        let place = |column: usize| if is_interleaved { (column, width) } else { (column.saturating_mul(entries), 1) };
        let mut run = |entry: Column, mut size: Option<Column>| {
            (1..=entries).try_for_each(|number| {
                let (entry, size) = (entry()?, size.as_mut().map(|size| size()).transpose()?);
                sink(entry, size).map_err(|message| format!("entry {number}: {message}"))
            })
        };
        // The two columns may lie far apart, so each has a stream of its own.
        self.column(file, place(of_entries), &mut |entry| match of_sizes {
            None => run(entry, None),
            Some(of_sizes) => self.column(file, place(of_sizes), &mut |size| run(entry, Some(size))),
        })
    }

    /// Gives `read` the numbers from the first on, so many apart.
    fn column(
        &self,
        file: &TraceFile,
        (first, stride): (usize, usize),
        read: &mut dyn FnMut(Column) -> Result<(), String>,
    ) -> Result<(), String> {
        file.open(&mut |opened| {
            skip(opened.bytes, self.start)?;
            let mut bytes: BufReader<Box<dyn Read>> = BufReader::new(match self.compressed {
                Some(length) => Box::new(ZlibDecoder::new(opened.bytes.take(length))),
                None => Box::new(opened.bytes),
            });
            let width = self.stored.width;
            skip(&mut bytes, first.saturating_mul(width).saturating_add(self.stored.offset) as u64)?;
            let (mut cells, mut wanted) = (vec![0; stride * width], width);
            read(&mut || {
                let cells = &mut cells[..std::mem::replace(&mut wanted, stride * width)];
                bytes.read_exact(cells).map_err(damaged)?;
                Ok(self.stored.number(&cells[cells.len() - width..]))
            })
        })
    }
}
