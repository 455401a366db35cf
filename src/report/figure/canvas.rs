//! Writes strokes, areas and text as SVG elements. Lengths are in points, from the top left corner.

use std::collections::BTreeSet;
use std::fmt::Write;

use xmlwriter::{Indent, Options, XmlWriter};

use super::Point;
use super::font::{self, Glyph, Run};
use crate::report::text::{Form, Text, escape_xml};

/// How text is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Lettering {
    /// As outlines, which look the same on a machine without the font.
    Outlines,
    /// As text, for a reader that is given the font.
    Text,
}

pub(super) struct Canvas {
    xml: XmlWriter,
    lettering: Lettering,
    /// Starts every id, so that several figures can share a page.
    prefix: String,
    glyphs: BTreeSet<Glyph>,
}

impl Canvas {
    pub fn new(lettering: Lettering, prefix: String) -> Self {
        let xml = XmlWriter::new(Options { indent: Indent::None, ..Options::default() });
        Self { xml, lettering, prefix, glyphs: BTreeSet::new() }
    }

    pub fn open(&mut self, element: &str, attributes: &[(&str, &str)]) {
        self.xml.start_element(element);
        for (name, value) in attributes {
            // The writer itself leaves `&` and `>` as they are.
            self.xml.write_attribute(name, &escape_xml(value));
        }
    }

    pub fn close(&mut self) {
        self.xml.end_element();
    }

    /// An element that holds only text.
    pub fn leaf(&mut self, element: &str, attributes: &[(&str, &str)], text: &str) {
        self.open(element, attributes);
        self.xml.write_text(&escape_xml(text));
        self.close();
    }

    /// One path through each list of points. A list that ends where it starts is closed.
    pub fn path(&mut self, lines: impl IntoIterator<Item = Vec<Point>>, attributes: &[(&str, &str)]) {
        let mut data = String::new();
        for line in lines {
            for (place, (x, y)) in line.iter().enumerate() {
                // Writing to a string cannot fail.
                let _ = write!(data, "{}{} {}", if place == 0 { 'M' } else { 'L' }, rounded(*x), rounded(*y));
            }
            if line.len() > 2 && line.first() == line.last() {
                data.push('Z');
            }
        }
        if !data.is_empty() {
            self.open("path", attributes);
            self.xml.write_attribute("d", &data);
            self.close();
        }
    }

    /// A line of text with `anchor` of its width before `at`, which is on its baseline.
    pub fn text(&mut self, text: &Text, size: f64, at: Point, anchor: f64, upwards: bool) {
        let runs = font::set(text, size);
        let shift = anchor * runs.iter().map(|run| run.width).sum::<f64>();
        let turn = if upwards { " rotate(-90)" } else { "" };
        let transform = format!("translate({} {}){turn}", rounded(at.0), rounded(at.1));
        self.open("g", &[("transform", &transform), ("aria-label", &text.to_string())]);
        for run in &runs {
            self.run(run, (rounded(run.start - shift), rounded(-run.rise)));
        }
        self.close();
    }

    pub fn finish(mut self) -> String {
        if !self.glyphs.is_empty() {
            self.open("defs", &[]);
            for glyph in std::mem::take(&mut self.glyphs) {
                self.open("path", &[("id", &self.id(glyph))]);
                self.xml.write_attribute("d", &glyph.outline());
                self.close();
            }
        }
        self.xml.end_document()
    }

    fn run(&mut self, run: &Run<'_>, (x, y): Point) {
        let Some(glyphs) = run.glyphs.as_ref().filter(|_| self.lettering == Lettering::Outlines) else {
            let attributes = [
                ("x", &*x.to_string()),
                ("y", &y.to_string()),
                ("font-size", &rounded(run.size).to_string()),
                ("font-family", "'DejaVu Sans Condensed', sans-serif"),
                ("font-style", if run.span.form == Form::Variable { "oblique" } else { "normal" }),
                ("xml:space", "preserve"),
            ];
            return self.leaf("text", &attributes, &run.span.text);
        };
        let scale = run.size / font::UNITS_PER_EM;
        self.open("g", &[("transform", &format!("matrix({scale:.6} 0 0 -{scale:.6} {x} {y})"))]);
        for (glyph, offset) in glyphs {
            self.glyphs.insert(*glyph);
            self.open("use", &[("xlink:href", &format!("#{}", self.id(*glyph))), ("x", &offset.to_string())]);
            self.close();
        }
        self.close();
    }

    fn id(&self, glyph: Glyph) -> String {
        format!("{}-{}{}", self.prefix, if glyph.italic { 'i' } else { 'r' }, glyph.id)
    }
}

pub(super) fn rounded(length: f64) -> f64 {
    (length * 100.0).round() / 100.0 + 0.0
}
