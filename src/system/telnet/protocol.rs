//! As much of the telnet protocol (RFC 854) as a line-at-a-time terminal needs.
//!
//! The server asks for no option and refuses all that are offered. A telnet client then edits and
//! echoes its own lines, exactly as `nc` does, and `nc` is sent nothing that it would show as noise.

pub const IAC: u8 = 255;
const DONT: u8 = 254;
const DO: u8 = 253;
const WONT: u8 = 252;
const WILL: u8 = 251;
const SUBNEGOTIATION: u8 = 250;
const INTERRUPT: u8 = 244;
const BREAK: u8 = 243;
const END_OF_SUBNEGOTIATION: u8 = 240;

#[derive(Clone, Copy, Default)]
pub enum Decoder {
    #[default]
    Text,
    AfterReturn,
    Command,
    Option {
        verb: u8,
    },
    Subnegotiation,
    SubnegotiationCommand,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Meaning {
    /// Every kind of line end becomes one LF.
    Typed(u8),
    Break,
    Answer([u8; 3]),
}

impl Decoder {
    pub fn take(&mut self, byte: u8) -> Option<Meaning> {
        use Decoder::*;
        let (next, meaning) = match (*self, byte) {
            (Text | AfterReturn, IAC) => (Command, None),
            (AfterReturn, b'\n' | 0) => (Text, None),
            (Text | AfterReturn, b'\r') => (AfterReturn, Some(Meaning::Typed(b'\n'))),
            (Text | AfterReturn, _) | (Command, IAC) => (Text, Some(Meaning::Typed(byte))),
            (Command, WILL..=DONT) => (Option { verb: byte }, None),
            (Command, BREAK | INTERRUPT) => (Text, Some(Meaning::Break)),
            (Option { verb: DO }, _) => (Text, Some(Meaning::Answer([IAC, WONT, byte]))),
            (Option { verb: WILL }, _) => (Text, Some(Meaning::Answer([IAC, DONT, byte]))),
            (Subnegotiation, IAC) => (SubnegotiationCommand, None),
            (SubnegotiationCommand, END_OF_SUBNEGOTIATION) => (Text, None),
            (Command, SUBNEGOTIATION) | (Subnegotiation | SubnegotiationCommand, _) => {
                (Subnegotiation, None)
            }
            (Command | Option { .. }, _) => (Text, None),
        };
        *self = next;
        meaning
    }
}

#[cfg(test)]
mod tests {
    use super::Meaning::{Answer, Break, Typed};
    use super::*;

    #[test]
    fn commands_are_taken_out_of_the_text() {
        let sent =
            b"a\r\n\xff\xfd\x03\xff\xfa\x18\xff\xffx\xff\xf0\xff\xff\r\0\xff\xfe\x01\xff\xf3\n";
        let mut decoder = Decoder::default();
        let meant: Vec<_> = sent.iter().filter_map(|&byte| decoder.take(byte)).collect();
        let line_end = || Typed(b'\n');
        assert_eq!(
            meant,
            [
                Typed(b'a'),
                line_end(),
                Answer([IAC, WONT, 3]),
                Typed(IAC),
                line_end(),
                Break,
                line_end()
            ]
        );
    }
}
