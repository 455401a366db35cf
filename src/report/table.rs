//! A table, written as HTML or as booktabs LaTeX.

use std::ops::Range;

use super::text::{Text, escape_xml};

/// About how many characters of `\footnotesize` fit across a journal's page, and how many rows down it.
const PAGE_CHARACTERS: usize = 122;
const PAGE_ROWS: usize = 45;
/// The least width in characters at which a column of prose wraps, and that of the space between columns.
const PROSE_CHARACTERS: usize = 30;
const GUTTER_CHARACTERS: usize = 2;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Table {
    /// The stem of its file's name.
    pub name: String,
    pub caption: Text,
    pub columns: Vec<Column>,
    /// The last cell of a row that is short spans the remaining columns.
    pub rows: Vec<Vec<Cell>>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Column {
    pub heading: Text,
    pub align: Align,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Align {
    /// Short words, on one line.
    Left,
    /// Numbers.
    Right,
    /// Sentences, which wrap.
    Prose,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Cell {
    pub text: Text,
    pub tone: Tone,
    /// An address relative to the page.
    pub link: Option<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Tone {
    #[default]
    Plain,
    /// The best of its row or column.
    Strong,
    /// A remark in place of a value.
    Muted,
    /// A fault.
    Alarm,
}

impl Cell {
    pub fn new(text: impl Into<Text>) -> Self {
        Self { text: text.into(), ..Self::default() }
    }

    /// A dash, for a value that does not exist.
    pub fn missing() -> Self {
        Self::new("–").toned(Tone::Muted)
    }

    pub fn or_missing(text: Option<impl Into<Text>>) -> Self {
        text.map_or_else(Self::missing, Self::new)
    }

    pub fn toned(self, tone: Tone) -> Self {
        Self { tone, ..self }
    }

    fn to_html(&self, align: Align, span: usize) -> String {
        let tone = match self.tone {
            Tone::Plain => "",
            Tone::Strong => " strong",
            Tone::Muted => " muted",
            Tone::Alarm => " alarm",
        };
        let text = self.text.to_html();
        let text = match &self.link {
            Some(link) => format!("<a href=\"{}\">{text}</a>", escape_xml(link)),
            None => text,
        };
        match span {
            1 => format!("<td class=\"{}{tone}\">{text}</td>", align.class()),
            _ => format!("<td class=\"prose{tone}\" colspan=\"{span}\">{text}</td>"),
        }
    }

    fn to_latex(&self) -> String {
        match self.tone {
            Tone::Strong | Tone::Alarm => format!("\\textbf{{{}}}", self.text.to_latex()),
            Tone::Plain | Tone::Muted => self.text.to_latex(),
        }
    }
}

impl Column {
    /// Over numbers, a unit or a kind in brackets takes a second line.
    fn heading_lines(&self) -> Vec<Text> {
        let plain = self.heading.to_string();
        match plain.rsplit_once(" (").filter(|_| self.align == Align::Right && Text::from(&plain) == self.heading) {
            Some((name, bracket)) => vec![name.into(), Text::from("(") + bracket],
            None => vec![self.heading.clone()],
        }
    }

    fn heading_to_latex(&self) -> String {
        match &self.heading_lines()[..] {
            [first, second] => format!("\\shortstack[r]{{\\strut {}\\\\{}}}", first.to_latex(), second.to_latex()),
            _ => self.heading.to_latex(),
        }
    }
}

impl Align {
    fn class(self) -> &'static str {
        match self {
            Self::Left => "left",
            Self::Right => "right",
            Self::Prose => "prose",
        }
    }
}

impl Table {
    pub fn new(name: impl Into<String>, caption: impl Into<Text>) -> Self {
        Self { name: name.into(), caption: caption.into(), ..Self::default() }
    }

    /// Adds a column.
    pub fn column(mut self, heading: impl Into<Text>, align: Align) -> Self {
        self.columns.push(Column { heading: heading.into(), align });
        self
    }

    /// A `<table>` element, without the caption.
    pub fn to_html(&self) -> String {
        let mut html = String::from("<table>\n<thead><tr>");
        for column in &self.columns {
            let lines: Vec<String> = column.heading_lines().iter().map(Text::to_html).collect();
            html += &format!("<th scope=\"col\" class=\"{}\">{}</th>", column.align.class(), lines.join(" <br>"));
        }
        html += "</tr></thead>\n<tbody>\n";
        for row in &self.rows {
            html += "<tr>";
            for (place, (cell, column)) in row.iter().zip(&self.columns).enumerate() {
                html += &cell.to_html(column.align, self.span(row, place));
            }
            html += "</tr>\n";
        }
        html + "</tbody>\n</table>"
    }

    /// `tabular`s for `\input`: one, unless the table is too wide or too long for a page.
    pub fn to_latex(&self) -> String {
        let mut widths: Vec<usize> = (0..self.columns.len()).map(|place| self.width(place)).collect();
        let prose = || (0..self.columns.len()).filter(|place| self.columns[*place].align == Align::Prose);
        let fixed = widths.iter().sum::<usize>() - prose().map(|place| widths[place]).sum::<usize>();
        let room = (PAGE_CHARACTERS.saturating_sub(fixed) / prose().count().max(1)).max(PROSE_CHARACTERS);
        prose().for_each(|place| widths[place] = widths[place].min(room));
        let mut parts = Vec::new();
        for columns in column_groups(&widths) {
            for first in (0..self.rows.len().max(1)).step_by(PAGE_ROWS) {
                let rows = &self.rows[first..self.rows.len().min(first + PAGE_ROWS)];
                parts.push(self.tabular(rows, &columns, &widths));
            }
        }
        format!(
            "% {}\n% Needs \\usepackage{{booktabs}}.\n\\begingroup\\footnotesize\\setlength{{\\tabcolsep}}{{4pt}}\n{}\\endgroup\n",
            self.caption,
            parts.join("\\par\\medskip\n")
        )
    }

    /// How many columns a row's cell covers.
    fn span(&self, row: &[Cell], place: usize) -> usize {
        if place + 1 == row.len() { self.columns.len() - place } else { 1 }
    }

    /// A column's width in characters.
    fn width(&self, place: usize) -> usize {
        let cells = self.rows.iter().filter(|row| self.span(row, place) == 1).filter_map(|row| row.get(place));
        let texts = cells.map(|cell| cell.text.clone()).chain(self.columns[place].heading_lines());
        GUTTER_CHARACTERS + texts.map(|text| text.to_string().chars().count()).max().unwrap_or(0)
    }

    /// The first column, and a range of the others.
    fn tabular(&self, rows: &[Vec<Cell>], others: &Range<usize>, widths: &[usize]) -> String {
        let places = || std::iter::once(0).chain(others.clone());
        let paragraph = |characters: usize| format!("p{{{:.1}em}}", 0.46 * characters as f64);
        let ragged = |text: String| format!("\\raggedright {text}");
        let format: String = places()
            .map(|place| match self.columns[place].align {
                Align::Left => "l".into(),
                Align::Right => "r".into(),
                Align::Prose => paragraph(widths[place]),
            })
            .collect();
        let headings: Vec<String> = places().map(|place| self.columns[place].heading_to_latex()).collect();
        let mut latex = format!(
            "\\noindent\\begin{{tabular}}{{@{{}}{format}@{{}}}}\n\\toprule\n{} \\\\\n\\midrule\n",
            headings.join(" & ")
        );
        for row in rows {
            let cells = places().filter_map(|place| {
                let text = row.get(place)?.to_latex();
                Some(if self.span(row, place) > 1 && place > 0 {
                    let room = paragraph(widths[place..others.end].iter().sum::<usize>() - GUTTER_CHARACTERS);
                    format!("\\multicolumn{{{}}}{{{room}@{{}}}}{{{}}}", others.end - place, ragged(text))
                } else if self.columns[place].align == Align::Prose {
                    ragged(text)
                } else {
                    text
                })
            });
            // Unlike `\\`, this still ends the row after `\raggedright`.
            latex += &format!("{} \\tabularnewline\n", cells.collect::<Vec<_>>().join(" & "));
        }
        latex + "\\bottomrule\n\\end{tabular}\n"
    }
}

/// Splits the columns after the first into groups that fit across a page beside it.
fn column_groups(widths: &[usize]) -> Vec<Range<usize>> {
    let Some(first) = widths.first() else { return Vec::new() };
    let (mut groups, mut start, mut used) = (Vec::new(), 1, *first);
    for (place, width) in widths.iter().enumerate().skip(1) {
        if used + width > PAGE_CHARACTERS && place > start {
            groups.push(start..place);
            (start, used) = (place, *first);
        }
        used += width;
    }
    groups.push(start..widths.len());
    groups
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_short_row_spans_the_remaining_columns() {
        let mut table =
            Table::new("t", "").column("a", Align::Left).column("b", Align::Right).column("c", Align::Right);
        table.rows.push(vec![Cell::new("x"), Cell::new("<why>")]);
        assert!(table.to_html().contains("colspan=\"2\">&lt;why&gt;</td>"));
        assert!(table.to_latex().contains("x & \\multicolumn{2}"));
    }

    #[test]
    fn a_wide_table_is_split_and_repeats_its_first_column() {
        let first = Table::new("t", "").column("level", Align::Left);
        let table =
            (0..9).fold(first, |table, place| table.column(format!("a-long-solver-name-{place}"), Align::Right));
        let latex = table.to_latex();
        assert_eq!(latex.matches("level &").count(), 2);
        assert_eq!(latex.matches("a-long-solver-name").count(), 9);
    }
}
