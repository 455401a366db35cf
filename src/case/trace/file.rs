//! Opens a trace's file, unpacks it as it is read, and finds its format from its content.

use std::fs::File;
use std::io::{self, BufReader, Cursor, Read};
use std::path::PathBuf;

use flate2::read::MultiGzDecoder;
use rug::Rational;
use tailgauge_solvers::Trace;

use super::slots::{Clock, Holds, Slots};
use super::{arrays, table};
use crate::case::data::{self, Allowance, Grid};
use crate::case::given::choose;
use crate::case::{CaseError, encoding, limits, parse_number};
use crate::decimal::nearest_double;

/// The format and the layout are told from so many bytes.
pub(super) const HEAD_BYTES: usize = 1 << 16;
const MOST_LISTED: usize = 12;

/// Told each entry, with its size if it has one. An error holds its own fix, and its place is put before it.
pub(super) type Sink<'a> = &'a mut dyn FnMut(f64, Option<f64>) -> Result<(), String>;

/// A file that holds a trace, and how to read it. It is text, MAT or .npy, and may be packed by gzip or zip.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TraceFile {
    /// Where it is.
    pub path: PathBuf,
    /// What its entries are.
    pub holds: Holds,
    /// The length of a slot, in the unit of its gaps or stamps; 1 if there is none.
    pub slot: Option<Rational>,
    /// The variable, the member of an archive, or the heading of the column.
    pub name: Option<String>,
    /// The column of the entries, and perhaps that of the sizes, by heading or by number from 1.
    pub columns: Vec<String>,
}

/// The unpacked bytes of a file, from their start.
pub(super) struct Opened<'a> {
    pub head: Vec<u8>,
    pub bytes: &'a mut dyn Read,
    /// The name that was asked for, unless it chose a member of an archive.
    pub name: Option<&'a str>,
}

impl TraceFile {
    /// A file with one trace in it.
    pub fn new(path: impl Into<PathBuf>, holds: Holds) -> Self {
        Self { path: path.into(), holds, slot: None, name: None, columns: Vec::new() }
    }

    /// The amounts by slot, with a sentence on anything that was guessed. The file is streamed, and never held whole.
    pub fn read(&self) -> Result<(Trace, Vec<String>), CaseError> {
        self.read_with_warnings().map_err(|message| self.error(message))
    }

    fn error(&self, message: String) -> CaseError {
        CaseError::unplaced(&self.path.display().to_string(), message)
    }

    pub(super) fn read_with_warnings(&self) -> Result<(Trace, Vec<String>), String> {
        let mut slots = Slots::new(self.holds, self.slot.as_ref());
        let warnings = self.each_entry(&mut |entry, size| slots.push(entry, size))?;
        Ok((slots.finish()?, warnings))
    }

    /// The mean time between two packets of a trace of gaps or stamps.
    pub(crate) fn mean_gap(&self) -> Result<f64, CaseError> {
        let (mut clock, mut first, mut last) = (Clock::default(), None, 0.0);
        let read = self.each_entry(&mut |entry, _| {
            last = clock.advance(self.holds, entry)?;
            first.get_or_insert(last);
            Ok(())
        });
        read.map(|_| (last - first.unwrap_or(last)) / (clock.packets.max(2) - 1) as f64)
            .map_err(|message| self.error(message))
    }

    fn each_entry(&self, sink: Sink) -> Result<Vec<String>, String> {
        let mut warnings = Vec::new();
        self.open(&mut |opened| {
            if let Some(array) = arrays::find(self, opened.head.clone(), opened.name)? {
                return array.each_entry(self, sink);
            }
            let text = encoding::decode_head(&opened.head).filter(|_| !data::is_binary(&opened.head));
            if text.as_ref().is_some_and(|text| data::is_table(text)) {
                return table::each_entry(self, opened, sink, &mut warnings);
            }
            let mut whole = Vec::new();
            opened.bytes.take(limits::FILE_BYTES as u64 + 1).read_to_end(&mut whole).map_err(damaged)?;
            match text {
                _ if whole.len() <= limits::FILE_BYTES => self.of_small_file(&whole, opened.name, sink),
                Some(text) if text.trim_start().starts_with('[') => table::each_entry(
                    self,
                    Opened { bytes: &mut Cursor::new(whole).chain(opened.bytes), ..opened },
                    sink,
                    &mut warnings,
                ),
                _ => Err(data::refusal(&whole).map_or_else(too_large, String::from)),
            }
        })?;
        Ok(warnings)
    }

    /// The formats that matrices take and that cannot be streamed.
    fn of_small_file(&self, bytes: &[u8], name: Option<&str>, sink: Sink) -> Result<(), String> {
        let variables = data::read(bytes, &mut Allowance::beside_case(0))?;
        let names: Vec<String> = variables.iter().map(|variable| variable.name.clone()).collect();
        let mut grid: Grid = variables[chosen("array", name, &names)?].block()?;
        if grid.may_be_wrapped() && grid.width() > 2 {
            grid.rows =
                vec![data::Row { line: 0, cells: grid.rows.iter().flat_map(|row| row.cells.clone()).collect() }];
        }
        let grid = if grid.width() > grid.rows.len() { grid.transposed() } else { grid };
        let columns = self.columns_among((0..grid.width()).collect(), grid.headings().unwrap_or_default(), None)?;
        for (index, row) in grid.rows.iter().enumerate() {
            let number = |column: usize| {
                parse_number(row.cells.get(column).map_or("", String::as_str)).map(|own| nearest_double(&own))
            };
            let read = number(columns.0).and_then(|entry| sink(entry, columns.1.map(number).transpose()?));
            read.map_err(|message| format!("{}: {message}", grid.place_of(index)))?;
        }
        Ok(())
    }

