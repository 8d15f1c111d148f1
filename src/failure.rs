//! The ways in which a command ends early, and the exit status of each.

use std::fmt::Display;
use std::path::Path;

pub type Result<T = ()> = std::result::Result<T, Failure>;

#[derive(Debug)]
pub enum Failure {
    /// Something given was wrong. Each string is one error, and there are none if they have
    /// already been printed.
    Input(Vec<String>),
    Usage(String),
    /// The program ended abnormally, as the console has said.
    Abend,
    /// The program went down with a processor.
    Lost(String),
    /// The system went down, for this cause.
    Down(String),
    Limit {
        seconds: f64,
    },
    /// Nobody is reading the output any more, which is no error.
    OutputClosed,
    /// Ctrl-C has cut the work short.
    Interrupted,
}

impl Failure {
    pub const REPORTED: Failure = Failure::Input(Vec::new());

    pub fn input(error: impl Display) -> Failure {
        Failure::Input(vec![error.to_string()])
    }

    pub fn status(&self) -> u8 {
        match self {
            Failure::OutputClosed => 0,
            Failure::Input(_) => 1,
            Failure::Usage(_) => 2,
            Failure::Abend | Failure::Lost(_) => 3,
            Failure::Down(_) | Failure::Limit { .. } => 4,
            Failure::Interrupted => 130,
        }
    }

    /// What is left to say on standard error.
    pub fn report(&self) -> String {
        let errors = match self {
            Failure::Input(errors) => errors.clone(),
            Failure::Usage(error) | Failure::Lost(error) => vec![error.clone()],
            Failure::Down(cause) => vec![format!("the system is down: {cause}")],
            Failure::Limit { seconds } => {
                vec![format!("the limit of {seconds} simulated seconds was reached")]
            }
            Failure::Abend | Failure::OutputClosed | Failure::Interrupted => vec![],
        };
        errors.iter().map(|error| format!("error: {error}\n")).collect()
    }
}

/// Names the file that an error is about.
pub trait About<T> {
    /// Gives "cannot VERB PATH: the error".
    fn cannot(self, verb: &str, path: &Path) -> Result<T>;
}

impl<T, E: Display> About<T> for std::result::Result<T, E> {
    fn cannot(self, verb: &str, path: &Path) -> Result<T> {
        self.map_err(|error| Failure::input(format!("cannot {verb} {}: {error}", path.display())))
    }
}
