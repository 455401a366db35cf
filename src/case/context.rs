//! What reading gathers besides the case: warnings, and the contents of the files that it names.

use std::ops::Range;
use std::path::Path;

use super::budget::Budget;
use super::document::Node;
use super::encoding::read_text;
use super::error::{Fault, Read, clipped};
use super::grid::Grid;
use super::limits;

pub struct Context<'a> {
    /// Where named files are looked for; `None` if no file may be opened.
    folder: Option<&'a Path>,
    bytes_read: usize,
    inlined: Vec<(Range<usize>, String)>,
    pub warnings: Vec<Fault>,
    pub budget: Budget,
}

impl<'a> Context<'a> {
    pub fn new(folder: Option<&'a Path>, case_bytes: usize) -> Self {
        Self { folder, bytes_read: case_bytes, inlined: Vec::new(), warnings: Vec::new(), budget: Budget::default() }
    }

    pub fn warn(&mut self, node: &Node, message: impl std::fmt::Display) {
        self.warnings.push(node.place().says(message));
    }

    /// The name and the numbers of the file that a value names.
    pub fn grid(&mut self, node: &Node, what: &str, most_rows: usize) -> Read<(String, Grid)> {
        let name = node.text()?;
        let Some(folder) = self.folder else {
            let problem = format!("`{}` names a file, but this case was not read from a folder", clipped(&name));
            return Err(node.fault(problem, "write the numbers into the case"));
        };
        // Cases travel between systems, and every system takes a forward slash.
        let read = read_text(&folder.join(name.replace('\\', "/")), limits::FILE_BYTES);
        let name = clipped(&name);
        let in_file = |message| node.place().says(format!("{name}: {message}"));
        let text = read.map_err(in_file)?.text;
        self.bytes_read += text.len();
        if self.bytes_read > limits::FILE_BYTES {
            let problem = limits::passed("MiB on file size, for a case with its files", limits::FILE_BYTES >> 20);
            return Err(node.fault(problem, "use fewer or smaller files"));
        }
        let grid = Grid::parse(&text, what, most_rows).map_err(in_file)?;
        Ok((name, grid))
    }

    /// Notes what replaces a stretch of the file in the text that stands alone.
    pub fn inline(&mut self, span: Range<usize>, replacement: String) {
        self.inlined.push((span, replacement));
    }

    /// The case's text with the files that it names written into it.
    pub fn standalone(&mut self, text: &str) -> String {
        self.inlined.sort_by_key(|(span, _)| span.start);
        let (mut whole, mut copied) = (String::new(), 0);
        for (span, replacement) in &self.inlined {
            whole.extend([&text[copied..span.start], replacement]);
            copied = span.end;
        }
        whole + &text[copied..]
    }
}
