//! Streams a trace from a table of text: one or more columns, or one row of any length.

use std::io::Read;

use encoding_rs_io::DecodeReaderBytesBuilder;

use super::file::{HEAD_BYTES, Opened, Sink, TraceFile, damaged};
use super::slots::Holds;
use crate::case::data::{Row, counts_up, delimiter_of, is_comment, is_missing, is_number, may_be_thousands};
use crate::case::error::clipped;
use crate::case::{encoding, parse_number};
use crate::decimal::nearest_double;

/// No more of a cell is kept.
const CELL_BYTES: usize = 1000;

/// Tells `each` every cell, with its line from 1 and its column from 0, and then `None` at the end of each line that had
/// one. Comments are passed over.
fn each_cell(
    bytes: &mut dyn Read,
    delimiter: u8,
    mut each: impl FnMut(usize, usize, Option<&[u8]>) -> Result<(), String>,
) -> Result<(), String> {
    let (mut buffer, mut cell) = (vec![0; HEAD_BYTES], Vec::new());
    let (mut line, mut column, mut is_quoted, mut is_skipped, mut before) = (1, 0, false, false, 0);
    loop {
        let count = bytes.read(&mut buffer).map_err(damaged)?;
        for &byte in if count == 0 { b"\n" } else { &buffer[..count] } {
            let ends_line = byte == b'\n' || byte == b'\r';
            let ends_cell = !is_quoted && (byte == delimiter || (delimiter == b' ' && byte == b'\t'));
            if std::mem::replace(&mut before, byte) == b'\r' && ends_line {
                continue;
            } else if !ends_line && !ends_cell {
                is_quoted ^= byte == b'"';
                cell.extend(Some(byte).filter(|_| cell.len() < CELL_BYTES));
                continue;
            }
            let is_padding = |byte: &u8| byte.is_ascii_whitespace() || b"[]\"',;\x1a".contains(byte);
            let end = cell.iter().rposition(|byte| !is_padding(byte)).map_or(0, |last| last + 1);
            let text = &cell[cell[..end].iter().position(|byte| !is_padding(byte)).unwrap_or(0)..end];
            is_skipped |=
                column == 0 && matches!(text, [b'#' | b'%', ..]) && is_comment(&String::from_utf8_lossy(text));
            if !is_skipped && !(text.is_empty() && (ends_line || delimiter == b' ')) {
                each(line, column, Some(text))?;
                column += 1;
            }
            cell.clear();
            if ends_line {
                if column > 0 {
                    each(line, column, None)?;
                }
                (line, column, is_quoted, is_skipped) = (line + 1, 0, false, false);
            }
        }
        if count == 0 {
            return Ok(());
        }
    }
}

/// The lines of a text that have a cell, without the empty cells at their ends.
fn rows(text: &str, delimiter: u8) -> Vec<Row> {
    let (mut rows, mut cells) = (Vec::new(), Vec::<String>::new());
    let read = each_cell(&mut text.as_bytes(), delimiter, |line, _, cell| {
        match cell {
            Some(cell) => cells.push(String::from_utf8_lossy(cell).into()),
            None => {
                cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
                rows.extend((!cells.is_empty()).then(|| Row { line, cells: std::mem::take(&mut cells) }));
            }
        }
        Ok(())
    });
    read.map_or(Vec::new(), |()| rows)
}

/// Where the numbers of a table are.
struct Layout {
    delimiter: u8,
    first_line: usize,
    /// The columns of the entries and the sizes, and the cells of a line. `None` where the trace is one row.
    columns: Option<(usize, Option<usize>, usize)>,
}

