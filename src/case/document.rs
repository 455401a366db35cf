//! The values of a parsed file, each with its place, read as the types that a case needs.

use std::fmt::Display;
use std::rc::Rc;

use rug::Rational;
use toml::Spanned;
use toml::de::DeValue;

use super::error::{Fault, Place, Read, clipped, one_line};
use super::keys::{self, Keys};
use super::number::{parse_number, rounded, whole};
use super::{limits, suggest};

/// One value.
#[derive(Clone)]
pub struct Node<'a> {
    /// The keys that lead to it, joined by points.
    key: Rc<str>,
    /// Where the last of those keys begins.
    key_start: usize,
    value: &'a Spanned<DeValue<'a>>,
    file_text: &'a str,
}

/// One key of a table, as it was typed.
pub struct Entry<'a> {
    pub key: &'a str,
    pub key_place: Place,
    pub node: Node<'a>,
}

impl<'a> Node<'a> {
    pub fn root(value: &'a Spanned<DeValue<'a>>, file_text: &'a str) -> Self {
        Self { key: "".into(), key_start: 0, value, file_text }
    }

    pub fn place(&self) -> Place {
        Place { key: self.key.to_string(), span: self.value.span() }
    }

    /// The bytes of the file that hold `key = value`.
    pub fn span_with_key(&self) -> std::ops::Range<usize> {
        self.key_start..self.value.span().end
    }

    /// What stands between one `key = value` of this table and the next, in the form that the table was written in.
    pub fn key_separator(&self) -> String {
        match self.file_text[self.value.span()].chars().next() {
            Some('[') => "\n".into(),
            Some('{') => ", ".into(),
            _ => format!("\n{}.", self.key),
        }
    }

    pub fn fault(&self, problem: impl Display, fix: impl Display) -> Fault {
        self.place().fault(problem, fix)
    }

    /// Puts an error that holds its own fix at this value.
    pub fn placed<T>(&self, result: Result<T, String>) -> Read<T> {
        result.map_err(|message| self.place().says(message))
    }

    fn expected(&self, wanted: &str, fix: impl Display) -> Fault {
        let found = match self.value.get_ref() {
            DeValue::String(_) => "text",
            DeValue::Integer(_) | DeValue::Float(_) => "a number",
            DeValue::Boolean(_) => "true or false",
            DeValue::Datetime(_) => "a date or time",
            DeValue::Array(_) => "a list",
            DeValue::Table(_) => "a table",
        };
        self.fault(format!("expected {wanted}, but found {found}"), fix)
    }

    pub fn as_str(&self) -> Option<&'a str> {
        self.value.get_ref().as_str()
    }

    pub fn is_list(&self) -> bool {
        self.value.get_ref().is_array()
    }

    pub fn is_empty_list(&self) -> bool {
        self.value.get_ref().as_array().is_some_and(|items| items.is_empty())
    }

    pub fn is_table(&self) -> bool {
        self.value.get_ref().is_table()
    }

    /// A single value as it was typed, without its quotes.
    pub fn typed(&self) -> Option<&'a str> {
        match self.value.get_ref() {
            DeValue::String(text) => Some(text),
            DeValue::Array(_) | DeValue::Table(_) => None,
            _ => self.file_text.get(self.value.span()),
        }
    }

    /// Text for one line of a page or figure.
    pub fn text(&self) -> Read<String> {
        let text = self.typed().ok_or_else(|| self.expected("text", "write it in quotes"))?;
        if text.chars().count() > limits::TEXT_CHARACTERS {
            return Err(self.fault(limits::passed("characters in a text", limits::TEXT_CHARACTERS), "shorten it"));
        }
        Ok(one_line(text).trim().to_owned())
    }

    pub fn number(&self) -> Read<Rational> {
        let text = self.typed().ok_or_else(|| self.expected("a number", "write one number, such as 0.5"))?;
        self.placed(parse_number(text))
    }

    pub fn not_negative(&self) -> Read<Rational> {
        let value = self.number()?;
        if value < 0 {
            Err(self.fault(format!("{} is negative", rounded(&value)), "write 0 or more"))
        } else {
            Ok(value)
        }
    }

    pub fn positive(&self) -> Read<Rational> {
        let value = self.number()?;
        if value <= 0 {
            return Err(self.fault(format!("{} is not positive", rounded(&value)), "write a number above 0"));
        }
        Ok(value)
    }

    pub fn whole(&self, least: u64, most: u64) -> Read<u64> {
        self.placed(whole(&self.number()?, least, most))
    }

    pub fn flag(&self) -> Read<bool> {
        self.choice(&[("true", true), ("false", false)])
    }

    /// The meaning of one of a few words.
    pub fn choice<T: Copy>(&self, choices: &[(&str, T)]) -> Read<T> {
        let words: Vec<&str> = choices.iter().map(|(word, _)| *word).collect();
        let word = self.typed().ok_or_else(|| self.expected("a word", format!("use one of {}", words.join(", "))))?;
        Ok(choices[self.placed(suggest::choose("choice", word, &words))?].1)
    }

    /// The items of a list. Anything else is a list of one.
    pub fn items(&self, what: &str, most: usize) -> Read<Vec<Self>> {
        let Some(items) = self.value.get_ref().as_array() else { return Ok(vec![self.clone()]) };
        if items.len() > most {
            return Err(self.fault(limits::passed(what, most), "use fewer"));
        }
        if items.is_empty() {
            return Err(self.fault("the list is empty", "fill it, or leave the key out"));
        }
        self.check_commas(items)?;
        Ok(items.iter().map(|value| Self { value, ..self.clone() }).collect())
    }

    /// `[0,5, 1,5]` is valid TOML, but hardly means four numbers.
    fn check_commas(&self, items: &[Spanned<DeValue>]) -> Read<()> {
        if !items.iter().all(|item| item.get_ref().is_integer()) {
            return Ok(());
        }
        let gaps = || items.windows(2).map(|pair| &self.file_text[pair[0].span().end..pair[1].span().start]);
        let tight: Vec<bool> = gaps().map(|gap| gap == ",").collect();
        let in_pairs = tight.contains(&true) && !tight.windows(2).any(|pair| pair[0] && pair[1]);
        if !in_pairs || !gaps().any(|gap| gap.starts_with(", ")) {
            return Ok(());
        }
        let mut pointed = self.file_text[items[0].span()].to_owned();
        for (item, tight) in items[1..].iter().zip(tight) {
            pointed.extend([if tight { "." } else { ", " }, &self.file_text[item.span()]]);
        }
        let fix = format!("write [{}], or put a space after every comma", clipped(&pointed));
        Err(self.fault("some of these commas look like decimal commas", fix))
    }

    /// The entries of a table whose keys are the user's own.
    pub fn entries(&self) -> Read<Vec<Entry<'a>>> {
        let fix = || format!("write `[{}]` on a line of its own, with its keys below", self.key);
        let table = self.value.get_ref().as_table().ok_or_else(|| self.expected("a table", fix()))?;
        if table.len() > limits::TABLES {
            return Err(self.fault(limits::passed("keys in a table", limits::TABLES), "use fewer"));
        }
        let entry = |(key, value): (&'a Spanned<toml::de::DeString<'a>>, _)| {
            let name = clipped(key.get_ref());
            let path = if self.key.is_empty() { name } else { format!("{}.{name}", self.key) };
            let node =
                Self { key: path.as_str().into(), key_start: key.span().start, value, file_text: self.file_text };
            Entry { key: key.get_ref(), key_place: Place { key: path, span: key.span() }, node }
        };
        Ok(table.iter().map(entry).collect())
    }

    /// A table with no keys but these.
    pub fn table(&self, known: Keys) -> Read<Table<'a>> {
        let (table, others) = self.open_table(known)?;
        others.first().map_or(Ok(table), |entry| Err(entry.unknown(known)))
    }

    /// The known keys of a table, and its other entries.
    pub fn open_table(&self, known: Keys) -> Read<(Table<'a>, Vec<Entry<'a>>)> {
        let (mut table, mut others) = (Table { node: self.clone(), known, entries: Vec::new() }, Vec::new());
        for entry in self.entries()? {
            let folded = suggest::folded(entry.key);
            match known.iter().find(|key| **key == keys::usual_spelling(&folded)) {
                Some(key) if table.get(key).is_some() => {
                    return Err(entry.key_place.fault(format!("`{key}` is given twice"), "keep one"));
                }
                Some(key) => table.entries.push((key, entry.node)),
                None => others.push(entry),
            }
        }
        Ok((table, others))
    }
}

