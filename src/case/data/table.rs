//! Finds the block of numbers in a table, as MATLAB, NumPy, R or a spreadsheet exports it.

use super::grid::{GAP, Grid, Layout, Row, counts_up};
use crate::case::error::clipped;
use crate::case::limits;
use crate::case::number::{Decimal, parse_number};

/// Lines cut into cells, with their titles, header, labels and empty cells. At least one cell is a number.
pub struct Table {
    lines: Vec<Row>,
    /// The last comment above the numbers, which is where NumPy writes its header.
    comment: Vec<String>,
    delimiter: u8,
    layout: Layout,
}

/// A space stands for any run of white space.
const DELIMITERS: [u8; 4] = *b"\t; ,";
/// The lines from which the delimiter is chosen.
const SAMPLE: usize = 40;

fn numbered_lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..).zip(text.lines()).filter(|(_, line)| !line.trim().is_empty() && !is_comment(line))
}

/// The delimiter that best cuts the first lines into numbers.
pub fn delimiter_of(text: &str) -> u8 {
    let score =
        |mut splitter: Splitter| numbered_lines(text).take(SAMPLE).map(|(_, line)| splitter.score(line)).sum::<isize>();
    DELIMITERS.into_iter().rev().max_by_key(|&delimiter| score(Splitter::new(delimiter))).unwrap_or(b',')
}

pub fn may_be_thousands(cell: &str) -> bool {
    let parts = cell.trim_start_matches('-').split_once(',');
    parts.is_some_and(|(high, low)| (1..=3).contains(&high.len()) && !high.starts_with('0') && low.len() == 3)
}

impl Table {
    pub fn from_text(text: &str) -> Result<Self, String> {
        let words = text.split(|c: char| c.is_whitespace() || c == ',' || c == ';').filter(|word| !word.is_empty());
        if words.count().max(text.matches([',', ';', '\t']).count()) > limits::FILE_MARKS {
            return Err(too_many_entries());
        }
        let mut splitter = Splitter::new(delimiter_of(text));
        let lines: Vec<Row> =
            numbered_lines(text).map(|(line, text)| Row { line, cells: splitter.cells(text) }).collect();
        let first = lines.iter().find(|row| row.count_numbers() > 0);
        let first = first.ok_or("the file holds no numbers; export them as text, with commas between")?.line;
        let comment = text.lines().take(first).filter(|line| is_comment(line)).last().unwrap_or_default();
        let comment = trimmed(&splitter.cells(comment.trim_start_matches(['#', '%', ' ']))).to_vec();
        Ok(Self { lines, comment, delimiter: splitter.delimiter, layout: Layout::Text })
    }

    /// `None` for a sheet with no numbers.
    pub fn from_sheet(lines: Vec<Row>) -> Option<Self> {
        let has_numbers = lines.iter().any(|row| row.count_numbers() > 0);
        has_numbers.then_some(Self { lines, comment: Vec::new(), delimiter: b'\t', layout: Layout::Sheet })
    }

    /// The numbers, with no cell empty. An error begins with its line, where it has one.
    pub fn block(&self) -> Result<Grid, String> {
        let grid = self.grid(self.without_notes())?;
        match &grid.header[..] {
            [first] if grid.width() == 1 && (is_missing(first) || first.starts_with('#')) => {
                Err(format!("the first entry, `{}`, is not a number; write one", clipped(first)))
            }
            _ => Ok(grid),
        }
    }