impl Layout {
    fn new(file: &TraceFile, opened: &Opened, warnings: &mut Vec<String>) -> Result<Self, String> {
        let head = encoding::decode_head(&opened.head).unwrap_or_default();
        // The last line of a longer file may be cut, unless it is the first with numbers.
        let whole_lines =
            head.rsplit_once('\n').filter(|(_, last)| opened.head.len() == HEAD_BYTES && last.len() < CELL_BYTES);
        let text = whole_lines.map_or(&*head, |(lines, _)| lines);
        let mut delimiter = delimiter_of(text);
        let mut lines = rows(text, delimiter);
        let is_whole = |row: &&Row| row.cells.len() <= 2 && row.cells.iter().all(|cell| cell.parse::<i64>().is_ok());
        let pairs: Vec<&Row> = lines.iter().skip_while(|row| !is_whole(row)).collect();
        if delimiter == b',' && pairs.len() > 1 && pairs.iter().all(is_whole) && file.columns.is_empty() {
            let heading = (lines.len() - pairs.len()).checked_sub(1).map(|place| lines[place].cells.len());
            let is_decimal = |row: &&Row| row.cells.get(1).is_none_or(|cell| cell.len() > 1 && cell.starts_with('0'));
            if heading != Some(2) && pairs.iter().any(is_decimal) {
                delimiter = b';';
                lines = rows(text, delimiter);
            } else if heading != Some(2) {
                warnings.push("the commas were taken to part two columns; if they mark decimals, write points".into());
            }
        }
        let numeric: Vec<&Row> = lines.iter().filter(|row| row.cells.iter().any(|cell| is_number(cell))).collect();
        let usual =
            numeric.get(numeric.len() / 2).ok_or("the file holds no numbers; export them as text, one to a line")?;
        // A column of numbers that are written wrongly is one too, so that it is refused and not passed over.
        let has_number = |place: &usize| {
            let mut cells = numeric[numeric.len() / 2..].iter().filter_map(|row| row.cells.get(*place));
            cells.any(|cell| is_number(&cell.replace(|c: char| c.is_whitespace() || c == '\'', "")))
        };
        let (width, mut columns) = (usual.cells.len(), Vec::from_iter((0..usual.cells.len()).filter(has_number)));
        // What only looks like a number begins the block too, so that it is refused and not taken for a heading.
        let is_meant = |cell: &str| {
            is_number(cell)
                || is_missing(cell)
                || cell.parse::<f64>().is_ok()
                || cell.starts_with(|c: char| c.is_numeric() || c == '#')
        };
        let is_entry = |row: &Row| {
            let has_corner = row.cells[0].is_empty() && !usual.cells[0].is_empty();
            row.cells.len() == width && !has_corner && columns.iter().all(|&place| is_meant(&row.cells[place]))
        };
        let is_numbers = |row: &Row| row.cells.iter().all(|cell| is_number(cell));
        let first = lines.iter().position(|row| is_entry(row) || is_numbers(row)).unwrap_or(0);
        let (block, first_line) = (&lines[first..], lines[first].line);
        check_decimal_marks(block, delimiter)?;
        if let Some(above) = first.checked_sub(1).map(|place| &lines[place]).filter(|row| may_be_entry(row, first > 1))
        {
            warnings.push(format!("line {} was taken for a heading; if it is an entry, correct it", above.line));
        }
        if block.len() == 1 && file.columns.is_empty() {
            return Ok(Self { delimiter, first_line, columns: None });
        }
        let comment = text.lines().take(first_line).filter(|line| is_comment(line)).last().unwrap_or_default();
        let commented = rows(comment.trim_start_matches(['#', '%', ' ']), delimiter).pop();
        let mut headings =
            first.checked_sub(1).map(|above| lines[above].clone()).or(commented).map_or(Vec::new(), |row| row.cells);
        if headings.len() + 1 == width && !headings.is_empty() {
            headings.insert(0, String::new());
        }
        // Stamps may be 0, 1, 2… themselves, so there only a missing heading shows that a column numbers the rows.
        let may_number = file.holds != Holds::Times || headings.first().is_some_and(String::is_empty);
        if columns.len() > 1 && columns[0] == 0 && may_number && counts_up(block.iter().map(|row| &row.cells[0])) {
            columns.remove(0);
        }
        if columns.len() > block.len().max(2) && headings.is_empty() {
            return Err(format!(
                "there are {} rows of {width} numbers; write the trace as one row, or in columns",
                block.len()
            ));
        }
        let (entries, sizes) = file.columns_among(columns, &headings, opened.name)?;
        Ok(Self {
            delimiter,
            first_line,
            columns: Some((entries, sizes, if is_numbers(usual) { width } else { usize::MAX })),
        })
    }
}