impl Entry<'_> {
    /// The error for a key that is not among those known.
    pub fn unknown(&self, known: Keys) -> Fault {
        let key = suggest::folded(self.key);
        let fix = if keys::CASE.contains(&key.as_str()) {
            "it belongs to the whole case, so move it above the first line in [brackets]".into()
        } else if known == keys::CASE && keys::SOURCE.contains(&key.as_str()) {
            "it belongs to a source, so put it under a `[[source]]` line".into()
        } else {
            suggest::advice(self.key, known)
        };
        self.key_place.fault("unknown key", fix)
    }
}

/// A table whose keys are all known.
pub struct Table<'a> {
    pub node: Node<'a>,
    known: Keys,
    entries: Vec<(&'static str, Node<'a>)>,
}

impl<'a> Table<'a> {
    pub fn get(&self, key: &str) -> Option<&Node<'a>> {
        debug_assert!(self.known.contains(&key), "`{key}` is missing from its list of keys");
        self.entries.iter().find(|(found, _)| *found == key).map(|(_, node)| node)
    }

    /// The first of these keys that is there.
    pub fn first_of(&self, keys: &[&'static str]) -> Option<(&'static str, &Node<'a>)> {
        keys.iter().find_map(|key| Some((*key, self.get(key)?)))
    }

    /// Whether any of these is there, which need not all be keys of such a table.
    pub fn has_any(&self, keys: &[&str]) -> bool {
        self.entries.iter().any(|(key, _)| keys.contains(key))
    }

    /// Reads a key's value, if it is there.
    pub fn read<T>(&self, key: &str, read: impl FnOnce(&Node<'a>) -> Read<T>) -> Read<Option<T>> {
        self.get(key).map(read).transpose()
    }

    /// A key that must be there. `example` is a value for it.
    pub fn require(&self, key: &str, example: &str) -> Read<&Node<'a>> {
        self.get(key).ok_or_else(|| self.node.fault(format!("`{key}` is missing"), format!("add `{key} = {example}`")))
    }

    /// The one that is given among keys that exclude each other.
    pub fn one_of(&self, rivals: &[&str]) -> Read<Option<(&'static str, &Node<'a>)>> {
        let mut given = self.entries.iter().filter(|(key, _)| rivals.contains(key));
        match (given.next(), given.next()) {
            (Some((first, _)), Some((second, node))) => {
                Err(node.fault(format!("`{second}` conflicts with `{first}`"), "keep one of them"))
            }
            (first, _) => Ok(first.map(|(key, node)| (*key, node))),
        }
    }

    /// Refuses every key but these, which are those that go with `subject`.
    pub fn only(&self, allowed: &[&str], subject: &str) -> Read<()> {
        match self.entries.iter().find(|(key, _)| !allowed.contains(key)) {
            Some((key, node)) => Err(node.fault(format!("`{key}` does not go with {subject}"), "remove one of them")),
            None => Ok(()),
        }
    }
}
