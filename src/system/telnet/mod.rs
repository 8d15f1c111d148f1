//! Serves every terminal but the console over TCP.
//!
//! No socket ever blocks. A client that types faster than its program reads is simply not read
//! from, and one that stops reading is cut off, so neither holds up the machine or anyone else.

mod protocol;

use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read, Write};
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream};
use std::time::{Duration, Instant};

use taltc_emu::Machine;
use taltc_link::configuration::Configuration;

use protocol::{Decoder, IAC, Meaning};

const TYPE_AHEAD_BYTES: usize = 4096;
/// Output that a client may leave unread.
const UNREAD_BYTES: usize = 1 << 20;
/// Output that is kept for the next client of an empty terminal, so that it sees the prompt.
const SCREEN_BYTES: usize = 2048;
/// A client that has finished sending is kept until its terminal has been still for this long.
const LINGER: Duration = Duration::from_secs(2);

/// Reads `PORT`, which is on loopback, or `ADDRESS:PORT`.
pub fn parse_address(text: &str) -> Result<SocketAddr, &'static str> {
    let on_loopback = text.parse().map(|port: u16| SocketAddr::from((Ipv4Addr::LOCALHOST, port)));
    on_loopback
        .or_else(|_| text.parse())
        .map_err(|_| "expected a port, or an IP address and a port such as 0.0.0.0:2323")
}

pub struct Telnet {
    listener: TcpListener,
    seats: Vec<Seat>,
}

struct Seat {
    terminal: usize,
    name: String,
    output: VecDeque<u8>,
    client: Option<Client>,
}

struct Client {
    stream: TcpStream,
    decoder: Decoder,
    has_finished: bool,
    /// When its terminal last took or gave anything, and how much was then waiting to be read.
    last_progress: (Instant, usize),
}

impl Telnet {
    pub fn listen(
        address: SocketAddr,
        configuration: &Configuration,
        console: usize,
    ) -> io::Result<Telnet> {
        let listener = TcpListener::bind(address)?;
        listener.set_nonblocking(true)?;
        let lines =
            configuration.terminals.iter().enumerate().filter(|&(terminal, _)| terminal != console);
        let seats = lines.map(|(terminal, line)| Seat {
            terminal,
            name: line.name.clone(),
            output: VecDeque::new(),
            client: None,
        });
        Ok(Telnet { listener, seats: seats.collect() })
    }

    pub fn address(&self) -> io::Result<SocketAddr> {
        self.listener.local_addr()
    }

    pub fn send(&mut self, terminal: usize, bytes: &[u8]) {
        let Some(seat) = self.seats.iter_mut().find(|seat| seat.terminal == terminal) else {
            return;
        };
        seat.output.extend(
            bytes.iter().flat_map(|&byte| std::iter::repeat_n(byte, 1 + usize::from(byte == IAC))),
        );
        match &mut seat.client {
            Some(client) => client.last_progress.0 = Instant::now(),
            None => drop(seat.output.drain(..seat.output.len().saturating_sub(SCREEN_BYTES))),
        }
    }

    /// Moves what can be moved now. Returns whether a program is waiting for someone to type.
    pub fn serve(&mut self, machine: &mut Machine) -> bool {
        for seat in &mut self.seats {
            if seat.exchange(machine).is_err() {
                seat.client = None;
                seat.output.clear();
                machine.hang_up(seat.terminal);
            }
        }
        if let Ok((stream, _)) = self.listener.accept() {
            // A client that is gone already needs nothing more.
            let _ = self.welcome(stream);
        }
        self.seats.iter().any(|seat| machine.wants_input(seat.terminal))
    }

    fn welcome(&mut self, mut stream: TcpStream) -> io::Result<()> {
        stream.set_nonblocking(true)?;
        stream.set_nodelay(true)?;
        let Some(seat) = self.seats.iter_mut().find(|seat| seat.client.is_none()) else {
            return stream.write_all(b"Every terminal is in use.\r\n");
        };
        stream.write_all(format!("You are at {}.\r\n", seat.name).as_bytes())?;
        seat.client = Some(Client {
            stream,
            decoder: Decoder::default(),
            has_finished: false,
            last_progress: (Instant::now(), 0),
        });
        Ok(())
    }
}

impl Drop for Telnet {
    fn drop(&mut self) {
        self.seats.iter_mut().for_each(|seat| drop(seat.flush()));
    }
}

/// Gives `None` where the socket is not ready.
fn if_ready(outcome: io::Result<usize>) -> io::Result<Option<usize>> {
    match outcome {
        Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {
            Ok(None)
        }
        outcome => outcome.map(Some),
    }
}

impl Seat {
    fn flush(&mut self) -> io::Result<()> {
        if let Some(client) = self.client.as_mut().filter(|_| !self.output.is_empty()) {
            let written = if_ready(client.stream.write(self.output.make_contiguous()))?;
            self.output.drain(..written.unwrap_or(0));
        }
        if self.output.len() > UNREAD_BYTES { Err(ErrorKind::TimedOut.into()) } else { Ok(()) }
    }

    /// An error means that the client has gone, or must go.
    fn exchange(&mut self, machine: &mut Machine) -> io::Result<()> {
        self.flush()?;
        let Some(client) = &mut self.client else { return Ok(()) };
        let waiting = machine.typed_ahead(self.terminal);
        if waiting != client.last_progress.1 {
            client.last_progress = (Instant::now(), waiting);
        }
        if client.has_finished {
            let is_done = machine.wants_input(self.terminal) && self.output.is_empty();
            let has_lingered = client.last_progress.0.elapsed() > LINGER;
            return if is_done || has_lingered {
                Err(ErrorKind::UnexpectedEof.into())
            } else {
                Ok(())
            };
        }
        if waiting >= TYPE_AHEAD_BYTES {
            return Ok(());
        }
        let mut bytes = [0; TYPE_AHEAD_BYTES];
        let Some(length) = if_ready(client.stream.read(&mut bytes))? else { return Ok(()) };
        client.has_finished = length == 0;
        let mut typed = Vec::new();
        for meaning in bytes[..length].iter().filter_map(|&byte| client.decoder.take(byte)) {
            match meaning {
                Meaning::Typed(byte) => typed.push(byte),
                Meaning::Break => machine.press_break(self.terminal),
                Meaning::Answer(answer) => self.output.extend(answer),
            }
        }
        machine.type_in(self.terminal, &typed);
        Ok(())
    }
}
