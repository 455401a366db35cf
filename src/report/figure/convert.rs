//! Converts a figure's SVG to PDF and PNG.

use std::io;
use std::sync::{Arc, LazyLock};

use resvg::tiny_skia::{Color, Pixmap, Transform};
use resvg::usvg::{self, fontdb};

use super::backend::Mark;
use super::font;
use super::layout::Layout;
use super::svg::{self, TextMode};

/// The pixels in an inch of SVG, and of a PNG.
const SVG_DPI: f32 = 96.0;
const PNG_DPI: f32 = 300.0;
const METRES_PER_INCH: f32 = 0.0254;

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

pub(super) fn tree(layout: &Layout<'_>, marks: &[Mark]) -> io::Result<usvg::Tree> {
    let options = usvg::Options { dpi: SVG_DPI, fontdb: FONTS.clone(), ..usvg::Options::default() };
    usvg::Tree::from_str(&svg::document(layout, marks, TextMode::Characters), &options).map_err(io::Error::other)
}

/// A page of the figure's size, with the font embedded and text that can be searched.
pub(super) fn pdf(tree: &usvg::Tree) -> io::Result<Vec<u8>> {
    let pdf = svg2pdf::to_pdf(tree, svg2pdf::ConversionOptions::default(), svg2pdf::PageOptions { dpi: SVG_DPI });
    pdf.map_err(|error| io::Error::other(error.to_string()))
}

/// An image that states its resolution, so that a document places it at the figure's size.
pub(super) fn png(tree: &usvg::Tree) -> io::Result<Vec<u8>> {
    let [width, height] = [tree.size().width(), tree.size().height()].map(|length| length * PNG_DPI / SVG_DPI);
    let mut image =
        Pixmap::new(width as u32, height as u32).ok_or_else(|| io::Error::other("the figure has no area"))?;
    image.fill(Color::WHITE);
    render(tree, width, &mut image);
    encode(&image).map_err(io::Error::other)
}

/// Draws the figure this many pixels wide.
pub(super) fn render(tree: &usvg::Tree, width: f32, image: &mut Pixmap) {
    let scale = width / tree.size().width();
    resvg::render(tree, Transform::from_scale(scale, scale), &mut image.as_mut());
}

fn encode(opaque: &Pixmap) -> Result<Vec<u8>, png::EncodingError> {
    let per_metre = (PNG_DPI / METRES_PER_INCH).round() as u32;
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, opaque.width(), opaque.height());
    encoder.set_color(png::ColorType::Rgb);
    // Flat colours repeat as they are, so the rows are left unfiltered. This gives a quarter of the default's size.
    encoder.set_filter(png::FilterType::NoFilter);
    encoder.set_compression(png::Compression::Default);
    encoder.set_pixel_dims(Some(png::PixelDimensions { xppu: per_metre, yppu: per_metre, unit: png::Unit::Meter }));
    let mut writer = encoder.write_header()?;
    let pixels: Vec<[u8; 3]> =
        opaque.data().as_chunks().0.iter().map(|&[red, green, blue, _]| [red, green, blue]).collect();
    writer.write_image_data(pixels.as_flattened())?;
    writer.finish()?;
    Ok(file)
}