    /// The numbers, with [`GAP`] where a column lacks one.
    pub fn columns(&self) -> Result<Grid, String> {
        let mut lines = self.without_notes();
        lines.retain(|row| row.cells.iter().any(|cell| !cell.is_empty()));
        let is_data = |cells: &[String]| cells.iter().all(|cell| is_number(cell) || is_missing(cell));
        let Some(full) = lines.iter().position(|row| row.count_numbers() > 1 && is_data(&row.cells[1..])) else {
            return self.grid(lines);
        };
        // Rows with one number may stand above the first with more. A header that numbers the columns is no row.
        let first = lines[..full].iter().rposition(|row| !is_data(&row.cells)).map_or(0, |title| title + 1);
        let is_header = lines[first].cells[0].is_empty() && counts_up(lines[first].cells[1..].iter());
        let rows = &mut lines[first + usize::from(is_header && first == full)..];
        let mut is_numeric = vec![false; rows.iter().map(|row| row.cells.len()).max().unwrap_or(0)];
        if is_numeric.len().saturating_mul(rows.len()) > limits::FILE_MARKS {
            return Err(too_many_entries());
        }
        for row in rows.iter() {
            is_numeric.iter_mut().zip(&row.cells).for_each(|(is_numeric, cell)| *is_numeric |= is_number(cell));
        }
        for row in rows.iter_mut().filter(|row| row.count_numbers() > 0) {
            // Spaces do not show which of several cells is empty.
            if self.delimiter != b' ' || is_numeric.len() == 2 {
                row.cells.resize(is_numeric.len(), String::new());
            }
            let gaps =
                row.cells.iter_mut().zip(&is_numeric).filter(|(cell, is_numeric)| **is_numeric && is_missing(cell));
            gaps.for_each(|(cell, _)| *cell = FILLED.into());
        }
        let mut grid = self.grid(lines)?;
        let gaps = grid.rows.iter_mut().flat_map(|row| &mut row.cells).filter(|cell| *cell == FILLED);
        gaps.for_each(|cell| *cell = GAP.into());
        Ok(grid)
    }

    /// The lines without any column, right of the first numbers, that holds words where the others hold numbers.
    fn without_notes(&self) -> Vec<Row> {
        let is_word =
            |cell: &str| cell.starts_with(char::is_alphabetic) && !is_missing(cell) && cell.parse::<f64>().is_err();
        // For each column, its words in lines of numbers; `None` once it has anything else.
        let mut words = vec![Some(0); self.lines.iter().map(|row| row.cells.len()).max().unwrap_or(0)];
        for row in self.lines.iter().filter(|row| self.delimiter != b' ' && row.count_numbers() > 0) {
            for (words, cell) in words.iter_mut().zip(&row.cells).filter(|(_, cell)| !cell.is_empty()) {
                *words = words.filter(|_| is_word(cell)).map(|words| words + 1);
            }
        }
        let first = words.iter().position(Option::is_none).unwrap_or(usize::MAX);
        let is_kept = |(column, _): &(usize, &String)| *column < first || words[*column].is_none_or(|words| words < 2);
        let cells = |row: &Row| row.cells.iter().enumerate().filter(is_kept).map(|(_, cell)| cell.clone()).collect();
        self.lines.iter().map(|row| Row { line: row.line, cells: cells(row) }).collect()
    }

    fn grid(&self, mut lines: Vec<Row>) -> Result<Grid, String> {
        lines.iter_mut().for_each(|row| row.cells = trimmed(&row.cells).to_vec());
        lines.retain(|row| !row.cells.is_empty());
        // Lines with no number, below the last one, are a footer.
        lines.truncate(lines.iter().rposition(|row| row.count_numbers() > 0).unwrap_or(0) + 1);
        drop_empty_columns(&mut lines);
        let width = lines[lines.len() - 1].numbers().len();
        let first = lines.iter().position(|row| row.begins_block(width, self.delimiter));
        let mut rows = lines.split_off(first.unwrap_or(lines.len() - 1));
        if let Some(factor) = lines.iter().find(|row| row.cells.last().is_some_and(|cell| cell.ends_with('*'))) {
            return Err(format!("line {} is a common factor; export the numbers with `writematrix`", factor.line));
        }
        let mut labels = Vec::new();
        for row in &mut rows {
            // In a row no wider than the block, what looks like a label is a mistyped number.
            if !is_number(&row.cells[0]) && (row.cells.len() != width || counts_up(row.numbers().iter())) {
                labels.push(row.cells.remove(0));
            }
            row.check(self.layout)?;
        }
        let header = match (lines.pop(), lines.pop()) {
            // A second line of headings holds their units.
            (Some(units), Some(names)) if names.cells.len() == units.cells.len() && is_units(&units.cells) => {
                names.cells.iter().zip(&units.cells).map(|(name, unit)| format!("{name} {unit}")).collect()
            }
            (Some(header), _) => header.cells,
            (None, _) => self.comment.clone(),
        };
        self.settle_commas(&mut rows)?;
        Ok(Grid { header, labels, rows, layout: self.layout, delimiter: Some(self.delimiter) })
    }

