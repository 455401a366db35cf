//! What is wrong with a case, where, and how to fix it.

use std::fmt;
use std::ops::Range;

use miette::{Diagnostic, LabeledSpan, NamedSource, SourceCode};

/// Longer lines are not shown under an error.
const LONGEST_SHOWN: usize = 300;

/// What is wrong with a case, where, and how to fix it.
///
/// It displays as one line, `FILE:LINE: KEY: PROBLEM; FIX`. As a [`Diagnostic`] it also shows the place in the file.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct CaseError {
    message: String,
    line: Option<usize>,
    excerpt: Option<Box<(NamedSource<String>, Range<usize>)>>,
}

impl CaseError {
    /// An error that no line of a file holds.
    pub(super) fn unplaced(subject: &str, message: impl fmt::Display) -> Self {
        Self { message: one_line(&format!("{subject}: {message}")), line: None, excerpt: None }
    }

    /// The line of the case file, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.line
    }
}

impl Diagnostic for CaseError {
    fn source_code(&self) -> Option<&dyn SourceCode> {
        Some(&self.excerpt.as_ref()?.0)
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        Some(Box::new(std::iter::once(LabeledSpan::underline(self.excerpt.as_ref()?.1.clone()))))
    }
}

/// A key, and the bytes of the file that hold its value.
#[derive(Clone, Debug, Default)]
pub(super) struct Place {
    pub key: String,
    pub span: Range<usize>,
}

impl Place {
    pub fn fault(&self, problem: impl fmt::Display, fix: impl fmt::Display) -> Fault {
        self.says(format!("{problem}; {fix}"))
    }

    /// For a message that already holds its fix.
    pub fn says(&self, message: impl fmt::Display) -> Fault {
        Fault { place: self.clone(), message: message.to_string() }
    }
}

/// An error or a warning, before its line is looked up.
#[derive(Clone, Debug)]
pub(super) struct Fault {
    place: Place,
    message: String,
}

pub(super) type Read<T> = Result<T, Fault>;

/// A case file as it was typed.
#[derive(Debug)]
pub(super) struct Origin {
    file: String,
    pub text: String,
    line_starts: Vec<usize>,
}

impl Origin {
    pub fn new(file: &str, text: String) -> Self {
        let line_starts = std::iter::once(0).chain(text.match_indices('\n').map(|(at, _)| at + 1)).collect();
        Self { file: one_line(file), text, line_starts }
    }

    pub fn line(&self, fault: &Fault) -> usize {
        self.line_starts.partition_point(|&start| start <= fault.place.span.start)
    }

    pub fn describe(&self, fault: &Fault) -> String {
        let key = if fault.place.key.is_empty() { String::new() } else { format!(" {}:", clipped(&fault.place.key)) };
        one_line(&format!("{}:{}:{key} {}", self.file, self.line(fault), fault.message))
    }

    pub fn error(&self, fault: &Fault) -> CaseError {
        let line = self.line(fault);
        let start = |line: usize| self.line_starts.get(line).copied().unwrap_or(self.text.len());
        let around = &self.text[start(line.saturating_sub(2))..start(line + 1)];
        let is_plain = |line: &str| line.len() <= LONGEST_SHOWN && line.chars().all(|c| c == '\t' || !c.is_control());
        let Range { start: from, end } = fault.place.span;
        let end = end.min(start(line - 1) + self.text[start(line - 1)..start(line)].trim_end().len());
        let shown = from < end && self.text.get(from..end).is_some() && around.lines().all(is_plain);
        let source = || NamedSource::new(&self.file, self.text[..start(line + 1)].to_owned());
        CaseError {
            message: self.describe(fault),
            line: Some(line),
            excerpt: shown.then(|| Box::new((source(), from..end))),
        }
    }
}

/// A user's text, short enough to quote.
pub(super) fn clipped(text: &str) -> String {
    match text.char_indices().nth(100) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

/// Control characters would break the line, or steer a terminal.
pub(super) fn one_line(text: &str) -> String {
    text.replace(char::is_control, " ")
}
