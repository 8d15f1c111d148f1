//! Runs `taltc` in a scratch folder.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// Starts with the programs of `tests/system/programs`, and `show.tal`.
pub struct Scratch(tempfile::TempDir);

#[derive(Debug)]
pub struct Outcome {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Scratch {
    pub fn empty() -> Scratch {
        Scratch(tempfile::tempdir().expect("a scratch folder"))
    }

    pub fn new() -> Scratch {
        let scratch = Scratch::empty();
        let programs = project("tests/system/programs").read_dir().expect("the programs");
        let programs = programs.flatten().map(|entry| entry.path());
        for path in programs.chain([project("tests/language/show.tal")]) {
            let copy = scratch.0.path().join(path.file_name().expect("a file"));
            std::fs::copy(&path, copy).expect("a copy");
        }
        scratch
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        let path = self.path(name);
        std::fs::create_dir_all(path.parent().expect("a folder")).expect("a new folder");
        std::fs::write(path, contents).expect("a new file");
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).expect(name)
    }

    pub fn open(&self, name: &str) -> File {
        File::options().read(true).write(true).open(self.path(name)).expect(name)
    }

    pub fn rename(&self, from: &str, to: &str) {
        std::fs::rename(self.path(from), self.path(to)).expect(from);
    }

    /// Inverts some bits of a byte, and returns what the byte was.
    pub fn flip(&self, name: &str, offset: u64) -> u8 {
        let (mut file, mut byte) = (self.open(name), [0]);
        file.seek(SeekFrom::Start(offset))
            .and_then(|_| file.read_exact(&mut byte))
            .expect("a byte");
        file.seek(SeekFrom::Start(offset))
            .and_then(|_| file.write_all(&[byte[0] ^ 3]))
            .expect("a write");
        byte[0]
    }

    /// The arguments are split at spaces, `~` is a space within one, and `@/` stands for the project's folder. A system that
    /// hangs meets a limit of simulated time.
    pub fn command(&self, arguments: &str) -> Command {
        let mut words = arguments.split(' ').map(|word| match word.strip_prefix("@/") {
            Some(path) => project(path),
            None => PathBuf::from(word.replace('~', " ")),
        });
        let mut command = Command::new(env!("CARGO_BIN_EXE_taltc"));
        command.current_dir(self.0.path()).args(words.next());
        if (arguments.starts_with("run") || arguments.starts_with("boot"))
            && !arguments.contains("--limit")
        {
            command.args(["--limit", "2h"]);
        }
        command.args(words).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn taltc(&self, arguments: &str) -> Outcome {
        self.feed(arguments, "")
    }

    pub fn feed(&self, arguments: &str, input: &str) -> Outcome {
        Outcome::of(self.command(arguments), input)
    }
}

#[track_caller]
pub fn assert_in_order(text: &str, parts: &[&str]) {
    let mut rest = text;
    for part in parts {
        let Some((_, after)) = rest.split_once(part) else {
            panic!("no {part:?} in its place in:\n{text}")
        };
        rest = after;
    }
}

impl Outcome {
    pub fn of(mut command: Command, input: &str) -> Outcome {
        let mut child = command.spawn().expect("taltc starts");
        let mut stdin = child.stdin.take().expect("a pipe");
        let output = std::thread::scope(|scope| {
            scope.spawn(move || stdin.write_all(input.as_bytes()));
            child.wait_with_output().expect("taltc ends")
        });
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        let status = output.status.code().expect("an exit status");
        Outcome { status, stdout: text(&output.stdout), stderr: text(&output.stderr) }
    }

    /// The output of a command that must have been uneventful.
    #[track_caller]
    pub fn output(self) -> String {
        assert!(self.status == 0 && self.stderr.is_empty(), "{self:#?}");
        self.stdout
    }

    #[track_caller]
    pub fn fails(&self, status: i32, complaints: &[&str]) {
        assert_eq!(self.status, status, "{self:#?}");
        assert_in_order(&self.stderr, complaints);
    }
}
