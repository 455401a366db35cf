//! A scratch folder to run `tailgauge` in.

use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;

pub const TWO_CLASSES: &str = r#"
time = "fluid"
load = 0.6
levels = [0, 0.1, 0.5]

[[source]]
name = "voice"
count = 4
mean_off = 0.65
mean_on = 0.352
peak = 0.064

[[source]]
name = "data"
count = 2
mean_off = 0.8
mean_on = 0.2
peak = 0.32
"#;

pub struct Folder(tempfile::TempDir);

pub struct Output {
    pub code: i32,
    pub out: String,
    pub err: String,
}

impl Folder {
    /// It holds [`TWO_CLASSES`] as `case.toml`.
    pub fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        folder.write("case.toml", TWO_CLASSES);
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, text: &str) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), text).unwrap();
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// The arguments are split as a shell would split them.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_tailgauge"));
        command.args(shlex::split(arguments).unwrap()).current_dir(self.0.path());
        command
    }

    pub fn run(&self, arguments: &str) -> Output {
        Output::of(&mut self.command(arguments))
    }

    /// Runs a script in which `tailgauge` is the program under test.
    pub fn shell(&self, script: &str) -> Output {
        let programs = std::path::Path::new(env!("CARGO_BIN_EXE_tailgauge")).parent().unwrap();
        let path = format!("{}:{}", programs.display(), std::env::var("PATH").unwrap());
        Output::of(Command::new("sh").args(["-ec", script]).env("PATH", path).current_dir(self.0.path()))
    }
}

impl Output {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self { code: output.status.code().unwrap(), out: text(output.stdout), err: text(output.stderr) }
    }

    #[track_caller]
    pub fn ok(self) -> String {
        assert_eq!(self.code, 0, "{}", self.err);
        self.out
    }

    #[track_caller]
    pub fn json(self) -> Value {
        serde_json::from_str(&self.ok()).unwrap()
    }

    /// Ended with this code, and with each of these words on standard error.
    #[track_caller]
    pub fn ends(self, code: i32, words: &[&str]) -> String {
        assert_eq!(self.code, code, "{}", self.err);
        assert!(words.iter().all(|word| self.err.contains(word)), "not all of {words:?} in: {}", self.err);
        self.out
    }
}

#[track_caller]
pub fn row<'a>(results: &'a Value, solver: &str) -> &'a Value {
    results["results"].as_array().unwrap().iter().find(|row| row["solver"] == solver).unwrap()
}

/// One column of a table, by its head. The table must be square for a strict CSV reader.
#[track_caller]
pub fn column(table: &str, head: &str) -> Vec<String> {
    let mut reader = csv::Reader::from_reader(table.as_bytes());
    let place = reader.headers().unwrap().iter().position(|found| found == head).unwrap();
    reader.records().map(|record| record.unwrap()[place].to_owned()).collect()
}