    /// The columns of the entries and of the sizes, from 0: those that were asked for, or else all that hold numbers.
    pub(super) fn columns_among(
        &self,
        numeric: Vec<usize>,
        headings: &[String],
        name: Option<&str>,
    ) -> Result<(usize, Option<usize>), String> {
        let width = headings.len().max(numeric.last().map_or(0, |last| last + 1));
        let place = |word: &str| match word.parse::<usize>() {
            Ok(number) if (1..=width).contains(&number) => Ok(number - 1),
            Ok(_) => Err(format!("there is no column {word}; use a number from 1 to {width}")),
            Err(_) => choose("column", word, headings),
        };
        let asked: Vec<&str> = name.into_iter().chain(self.columns.iter().map(String::as_str)).collect();
        let columns =
            if asked.is_empty() { numeric } else { asked.into_iter().map(place).collect::<Result<_, _>>()? };
        match (&columns[..], self.holds) {
            (&[entries], _) => Ok((entries, None)),
            (&[entries, sizes], Holds::Gaps | Holds::Times) => Ok((entries, Some(sizes))),
            (_, holds) => {
                let and_sizes = if holds == Holds::Amounts { "" } else { ", and then that of any sizes" };
                let (count, holds) = (columns.len(), holds.name());
                Err(format!(
                    "there are {count} columns of numbers; with `columns`, give the heading or number of that of the {holds}{and_sizes}"
                ))
            }
        }
    }

    /// Calls `read` with the file's bytes, once any archive and any gzip are taken off.
    pub(super) fn open(&self, read: &mut dyn FnMut(Opened) -> Result<(), String>) -> Result<(), String> {
        let mut file = BufReader::new(encoding::open(&self.path)?);
        let mut name = self.name.as_deref();
        let is_archive = io::BufRead::fill_buf(&mut file).map_err(damaged)?.starts_with(data::ARCHIVE_MARK);
        let mut archive = is_archive
            .then(|| zip::ZipArchive::new(BufReader::new(File::open(&self.path)?)))
            .transpose()
            .map_err(damaged)?;
        let members =
            archive.as_mut().map(members).filter(|all| !all.iter().any(|(_, name)| name.ends_with("workbook.xml")));
        let mut bytes: Box<dyn Read> = match archive.as_mut().zip(members) {
            None => Box::new(file),
            Some((archive, members)) => {
                let (places, names): (Vec<usize>, Vec<String>) = members.into_iter().unzip();
                let own = name.take_if(|name| names.len() > 1 || names.first().is_some_and(|only| only == name));
                let unreadable = |cause| format!("cannot unpack the file: {cause}; write it again, with no password");
                Box::new(archive.by_index(places[chosen("file", own, &names)?]).map_err(unreadable)?)
            }
        };
        let mut head = Vec::new();
        for layer in 0..3 {
            (&mut bytes).take(HEAD_BYTES as u64).read_to_end(&mut head).map_err(damaged)?;
            bytes = Box::new(Cursor::new(head.clone()).chain(bytes));
            if layer == 2 || !head.starts_with(&[0x1f, 0x8b]) {
                break;
            }
            (bytes, head) = (Box::new(MultiGzDecoder::new(bytes)), Vec::new());
        }
        let mut limited = bytes.take(limits::TRACE_BYTES);
        let outcome = read(Opened { head, bytes: &mut limited, name });
        if limited.limit() == 0 {
            return Err(format!(
                "{}; use a part of it",
                limits::passed("GiB for a trace's file, unpacked", limits::TRACE_BYTES >> 30)
            ));
        }
        outcome
    }
}

/// The files of an archive that a user put there, each with its place. Those of .npz lose their ending.
fn members(archive: &mut zip::ZipArchive<BufReader<File>>) -> Vec<(usize, String)> {
    let count = archive.len();
    let name = |index| {
        let name = String::from_utf8_lossy(archive.by_index_raw(index).ok()?.name_raw()).into_owned();
        let is_own = !name.ends_with('/')
            && !name.split('/').any(|part| part.starts_with(['.']) && part.len() > 1 || part == "__MACOSX");
        is_own.then(|| (index, name.strip_suffix(".npy").unwrap_or(&name).to_owned()))
    };
    (0..count).filter_map(name).collect()
}

/// The place of the one that was named, or of the only one.
pub(super) fn chosen(what: &str, name: Option<&str>, names: &[String]) -> Result<usize, String> {
    match (name, names) {
        (_, []) => Err("the file holds no numbers; save a numeric array in it".into()),
        (Some(name), _) => choose(what, name, names),
        (None, [_]) => Ok(0),
        (None, _) => {
            let more = if names.len() > MOST_LISTED { ", …" } else { "" };
            let listed = names[..names.len().min(MOST_LISTED)].join(", ");
            Err(format!("this holds several {what}s: {listed}{more}; choose one with `name`"))
        }
    }
}

pub(super) fn damaged(cause: impl std::fmt::Display) -> String {
    format!("the file is damaged or cut short ({cause}); write it again")
}

fn too_large() -> String {
    format!(
        "in this format a trace may have {} MiB; save it as a table of text, as .npy, or as a vector in MAT with `-v7`",
        limits::FILE_BYTES >> 20
    )
}
