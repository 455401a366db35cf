//! Reads numbers from the files of other programs. A file's content, and not its name, tells its format.

mod archive;
mod grid;
mod json;
pub mod literal;
mod market;
pub mod mat;
pub mod numpy;
mod octave;
mod stored;
mod table;
mod variable;
mod workbook;

pub use archive::MARK as ARCHIVE_MARK;
pub use grid::{GAP, Grid, Row, counts_up};
pub use stored::Stored;
pub use table::{delimiter_of, is_comment, is_missing, is_number, may_be_thousands};
pub use variable::{Allowance, Variable};

use super::encoding::decode;
use table::Table;

/// Everything in a file that holds numbers. What is unpacked is taken from the allowance.
pub fn read(bytes: &[u8], allowance: &mut Allowance) -> Result<Vec<Variable>, String> {
    let variables = match bytes {
        [0x1f, 0x8b, ..] => read_unpacked(&allowance.unpack(flate2::read::MultiGzDecoder::new(bytes))?, allowance),
        _ => read_unpacked(bytes, allowance),
    }?;
    if variables.is_empty() {
        Err("the file holds no numbers; save a numeric array in it".into())
    } else {
        Ok(variables)
    }
}

/// Why a file that begins so is not read.
pub fn refusal(bytes: &[u8]) -> Option<&'static str> {
    let unread: [(&[u8], &str); 5] = [
        (b"MATLAB 7.3", "this is a MAT file of version 7.3, which is HDF5; save it with `save(FILE, '-v7')`"),
        (b"\x89HDF", "this is an HDF5 file; save the numbers as .mat with `-v7`, or as .npy"),
        (b"Octave-1-", "this is Octave's own binary format; save it with `save -v7`"),
        (b"\xd0\xcf\x11\xe0", "this is an .xls workbook, or one with a password; save it as a plain .xlsx"),
        (b"\x80\x04\x95", "this is a Python pickle, which can run code; write the array with `numpy.save`"),
    ];
    unread.iter().find(|(mark, _)| bytes.starts_with(mark)).map(|(_, refusal)| *refusal)
}

/// Whether a file that begins so is of a binary format, though it may decode as text.
pub fn is_binary(bytes: &[u8]) -> bool {
    refusal(bytes).is_some() || bytes.starts_with(archive::MARK) || mat::is_mat(bytes)
}

/// Whether a text that begins so is a plain table.
pub fn is_table(text: &str) -> bool {
    !(market::recognises(text) || octave::recognises(text) || json::recognises(text) || literal::begins(text))
}

fn read_unpacked(bytes: &[u8], allowance: &mut Allowance) -> Result<Vec<Variable>, String> {
    if let Some(refusal) = refusal(bytes) {
        Err(refusal.into())
    } else if bytes.starts_with(numpy::MARK) {
        numpy::read("", bytes, allowance)
    } else if bytes.starts_with(archive::MARK) {
        read_archive(bytes, allowance)
    } else if let Some(variables) = mat::read(bytes, allowance) {
        variables
    } else {
        read_text(&decode(bytes)?.text, allowance)
    }
}

fn read_archive(bytes: &[u8], allowance: &mut Allowance) -> Result<Vec<Variable>, String> {
    // Unpacking all of it first also holds the workbook's reader to the limit.
    let members = archive::members(bytes, allowance)?;
    if members.iter().any(|(name, _)| name.ends_with("workbook.xml")) {
        return workbook::read(bytes, allowance);
    }
    let mut variables = Vec::new();
    for (name, bytes) in &members {
        let not_ours = "this archive is neither .xlsx nor .npz; save it as one of those, or unpack it";
        let name = name.strip_suffix(".npy").ok_or(not_ours)?;
        if name == "indptr" || name == "_is_array" {
            return Err("this is SciPy's own sparse format; write the matrix with `scipy.io.mmwrite`".into());
        }
        variables.extend(numpy::read(name, bytes, allowance).unwrap_or_else(|cause| Variable::refused(name, cause)));
    }
    Ok(variables)
}

fn read_text(text: &str, allowance: &mut Allowance) -> Result<Vec<Variable>, String> {
    if market::recognises(text) {
        return market::read(text, allowance);
    }
    if octave::recognises(text) {
        return octave::read(text, allowance);
    }
    if json::recognises(text) {
        return json::read(text, allowance);
    }
    let as_table = || Table::from_text(text).map(|table| vec![Variable::table("", table)]);
    if !literal::begins(text) {
        return as_table();
    }
    // A table may have brackets too, in its title or in R's labels.
    literal::read(text, allowance).or_else(|fault| {
        let is_table = |variables: &Vec<Variable>| !fault.is_certain && variables[0].block().is_ok();
        as_table().ok().filter(is_table).ok_or(fault.message)
    })
}
