//! Converts a figure's SVG to PDF and PNG.

use std::io;
use std::sync::{Arc, LazyLock};

use resvg::tiny_skia::{Pixmap, Transform};
use resvg::usvg::{self, fontdb};

use super::canvas::Lettering;
use super::layout::Layout;
use super::{Figure, font, svg};

/// The pixels in an inch of SVG, and of a PNG.
const SVG_DPI: f32 = 96.0;
const PNG_DPI: f32 = 300.0;

/// Only the embedded font, so that the output is the same on every machine.
static FONTS: LazyLock<Arc<fontdb::Database>> = LazyLock::new(|| {
    let mut fonts = fontdb::Database::new();
    for file in font::files() {
        fonts.load_font_source(fontdb::Source::Binary(Arc::new(file)));
    }
    let family = fonts.faces().flat_map(|face| &face.families).map(|(name, _)| name.clone()).next();
    fonts.set_sans_serif_family(family.unwrap_or_default());
    Arc::new(fonts)
});

impl Figure {
    /// A page of the figure's size, with the font embedded and text that can be searched.
    pub fn to_pdf(&self) -> io::Result<Vec<u8>> {
        let page = svg2pdf::PageOptions { dpi: SVG_DPI };
        let pdf = svg2pdf::to_pdf(&self.tree()?, svg2pdf::ConversionOptions::default(), page);
        pdf.map_err(|error| io::Error::other(error.to_string()))
    }

    pub fn to_png(&self) -> io::Result<Vec<u8>> {
        let (tree, scale) = (self.tree()?, PNG_DPI / SVG_DPI);
        let pixels = |length: f32| (length * scale) as u32;
        let mut image = Pixmap::new(pixels(tree.size().width()), pixels(tree.size().height()))
            .ok_or_else(|| io::Error::other("the figure has no area"))?;
        resvg::render(&tree, Transform::from_scale(scale, scale), &mut image.as_mut());
        image.encode_png().map_err(io::Error::other)
    }

    fn tree(&self) -> io::Result<usvg::Tree> {
        let options = usvg::Options { dpi: SVG_DPI, fontdb: FONTS.clone(), ..usvg::Options::default() };
        usvg::Tree::from_str(&svg::draw(&Layout::of(self), Lettering::Text), &options).map_err(io::Error::other)
    }
}
