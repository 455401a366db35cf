//! Turns files, as editors and spreadsheets save them, into text.

use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::limits;

/// A file's text, with plain line feeds and no byte-order mark.
pub(crate) struct Decoded {
    pub text: String,
    /// Where the first byte that was not UTF-8 now stands. Such bytes are taken as Windows-1252, which is a guess.
    pub first_guess: Option<usize>,
}

/// Reads UTF-8 or UTF-16, with or without a byte-order mark, and otherwise Windows-1252.
pub(crate) fn decode(bytes: &[u8]) -> Result<Decoded, String> {
    let marked = Encoding::for_bom(bytes).map(|(encoding, _)| encoding).or_else(|| unmarked_utf16(bytes));
    let (mut text, mut first_guess) = (String::new(), None);
    match marked.filter(|encoding| *encoding != UTF_8).map(|utf16| utf16.decode(bytes)) {
        Some((_, _, true)) => return Err("the file is damaged UTF-16; save it again, as UTF-8".into()),
        Some((decoded, ..)) => text += &decoded,
        // Chunk by chunk, so that one pasted byte does not garble a file that is otherwise UTF-8.
        None => {
            for chunk in bytes.utf8_chunks() {
                text += chunk.valid();
                if !chunk.invalid().is_empty() {
                    first_guess.get_or_insert_with(|| tidied(&text).len());
                    text += &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0;
                }
            }
        }
    }
    if text.contains('\0') {
        return Err("this is not a text file in UTF-8 or UTF-16; save it as plain text, in UTF-8".into());
    }
    Ok(Decoded { text: tidied(&text), first_guess })
}

/// The same for the first bytes of a file, which may end within a character. `None` if they are no text.
pub(super) fn decode_head(bytes: &[u8]) -> Option<String> {
    (0..4).find_map(|cut| decode(&bytes[..bytes.len().saturating_sub(cut)]).ok()).map(|decoded| decoded.text)
}

/// Our files are mostly ASCII, so in UTF-16 every other byte is mostly 0.
pub(super) fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let zeros = |first| bytes.iter().take(4096).skip(first).step_by(2).filter(|byte| **byte == 0).count();
    let enough = bytes.len().min(4096) / 4;
    [(UTF_16LE, 1), (UTF_16BE, 0)].into_iter().find(|(_, first)| zeros(*first) > enough).map(|(encoding, _)| encoding)
}

/// Drops byte-order marks and the end-of-file mark of DOS, and makes every line end a line feed.
pub(super) fn tidied(text: &str) -> String {
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
}

pub(crate) fn read_text(path: &Path, most_bytes: usize) -> Result<Decoded, String> {
    decode(&read_bytes(path, most_bytes)?)
}

fn unreadable(cause: std::io::Error) -> String {
    format!("cannot read the file: {cause}; check its name and folder")
}

/// Opens a regular file. A pipe or a device might never end, and is refused unopened.
pub(super) fn open(path: &Path) -> Result<std::fs::File, String> {
    if !std::fs::metadata(path).map_err(unreadable)?.is_file() {
        return Err("this is a folder, pipe or device; name a regular file".into());
    }
    std::fs::File::open(path).map_err(unreadable)
}

pub(super) fn read_bytes(path: &Path, most_bytes: usize) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    open(path)?.take(most_bytes as u64 + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() > most_bytes {
        return Err(too_large(most_bytes));
    }
    Ok(bytes)
}

fn too_large(most_bytes: usize) -> String {
    format!("this passes the limit on file size, {} MiB; use a smaller file", most_bytes >> 20)
}

/// Refuses a case whose parsing would take too much memory.
pub(super) fn check_size(text: &str) -> Result<(), String> {
    if text.len() > limits::FILE_BYTES {
        return Err(too_large(limits::FILE_BYTES));
    }
    if text.bytes().filter(|byte| matches!(byte, b',' | b'.' | b'=' | b'[' | b'{')).count() > limits::FILE_MARKS {
        let problem = limits::passed("commas, points, equals signs and brackets in a file", limits::FILE_MARKS);
        return Err(format!("{problem}; write long lists as ranges"));
    }
    Ok(())
}
