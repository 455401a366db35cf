//! What reading gathers besides the case: warnings, and the contents of the files that it names.

use std::collections::HashMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use tailgauge_solvers::Trace;

use super::budget::Budget;
use super::data::{self, Allowance, Grid, Variable};
use super::document::Node;
use super::drift::Drifts;
use super::encoding::read_bytes;
use super::error::{Fault, Place, Read, clipped};
use super::limits;

/// Where the files that a case names are looked for.
#[derive(Clone, Copy)]
pub enum Files<'a> {
    None,
    In(&'a Path),
    /// No file may be opened, and this is what that of the trace holds.
    Known(&'a Trace),
}

pub struct Context<'a> {
    pub place: Files<'a>,
    allowance: Allowance,
    /// By name, so that a file with several variables is read and counted once.
    files: HashMap<PathBuf, Rc<[Variable]>>,
    entries_taken: usize,
    inlined: Vec<(Range<usize>, String)>,
    pub warnings: Vec<Fault>,
    pub budget: Budget,
    pub drifts: Drifts,
    /// The first `rates` that were taken for net drifts.
    pub negative_rates: Option<Place>,
}

impl<'a> Context<'a> {
    pub fn new(place: Files<'a>, case_bytes: usize) -> Self {
        Self {
            place,
            allowance: Allowance::beside_case(case_bytes),
            files: HashMap::new(),
            entries_taken: 0,
            inlined: Vec::new(),
            warnings: Vec::new(),
            budget: Budget::default(),
            drifts: Drifts::default(),
            negative_rates: None,
        }
    }

    pub fn warn(&mut self, node: &Node, message: impl std::fmt::Display) {
        self.warnings.push(node.place().says(message));
    }

    /// The name of the file that a value names, and where it is.
    pub fn path(&self, node: &Node) -> Read<(String, PathBuf)> {
        // Cases travel between systems, and every system takes a forward slash.
        let path = node.text()?.replace('\\', "/");
        let name = clipped(&path);
        let Files::In(folder) = self.place else {
            let problem = format!("`{name}` names a file, but this case was not read from a folder");
            return Err(node.fault(problem, "write the numbers into the case"));
        };
        Ok((name, folder.join(path)))
    }

    /// The name and the contents of that file.
    pub fn file(&mut self, node: &Node) -> Read<(String, Rc<[Variable]>)> {
        let (name, path) = self.path(node)?;
        if !self.files.contains_key(&path) {
            let read = read_bytes(&path, limits::FILE_BYTES).and_then(|bytes| {
                self.allowance.take_bytes(bytes.len())?;
                data::read(&bytes, &mut self.allowance)
            });
            let variables = node.placed(read.map_err(|message| format!("{name}: {message}")))?;
            self.files.insert(path.clone(), variables.into());
        }
        Ok((name, Rc::clone(&self.files[&path])))
    }

    /// The arrays of a literal in quotes.
    pub fn literal(&mut self, node: &Node, text: &str) -> Read<Vec<Variable>> {
        let read = data::literal::read(text, &mut self.allowance);
        node.placed(read.map_err(|fault| match fault.message.strip_prefix("line 1: ") {
            Some(message) => message.to_owned(),
            None => format!("in the quotes, {}", fault.message),
        }))
    }

    /// Counts numbers that were taken from a file, which a case could name any number of times.
    pub fn taken(&mut self, grid: Result<Grid, String>) -> Result<Grid, String> {
        let grid = grid?;
        self.entries_taken += grid.entries();
        if self.entries_taken > limits::ENTRIES_TAKEN {
            return Err(format!("{}; use fewer", limits::passed("entries taken from files", limits::ENTRIES_TAKEN)));
        }
        Ok(grid)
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