    /// Makes decimal commas points, unless they may separate thousands.
    fn settle_commas(&self, rows: &mut [Row]) -> Result<(), String> {
        let cells = || rows.iter().flat_map(|row| row.cells.iter().map(|cell| (row.line, cell)));
        let with_comma = || cells().filter(|(_, cell)| cell.contains(','));
        if let Some((line, cell)) = with_comma().next() {
            let is_mixed = cells().any(|(_, cell)| cell.contains('.'));
            if is_mixed || (self.delimiter != b';' && with_comma().all(|(_, cell)| may_be_thousands(cell))) {
                let problem = format!(
                    "{}: the comma in `{}` may mark decimals or thousands",
                    self.layout.place(line),
                    clipped(cell)
                );
                return Err(format!("{problem}; write every number with a decimal point and no grouping"));
            }
        }
        rows.iter_mut().flat_map(|row| &mut row.cells).for_each(|cell| *cell = cell.replace(',', "."));
        Ok(())
    }
}

impl Row {
    fn count_numbers(&self) -> usize {
        self.cells.iter().filter(|cell| is_number(cell)).count()
    }

    /// The cells after any label.
    fn numbers(&self) -> &[String] {
        &self.cells[usize::from(!is_number(&self.cells[0]))..]
    }

    /// Whether this is a row, perhaps mistyped, of a block of this width, and not a title or header.
    fn begins_block(&self, width: usize, delimiter: u8) -> bool {
        let counted = self.count_numbers();
        // Cut at its spaces, a title such as `Table 2` or `3 states` can have a row's shape.
        let has_shape =
            delimiter != b' ' && counted > 0 && (self.cells.len() == width || self.numbers().len() == width);
        has_shape || counted == width || (counted > 1 && [counted, width].contains(&self.cells.len()))
    }

    fn check(&self, layout: Layout) -> Result<(), String> {
        let place = || layout.place(self.line);
        match self.cells.iter().find(|cell| !is_number(cell)) {
            Some(cell) if cell.is_empty() && layout == Layout::Sheet => {
                Err(format!("{} has an empty cell, or a formula never calculated; write its number", place()))
            }
            Some(cell) if cell.is_empty() => Err(format!("{} has an empty cell; write 0", place())),
            Some(cell) => parse_number(cell).map(drop).map_err(|message| format!("{}: {message}", place())),
            None if self.cells.is_empty() => Err(format!("{} has no numbers; remove it", place())),
            None => Ok(()),
        }
    }
}

/// Holds a gap's place while the block is found. No file has it, since text has no NUL.
const FILLED: &str = "\0";

fn too_many_entries() -> String {
    format!("{}; use fewer", limits::passed("entries in a file", limits::FILE_MARKS))
}

/// Without the empty cells at the ends.
fn trimmed(cells: &[String]) -> &[String] {
    let end = cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
    &cells[cells.iter().position(|cell| !cell.is_empty()).unwrap_or(0)..end]
}

