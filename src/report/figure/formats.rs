//! A drawing in each format.

use std::io;

use super::drawing::Drawing;
use super::layout::Layout;
use super::svg::{self, TextMode};
use super::trace::Trace;
use super::{Figure, Series, chart, convert, pgf};
use crate::report::text::Text;

impl Drawing {
    /// Its files by their paths: the SVG, the PDF, the PNG, and the pgfplots source with its data.
    pub(crate) fn files(&self) -> Vec<(String, io::Result<Vec<u8>>)> {
        let layout = Layout::of(self);
        let marks = chart::marks(&layout);
        let [pdf, png] = match convert::tree(&layout, &marks) {
            Ok(tree) => [convert::pdf(&tree), convert::png(&tree)],
            Err(error) => [(); 2].map(|()| Err(io::Error::other(error.to_string()))),
        };
        let svg = Ok(svg::document(&layout, &marks, TextMode::Outlines).into_bytes());
        let images = [("svg", svg), ("pdf", pdf), ("png", png)]
            .map(|(ending, bytes)| (format!("{}.{ending}", self.name), bytes));
        images
            .into_iter()
            .chain(pgf::files(&layout).into_iter().map(|(path, text)| (path, Ok(text.into_bytes()))))
            .collect()
    }

    /// An `<svg>` element that needs no font, for a file of its own or for a page.
    pub fn to_svg(&self) -> String {
        let layout = Layout::of(self);
        svg::document(&layout, &chart::marks(&layout), TextMode::Outlines)
    }

    /// The caption, with a sentence on each curve that the axes cannot hold.
    pub(crate) fn full_caption(&self) -> Text {
        Layout::of(self).caption()
    }
}

impl Figure {
    pub fn to_svg(&self) -> String {
        Drawing::from(self).to_svg()
    }

    pub fn to_pdf(&self) -> io::Result<Vec<u8>> {
        convert::pdf(&self.tree()?)
    }

    pub fn to_png(&self) -> io::Result<Vec<u8>> {
        convert::png(&self.tree()?)
    }

    #[cfg(any(test, fuzzing))]
    pub fn to_pgfplots(&self) -> Vec<(String, String)> {
        pgf::files(&Layout::of(&self.into()))
    }

    fn tree(&self) -> io::Result<resvg::usvg::Tree> {
        let drawing = Drawing::from(self);
        let layout = Layout::of(&drawing);
        convert::tree(&layout, &chart::marks(&layout))
    }
}

impl Series {
    /// A small `<svg>` element with the series' line and marker, for a legend outside the figure.
    pub fn swatch(&self, grey: bool) -> String {
        let (size, marks) = chart::sample_marks(&Trace::sample(self, grey));
        svg::swatch(size, &marks)
    }
}
