//! The ways of sitting at a system's console: by script or pipe, at a plain terminal, or at the panel.

mod maintenance;
mod open_line;
pub mod panel;
pub mod person;
pub mod script;

use std::io;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

const fn control(key: u8) -> u8 {
    key & 0x1f
}

/// Today's editing keys as a terminal of the time would have sent them.
fn as_console_key(key: &u8) -> u8 {
    match *key {
        0x7f => control(b'H'),
        key if key == control(b'U') => control(b'X'),
        key if key == control(b'D') => control(b'Y'),
        key => key,
    }
}

/// Is set when the program is told to end, which it must not do before the terminal is restored.
fn termination_flag() -> io::Result<Arc<AtomicBool>> {
    let flag = Arc::new(AtomicBool::new(false));
    #[cfg(unix)]
    signal_hook::flag::register(signal_hook::consts::SIGHUP, Arc::clone(&flag))?;
    for &signal in signal_hook::consts::TERM_SIGNALS {
        signal_hook::flag::register(signal, Arc::clone(&flag))?;
    }
    Ok(flag)
}
