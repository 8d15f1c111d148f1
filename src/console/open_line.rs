//! The console's line in progress: the prompt, while one is waiting.

use crate::failure::Result;
use crate::host;

/// Prints the console's output and remembers its unfinished last line, so that the line can be
/// shown again after something else has come between.
#[derive(Default)]
pub struct OpenLine(Vec<u8>);

impl OpenLine {
    pub fn print(&mut self, bytes: &[u8]) -> Result {
        self.0.extend_from_slice(bytes);
        let start = self.0.iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1);
        self.0.drain(..start);
        host::print(bytes)
    }

    pub fn print_again(&self) -> Result {
        host::print(&self.0)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}
