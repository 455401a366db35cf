//! Progress on a terminal. Nothing is drawn where standard error is not one.

use std::sync::Arc;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::console::printable;
use crate::run::Observer;

/// A line that names the work in hand, and clears itself when dropped.
pub fn spinner(subject: &str) -> ProgressBar {
    styled(ProgressBar::new_spinner(), subject, "{spinner} {prefix} {wide_msg} {elapsed}")
}

/// A bar with the time left.
pub fn bar(subject: &str, steps: u64) -> ProgressBar {
    styled(ProgressBar::new(steps), subject, "{prefix} {bar:24} {percent}%, {eta} left {wide_msg}")
}

fn styled(line: ProgressBar, subject: &str, template: &str) -> ProgressBar {
    let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_spinner());
    let line = line.with_style(style).with_prefix(printable(subject)).with_finish(ProgressFinish::AndClear);
    if !line.is_hidden() {
        line.enable_steady_tick(Duration::from_millis(120));
    }
    line
}

/// Shows each solver's progress on this line for as long as it lives.
pub fn observer(line: &ProgressBar) -> Option<Observer> {
    let weak = line.downgrade();
    let show = move |solver: &str, stage: &str, share: f64| {
        if let Some(line) = weak.upgrade() {
            let percent = 100.0 * share;
            line.set_message(if stage.is_empty() { solver.into() } else { format!("{solver}: {stage} {percent:.0}%") });
        }
    };
    (!line.is_hidden()).then(|| Arc::new(show) as Observer)
}
