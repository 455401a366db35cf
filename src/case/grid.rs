//! Reads a block of numbers as MATLAB, NumPy, R or a spreadsheet exports it.

use super::error::clipped;
use super::limits;
use super::number::{Decimal, parse_number};

/// The numbers of a file, without its titles, header and labels.
#[derive(Debug)]
pub struct Grid {
    /// The cells of the last line of text above the numbers.
    pub header: Vec<String>,
    labels: Vec<String>,
    pub rows: Vec<Row>,
}

#[derive(Debug)]
pub struct Row {
    /// The line of the file, counted from 1.
    pub line: usize,
    /// Numbers, with decimal points.
    pub cells: Vec<String>,
}

/// A space stands for any run of white space.
const DELIMITERS: [u8; 4] = *b"\t; ,";
/// The lines from which the delimiter is chosen.
const SAMPLE: usize = 40;

impl Grid {
    /// `what` names the limit of `most_rows`. An error begins with its line, where it has one.
    pub fn parse(text: &str, what: &str, most_rows: usize) -> Result<Self, String> {
        let lines = || (1..).zip(text.lines()).filter(|(_, line)| !line.trim().is_empty() && !is_comment(line));
        // Titles hold digits too, so this only stops a file that is far too long. The caller counts the rows exactly.
        if lines().filter(|(_, line)| line.bytes().any(|byte| byte.is_ascii_digit())).nth(most_rows + SAMPLE).is_some()
        {
            return Err(format!("{}; use fewer", limits::passed(what, most_rows)));
        }
        let words = text.split(|c: char| c.is_whitespace() || c == ',' || c == ';').filter(|word| !word.is_empty());
        if words.count().max(text.matches([',', ';', '\t']).count()) > limits::FILE_MARKS {
            return Err(format!("{}; use fewer", limits::passed("entries in a file", limits::FILE_MARKS)));
        }
        let score = |splitter: &mut Splitter| lines().take(SAMPLE).map(|(_, line)| splitter.score(line)).sum::<isize>();
        let best = DELIMITERS.into_iter().rev().max_by_key(|&delimiter| score(&mut Splitter::new(delimiter)));
        let delimiter = best.unwrap_or(b',');
        let mut splitter = Splitter::new(delimiter);
        let mut grid =
            Self::from_lines(lines().map(|(line, text)| Row { line, cells: splitter.cells(text) }), delimiter)?;
        grid.settle_commas(delimiter)?;
        if grid.header.is_empty() {
            // NumPy writes its header as a comment.
            let comment = text.lines().take(grid.rows[0].line).filter(|line| is_comment(line)).last();
            grid.header = splitter.cells(comment.unwrap_or_default().trim_start_matches(['#', '%']));
        }
        Ok(grid)
    }

    fn from_lines(lines: impl Iterator<Item = Row>, delimiter: u8) -> Result<Self, String> {
        let mut lines: Vec<Row> = lines.filter(|row| !row.cells.is_empty()).collect();
        // Lines with no number, below the last one, are a footer.
        let end = lines.iter().rposition(|row| row.cells.iter().any(|cell| is_number(cell)));
        lines.truncate(end.ok_or("the file holds no numbers; export them as text, with commas between")? + 1);
        drop_empty_columns(&mut lines);
        let width = lines[lines.len() - 1].numbers().len();
        let first = lines.iter().position(|row| row.begins_block(width, delimiter));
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
            row.check()?;
        }
        Ok(Self { header: lines.pop().map(|row| row.cells).unwrap_or_default(), labels, rows })
    }

    /// Whether the header names the same things as the rows' labels, but in another order.
    pub fn has_columns_out_of_order(&self) -> bool {
        let headings = &self.header[self.header.len().saturating_sub(self.labels.len())..];
        headings != self.labels && self.labels.iter().all(|label| headings.contains(label))
    }

    /// Makes decimal commas points, unless they may separate thousands.
    fn settle_commas(&mut self, delimiter: u8) -> Result<(), String> {
        let cells = || self.rows.iter().flat_map(|row| row.cells.iter().map(|cell| (row.line, cell)));
        let with_comma = || cells().filter(|(_, cell)| cell.contains(','));
        let may_be_thousands = |cell: &str| {
            let parts = cell.trim_start_matches('-').split_once(',');
            parts.is_some_and(|(high, low)| (1..=3).contains(&high.len()) && !high.starts_with('0') && low.len() == 3)
        };
        if let Some((line, cell)) = with_comma().next() {
            let is_mixed = cells().any(|(_, cell)| cell.contains('.'));
            if is_mixed || (delimiter != b';' && with_comma().all(|(_, cell)| may_be_thousands(cell))) {
                let problem = format!("line {line}: the comma in `{}` may mark decimals or thousands", clipped(cell));
                return Err(format!("{problem}; write every number with a decimal point and no grouping"));
            }
        }
        self.rows.iter_mut().flat_map(|row| &mut row.cells).for_each(|cell| *cell = cell.replace(',', "."));
        Ok(())
    }

    /// Drops a first row that only numbers `columns` columns, as pandas writes it.
    pub fn drop_numbered_header(&mut self, columns: usize) {
        if self.rows.len() > 1 && self.rows[0].cells.len() == columns && counts_up(self.rows[0].cells.iter()) {
            self.rows.remove(0);
        }
    }

    /// Drops a first column that only numbers the rows, if that leaves `columns` columns.
    pub fn drop_row_numbers(&mut self, columns: usize) {
        let is_wider = self.rows.iter().all(|row| row.cells.len() == columns + 1);
        if is_wider && counts_up(self.rows.iter().map(|row| &row.cells[0])) {
            self.rows.iter_mut().for_each(|row| drop(row.cells.remove(0)));
        }
    }
}

