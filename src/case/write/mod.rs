//! Writes values as TOML, and a model as a case file.

pub(super) mod case;
mod source;

use rug::Rational;
use toml::de::DeValue;

use super::number::number_text;

pub(super) fn quoted(text: &str) -> String {
    toml_edit::Value::from(text).to_string()
}

/// A number as a TOML value.
pub(super) fn number(value: &Rational) -> String {
    let text = number_text(value);
    if text.contains('/') { format!("\"{text}\"") } else { text }
}

/// A number from another file as a TOML value, with the digits that it was typed with.
pub(super) fn typed(text: &str) -> String {
    let is_bare = DeValue::parse(text).is_ok_and(|value| value.get_ref().is_float() || value.get_ref().is_integer());
    if is_bare { text.to_owned() } else { quoted(text) }
}

pub(super) fn list(items: impl IntoIterator<Item = String>) -> String {
    format!("[{}]", items.into_iter().collect::<Vec<_>>().join(", "))
}

/// A list of lists: on one line if that is short, and otherwise one to a line.
pub(super) fn rows(rows: impl IntoIterator<Item = String>) -> String {
    let rows: Vec<String> = rows.into_iter().collect();
    if rows.iter().map(String::len).sum::<usize>() < 80 {
        list(rows)
    } else {
        format!("[\n  {},\n]", rows.join(",\n  "))
    }
}