fn check_decimal_marks(block: &[Row], delimiter: u8) -> Result<(), String> {
    let with =
        |mark| block.iter().flat_map(|row| &row.cells).filter(move |cell| is_number(cell) && cell.contains(mark));
    let (mark, cell) = match (with(',').next(), with('.').next()) {
        (Some(cell), _) if delimiter != b';' && with(',').all(|cell| may_be_thousands(cell)) => ("comma", cell),
        (Some(_), Some(cell)) => ("point", cell),
        _ => return Ok(()),
    };
    Err(format!(
        "the {mark} in `{cell}` may mark decimals or thousands; write every number with a decimal point and no grouping"
    ))
}

/// Whether the line above the numbers looks like a spoilt one of them. pandas heads its columns with 0, 1, 2…
fn may_be_entry(row: &Row, has_line_above: bool) -> bool {
    let mut filled = row.cells.iter().filter(|cell| !cell.is_empty());
    !counts_up(filled.clone())
        && filled.any(|cell| is_number(cell) || (has_line_above && cell.contains(char::is_numeric)))
}

#[inline]
fn number(cell: &[u8]) -> Result<f64, String> {
    if let Some(value) = str::from_utf8(cell).ok().and_then(|text| text.parse().ok()) {
        return Ok(value);
    }
    let text = String::from_utf8_lossy(cell);
    match text.replacen(',', ".", 1) {
        _ if text.is_empty() => Err("a cell is empty; write its number, or remove the line".into()),
        _ if !is_number(&text) => Err(format!("`{}` is not a number; correct or remove it", clipped(&text))),
        pointed => pointed.parse().or_else(|_| parse_number(&pointed).map(|value| nearest_double(&value))),
    }
}

pub fn each_entry(file: &TraceFile, opened: Opened, sink: Sink, warnings: &mut Vec<String>) -> Result<(), String> {
    let Layout { delimiter, first_line, columns } = Layout::new(file, &opened, warnings)?;
    let mut decoder = DecodeReaderBytesBuilder::new();
    decoder.encoding(encoding::unmarked_utf16(&opened.head)).bom_override(true).utf8_passthru(true).strip_bom(true);
    // The first empty line within the block, the last line that held an entry, and the cells of the present one.
    let (mut gap, mut last, mut cells, mut is_empty) = (None, first_line, [None; 2], true);
    let mut take = |line: usize, column: usize, cell: Option<&[u8]>| match (columns, cell) {
        _ if line < first_line => Ok(()),
        (None, Some(_)) if line > first_line => {
            Err("a second row begins; write the trace as one row, or in columns".into())
        }
        (None, Some(cell)) => number(cell)
            .and_then(|entry| sink(entry, None))
            .map_err(|message| format!("in entry {}, {message}", column + 1)),
        (None, None) => Ok(()),
        (Some(_), Some([])) => Ok(()),
        (Some((_, _, width)), Some(_)) if column >= width => {
            Err(format!("there are more cells than the {width} of the lines above; remove the others"))
        }
        (Some((entries, sizes, _)), Some(cell)) => {
            is_empty = false;
            for (held, _) in cells.iter_mut().zip([Some(entries), sizes]).filter(|(_, own)| *own == Some(column)) {
                *held = Some(number(cell)?);
            }
            Ok(())
        }
        (Some(_), None) if std::mem::replace(&mut is_empty, true) => Ok(()),
        (Some((_, sizes, _)), None) => {
            gap = gap.or((line > last + 1).then_some(last + 1));
            last = line;
            let [entry, size] = std::mem::take(&mut cells);
            let given = |held: Option<f64>| held.map_or_else(|| number(b""), Ok);
            sink(given(entry)?, sizes.map(|_| given(size)).transpose()?)
        }
    };
    each_cell(&mut decoder.build(opened.bytes), delimiter, |line, column, cell| {
        take(line, column, cell).map_err(|message| format!("line {line}: {message}"))
    })?;
    let gap = gap.filter(|_| file.holds == Holds::Amounts);
    warnings.extend(
        gap.map(|line| {
            format!("line {line} holds no amount, and is no slot; write 0 for a slot in which nothing came")
        }),
    );
    Ok(())
}