impl Row {
    /// The cells after any label.
    fn numbers(&self) -> &[String] {
        &self.cells[usize::from(!is_number(&self.cells[0]))..]
    }

    /// Whether this is a row, perhaps mistyped, of a block of this width, and not a title or header.
    fn begins_block(&self, width: usize, delimiter: u8) -> bool {
        let counted = self.cells.iter().filter(|cell| is_number(cell)).count();
        // Cut at its spaces, a title such as `Table 2` or `3 states` can have a row's shape.
        let has_shape =
            delimiter != b' ' && counted > 0 && (self.cells.len() == width || self.numbers().len() == width);
        has_shape || counted == width || (counted > 1 && [counted, width].contains(&self.cells.len()))
    }

    fn check(&self) -> Result<(), String> {
        match self.cells.iter().find(|cell| !is_number(cell)) {
            Some(cell) if cell.is_empty() => Err(format!("line {} has an empty cell; write 0", self.line)),
            Some(cell) => parse_number(cell).map(drop).map_err(|message| format!("line {}: {message}", self.line)),
            None if self.cells.is_empty() => Err(format!("line {} has no numbers; remove it", self.line)),
            None => Ok(()),
        }
    }
}

/// Drops the columns that are empty in every line of numbers.
fn drop_empty_columns(lines: &mut [Row]) {
    let mut is_used = vec![false; lines.iter().map(|row| row.cells.len()).max().unwrap_or(0)];
    for row in lines.iter().filter(|row| row.cells.iter().any(|cell| is_number(cell))) {
        is_used.iter_mut().zip(&row.cells).for_each(|(is_used, cell)| *is_used |= !cell.is_empty());
    }
    for row in lines {
        let mut is_used = is_used.iter();
        row.cells.retain(|cell| is_used.next() == Some(&true) || !cell.is_empty());
    }
}

/// A spreadsheet's `#N/A`, `#DIV/0!` or `####` stands for a number, and begins no comment.
fn is_comment(line: &str) -> bool {
    let first = line.trim_start_matches([' ', '"']).split([',', ';', '\t', '"']).next().unwrap_or_default();
    let is_too_wide = first.len() > 2 && first.len() < line.trim().len() && first.bytes().all(|byte| byte == b'#');
    let is_error = first == "#N/A" || (first.ends_with(['!', '?']) && !first.contains(' ')) || is_too_wide;
    first.starts_with(['#', '%']) && !is_error
}

/// Whether the cells are 0, 1, 2… or 1, 2, 3…
fn counts_up<'a>(cells: impl Iterator<Item = &'a String> + Clone) -> bool {
    (0..=1).any(|first: usize| cells.clone().zip(first..).all(|(cell, number)| cell.parse() == Ok(number)))
}

/// By its form alone: its size is for the caller to judge.
fn is_number(cell: &str) -> bool {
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

    /// A line's cells, without the empty ones at its ends or the brackets of a printed array.
    fn cells(&mut self, line: &str) -> Vec<String> {
        let line = line.trim().trim_end_matches([';', ',']);
        let parts: Vec<String> = match self.delimiter {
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
        let cells = cells.skip_while(|cell| cell.is_empty()).filter(|cell| self.delimiter != b' ' || !cell.is_empty());
        let mut cells: Vec<String> = cells.map(str::to_owned).collect();
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
        cells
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
        let numbers = cells.iter().filter(|cell| is_number(cell)).count() as isize;
        if numbers == 0 { 0 } else { (3 * numbers - cells.len() as isize).max(0) }
    }
}
