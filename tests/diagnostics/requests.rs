//! What a diagnostic can ask of its operator, by printing `@` and one of these.
//!
//! | Request | The operator |
//! |---|---|
//! | any fault action | injects it |
//! | `after TIME REQUEST` | does that later |
//! | `type TERMINAL TEXT` | types it. In any TEXT, `^M` is control-M |
//! | `break TERMINAL`, `hang up TERMINAL` | presses BREAK; drops the line |
//! | `shown TERMINAL TEXT` | checks all that it has shown since the last such check |
//! | `printed TEXT` | checks the printers' paper likewise |
//! | `load CPU SWITCHES` | cold-loads the processor |
//! | `switches CPU SWITCHES` | sets its switch register |
//! | `halted CPU [LAMPS]` | checks that it has halted. A halt that nobody asks about is a failure |

use std::str::FromStr;

use taltc_emu::{Fault, parse_time};

pub enum Request {
    Inject(Fault),
    After { cycles: u64, request: String },
    Type { terminal: usize, text: Vec<u8> },
    Break { terminal: usize },
    HangUp { terminal: usize },
    Shown { terminal: usize, text: Vec<u8> },
    Printed { text: Vec<u8> },
    Load { cpu: usize, switches: u16 },
    Switches { cpu: usize, switches: u16 },
    Halted { cpu: usize, lamps: Option<u16> },
}

impl FromStr for Request {
    type Err = String;

    fn from_str(line: &str) -> Result<Request, String> {
        let words: Vec<&str> = line.splitn(3, ' ').collect();
        Ok(match words[..] {
            ["after", time, request] => {
                let cycles = parse_time(time).map_err(|error| error.to_string())?;
                Request::After { cycles, request: request.into() }
            }
            ["type", terminal, text] => {
                Request::Type { terminal: place(terminal)?, text: with_controls(text) }
            }
            ["break", terminal] => Request::Break { terminal: place(terminal)? },
            ["hang", "up", terminal] => Request::HangUp { terminal: place(terminal)? },
            ["shown", terminal, ref text @ ..] => {
                Request::Shown { terminal: place(terminal)?, text: with_controls(&text.concat()) }
            }
            ["printed", ref text @ ..] => Request::Printed { text: with_controls(&text.join(" ")) },
            ["load", cpu, switches] => {
                Request::Load { cpu: place(cpu)?, switches: octal(switches)? }
            }
            ["switches", cpu, switches] => {
                Request::Switches { cpu: place(cpu)?, switches: octal(switches)? }
            }
            ["halted", cpu] => Request::Halted { cpu: place(cpu)?, lamps: None },
            ["halted", cpu, lamps] => {
                Request::Halted { cpu: place(cpu)?, lamps: Some(octal(lamps)?) }
            }
            _ => Request::Inject(Fault::from_str(line).map_err(|error| error.to_string())?),
        })
    }
}

fn place(word: &str) -> Result<usize, String> {
    word.parse().map_err(|_| format!("{word} is not a number"))
}

fn octal(word: &str) -> Result<u16, String> {
    let number = word.strip_prefix('%').and_then(|digits| u16::from_str_radix(digits, 8).ok());
    number.ok_or_else(|| format!("{word} is not an octal word"))
}

fn with_controls(text: &str) -> Vec<u8> {
    let mut bytes = text.bytes();
    let decode = || match bytes.next()? {
        b'^' => Some(bytes.next()? & 0x1f),
        plain => Some(plain),
    };
    std::iter::from_fn(decode).collect()
}
