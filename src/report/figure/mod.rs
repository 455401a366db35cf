//! Figures as plain data, and their rendering as SVG, PDF, PNG and pgfplots source.
//!
//! A [`Figure`] is one plot, and a [`Drawing`] holds one or several as panels. `layout` places everything once: ranges,
//! ticks, clipped curves and legends. `chart` draws that layout with plotters on `backend`, whose marks become SVG, and
//! from there PDF and PNG, or are repeated on a user's `area`. `pgf` writes the same layout for pgfplots, and
//! `data` the curves and their styles for another plotting library.

mod area;
mod axis;
mod backend;
mod chart;
mod clip;
mod convert;
mod data;
mod drawing;
mod font;
mod formats;
mod layout;
mod legend;
mod options;
mod panel;
mod pgf;
mod plot;
mod range;
mod style;
mod svg;
#[cfg(test)]
mod tests;
mod ticks;
mod trace;

pub use drawing::Drawing;
pub(crate) use plot::{Axis, Figure, Interval, Point, Scale, Series, Shape, method_label, method_name, solver_label};
pub(crate) use style::Style;