/// Whether a cell is empty, or says that it has no value.
pub fn is_missing(cell: &str) -> bool {
    ["", "-", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none"].contains(&cell.to_lowercase().as_str())
}

fn is_units(cells: &[String]) -> bool {
    cells.iter().any(|cell| cell.starts_with(['(', '%']))
}

/// Drops the columns that are empty in every line of numbers.
fn drop_empty_columns(lines: &mut [Row]) {
    let mut is_used = vec![false; lines.iter().map(|row| row.cells.len()).max().unwrap_or(0)];
    for row in lines.iter().filter(|row| row.count_numbers() > 0) {
        is_used.iter_mut().zip(&row.cells).for_each(|(is_used, cell)| *is_used |= !cell.is_empty());
    }
    for row in lines {
        let mut is_used = is_used.iter();
        row.cells.retain(|cell| is_used.next() == Some(&true) || !cell.is_empty());
    }
}

/// A spreadsheet's `#N/A`, `#DIV/0!` or `####` stands for a number, and begins no comment.
pub fn is_comment(line: &str) -> bool {
    let first = line.trim_start_matches([' ', '"']).split([',', ';', '\t', '"']).next().unwrap_or_default();
    let is_too_wide = first.len() > 2 && first.len() < line.trim().len() && first.bytes().all(|byte| byte == b'#');
    let is_error = first == "#N/A" || (first.ends_with(['!', '?']) && !first.contains(' ')) || is_too_wide;
    first.starts_with(['#', '%']) && !is_error
}

/// By its form alone: its size is for the caller to judge.
pub fn is_number(cell: &str) -> bool {
    // The logarithm of 0 stands among numbers.
    if cell.parse().is_ok_and(|value: f64| value < f64::INFINITY) || cell == FILLED {
        return true;
    }
    let cell = cell.strip_suffix('%').unwrap_or(cell).replacen(',', ".", 1);
    cell.splitn(2, '/').all(|part| Decimal::parse(part).is_some())
}

struct Splitter {
    delimiter: u8,
    /// Building a reader costs far more than a line does, so one is rewound for each line that has quotes.
    quoted: csv::Reader<std::io::Cursor<Vec<u8>>>,
}

impl Splitter {
    fn new(delimiter: u8) -> Self {
        let mut builder = csv::ReaderBuilder::new();
        builder.delimiter(delimiter).has_headers(false).flexible(true);
        Self { delimiter, quoted: builder.from_reader(Default::default()) }
    }

    /// A line's cells, without the brackets of a printed array.
    fn cells(&mut self, line: &str) -> Vec<String> {
        let line = line.trim_start_matches(' ').trim_end().trim_end_matches([';', ',']);
        let parts: Vec<String> = match self.delimiter {
            b' ' if line.contains('"') => self.unquoted(line.trim_start()),
            _ if line.contains('"') => self.unquoted(line),
            b' ' => line.split_whitespace().map(str::to_owned).collect(),
            delimiter => line.split(char::from(delimiter)).map(str::to_owned).collect(),
        };
        let is_padding = |c: char| c.is_whitespace() || "[]\"'".contains(c);
        let cells = parts.iter().map(|cell| cell.trim_matches(is_padding));
        // R prints `[1,]` and `[,1]` as labels; with their brackets they are plainly not numbers.
        let cells = cells
            .zip(&parts)
            .map(|(cell, whole)| if cell.starts_with(',') || cell.ends_with(',') { whole } else { cell });
        cells.filter(|cell| self.delimiter != b' ' || !cell.is_empty()).map(str::to_owned).collect()
    }

    fn unquoted(&mut self, line: &str) -> Vec<String> {
        *self.quoted.get_mut().get_mut() = line.into();
        let mut record = csv::StringRecord::new();
        let rewound = self.quoted.seek_raw(std::io::SeekFrom::Start(0), csv::Position::new());
        match rewound.and_then(|()| self.quoted.read_record(&mut record)) {
            Ok(_) => record.iter().map(str::to_owned).collect(),
            Err(_) => vec![line.to_owned()],
        }
    }

    /// How well this delimiter cuts a line into numbers.
    fn score(&mut self, line: &str) -> isize {
        let cells = self.cells(line);
        let cells = trimmed(&cells);
        let numbers = cells.iter().filter(|cell| is_number(cell)).count() as isize;
        if numbers == 0 { 0 } else { (3 * numbers - cells.len() as isize).max(0) }
    }
}
