//! Applies a case's figure options.

use std::collections::BTreeMap;

use rug::{Float, Rational};

use super::{Axis, Drawing, Figure, Scale};
use crate::case::FigureOptions;

impl Figure {
    /// Applies a case's options for every figure, and then those under this one's name.
    ///
    /// Shared ranges and texts would be nonsense on most figures, whose axes show other things. They go to the tail
    /// figure, and those of x to the tightness figure as well.
    pub fn apply_case(&mut self, options: &BTreeMap<String, FigureOptions>) {
        if let Some(mut shared) = options.get("").cloned() {
            if self.name != Self::TAIL {
                (shared.y_range, shared.y_label, shared.title) = (None, None, None);
            }
            if self.name != Self::TAIL && self.name != Self::TIGHTNESS {
                (shared.x_range, shared.x_label) = (None, None);
            }
            self.apply(&shared);
        }
        if let Some(own) = options.get(&self.name) {
            self.apply(own);
        }
    }

    /// Changes whatever the options set. A list of curves that names none of this figure's is meant for another.
    pub fn apply(&mut self, options: &FigureOptions) {
        self.width_mm = options.width_mm.unwrap_or(self.width_mm);
        self.height_mm = options.height_mm.or(self.height_mm);
        self.legend = options.legend.or(self.legend);
        self.grey = options.grey.unwrap_or(self.grey);
        if let Some(title) = &options.title {
            self.title = title.into();
        }
        self.x.apply(options.x_label.as_deref(), options.x_range.as_ref());
        self.y.apply(options.y_label.as_deref(), options.y_range.as_ref());
        for series in self.series.iter_mut().filter(|series| !series.label.is_empty()) {
            if let Some(label) = options.labels.get(&series.id) {
                (series.label, series.label_by_id) = (label.into(), None);
            }
        }
        if let Some(ids) = &options.curves
            && self.series.iter().any(|series| ids.contains(&series.id))
        {
            self.show_only(ids);
        }
    }

    /// Shows these curves, in this order, and hides the others.
    pub fn show_only(&mut self, ids: &[String]) {
        let place = |id: &String| ids.iter().position(|wanted| wanted == id);
        for series in &mut self.series {
            series.shown = series.id.is_empty() || place(&series.id).is_some();
        }
        self.series.sort_by_key(|series| (!series.shown, place(&series.id)));
    }
}

impl Drawing {
    /// The ids of its curves, shown or not. One that several curves share comes once for each.
    pub fn curves(&self) -> impl Iterator<Item = &str> {
        self.panels.iter().flat_map(|panel| &panel.series).map(|series| &*series.id).filter(|id| !id.is_empty())
    }

    /// Shows the curves with these ids too.
    pub fn show(&mut self, ids: &[String]) {
        let series = self.panels.iter_mut().flat_map(|panel| &mut panel.series);
        series.for_each(|series| series.shown |= ids.contains(&series.id));
    }

    /// Shows the curves with these ids, in this order, and hides the others.
    pub fn show_only(&mut self, ids: &[String]) {
        self.panels.iter_mut().for_each(|panel| panel.show_only(ids));
    }

    /// Applies the size under a case's `[figure]`, whose height is that of one row, and then the drawing's own options.
    ///
    /// The panels have had their own options. A range or label goes to those with the same axis as the first panel.
    pub(crate) fn apply_case(&mut self, shared: Option<&FigureOptions>, own: Option<&FigureOptions>) {
        if let Some(shared) = shared {
            self.width_mm = shared.width_mm.unwrap_or(self.width_mm);
            self.height_mm = shared.height_mm.map(|height| height * self.rows() as f64);
        }
        let Some(own) = own else { return };
        self.width_mm = own.width_mm.unwrap_or(self.width_mm);
        self.height_mm = own.height_mm.or(self.height_mm);
        self.title = own.title.as_deref().unwrap_or_default().into();
        let (x, y) = (self.panels[0].x.label.clone(), self.panels[0].y.label.clone());
        for panel in &mut self.panels {
            let mut options = FigureOptions { title: None, ..own.clone() };
            if panel.x.label != x {
                (options.x_range, options.x_label) = (None, None);
            }
            if panel.y.label != y {
                (options.y_range, options.y_label) = (None, None);
            }
            panel.apply(&options);
        }
    }
}

impl Axis {
    fn apply(&mut self, label: Option<&str>, range: Option<&(Rational, Rational)>) {
        if let Some(label) = label {
            self.label = label.into();
        }
        let position = |end: &Rational| match self.scale {
            Scale::Log => Float::with_val(64, end).log10().to_f64(),
            _ => end.to_f64(),
        };
        if let Some((low, high)) = range {
            self.range = Some((position(low), position(high)));
        }
    }
}
