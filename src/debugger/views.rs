//! The commands that show code, frames, registers and processes.

use std::ops::Range;

use taltc_emu::layout::env;

use super::images::{ImageId, Images, Spot};
use super::printing::Notation;
use super::value::Value;
use super::{Answer, Debugger};
use crate::system::inspect::{Duty, Frame, Kernel, Pid, Task};

const LISTED_LINES: u32 = 10;

/// Where `list` goes on from.
pub struct Listing {
    image: ImageId,
    file: String,
    line: u32,
}

/// Source may hold anything, and a terminal must take none of it for a command.
fn numbered(number: u32, line: &str) -> String {
    format!("{number}\t{}", line.replace(|it: char| it.is_control() && it != '\t', " "))
}

impl Debugger<'_> {
    /// Such as `process 1,7 ($PAIR COUNTER)`.
    pub(super) fn title(&self, task: Task) -> String {
        match self.lens.inspector.kernel_of(self.timeline.machine(), task) {
            Some(kernel) if kernel.is_idle_loop(task.pid.pin) => {
                format!("processor {}, which is idle", task.pid.cpu)
            }
            Some(kernel) => format!("process {} ({})", task.pid, kernel.describe(task.pid.pin)),
            None => format!("process {}", task.pid),
        }
    }

    /// Such as `add (a=1, b=2) at sums.tal:12`, or without the arguments.
    fn describe(&self, kernel: &Kernel, task: Task, frame: &Frame, has_arguments: bool) -> String {
        let images = &self.lens.images;
        let spot = Images::spot_of(frame, images.run_by(kernel, task.pid.pin));
        let name = spot.and_then(|it| images[it.image].routine_name(it.address)).unwrap_or("??");
        let scene =
            self.lens.scene(self.timeline.machine(), task, Some(*frame)).filter(|_| has_arguments);
        let arguments = scene.map(|scene| {
            let arguments = scene.variables(true).into_iter().map(|(name, value)| match value {
                Ok(Value::Stored(it)) if it.form.is_some() => {
                    format!("@{name}=%{:o}", it.address())
                }
                value => {
                    let printed = value.and_then(|it| scene.print(&it, Notation::Natural));
                    format!("{name}={}", printed.as_deref().unwrap_or("?"))
                }
            });
            format!(" ({})", arguments.collect::<Vec<_>>().join(", "))
        });
        let place = spot.and_then(|it| images.source_at(it));
        let place =
            place.map_or(format!("%{:06o}", frame.p), |(file, line)| format!("{file}:{line}"));
        format!("{name}{} at {place}", arguments.unwrap_or_default())
    }

    pub(super) fn frame_text(&self, number: usize) -> Answer<String> {
        let ((kernel, task), frames) = (self.process()?, self.frames()?);
        let frame = frames.get(number).ok_or_else(|| format!("there is no frame {number}"))?;
        Ok(self.describe(&kernel, task, frame, true))
    }

    pub(super) fn show_frame(&self) -> Answer<()> {
        self.say(format!("#{:<2} {}", self.frame_number(), self.frame_text(self.frame_number())?))?;
        self.show_line()
    }

    pub(super) fn show_line(&self) -> Answer<()> {
        let line = self.spot().ok().and_then(|spot| {
            let (file, line) = self.lens.images.source_at(spot)?;
            let text = self.lens.images[spot.image].text_of(file)?;
            Some(numbered(line, text.lines().nth((line as usize).checked_sub(1)?)?))
        });
        line.map_or(Ok(()), |line| self.say(line))
    }

    pub(super) fn show_instruction(&self) -> Answer<()> {
        let Ok(Spot { image, address }) = self.spot() else { return Ok(()) };
        self.show_code(image, usize::from(address)..usize::from(address) + 1)
    }

    fn show_code(&self, id: ImageId, addresses: Range<usize>) -> Answer<()> {
        let image = &self.lens.images[id];
        let mut listing = image.program.disassembly();
        let texts =
            image.code().files.iter().filter_map(|file| Some((file.clone(), image.text_of(file)?)));
        listing.sources = texts.collect();
        let here = self.spot().ok().filter(|spot| spot.image == id).map(|spot| spot.address);
        self.say(listing.excerpt(addresses, here).trim_matches('\n'))
    }

    pub(super) fn disassemble(&self, name: &str) -> Answer<()> {
        let (image, routine) = match name {
            "" => {
                let Spot { image, address } = self.spot_or_main()?;
                (
                    image,
                    self.lens.images[image]
                        .code()
                        .routine_at(address)
                        .ok_or("P is in no procedure")?,
                )
            }
            name => self.lens.images.routines_named(name)?[0],
        };
        // An entry's code counts as its procedure's.
        let whole = self.lens.images[image].code().routine_at(routine.address).unwrap_or(routine);
        let start = usize::from(whole.address);
        self.show_code(image, start..start + whole.words as usize)
    }

    pub(super) fn backtrace(&self, most: usize) -> Answer<()> {
        let ((kernel, task), frames) = (self.process()?, self.frames()?);
        for (number, frame) in frames.iter().enumerate().take(most) {
            self.say(format!("#{number:<2} {}", self.describe(&kernel, task, frame, true)))?;
        }
        match frames.len().saturating_sub(most) {
            0 => Ok(()),
            rest => self.say(format!("... and {rest} more")),
        }
    }

    pub(super) fn select_frame(&mut self, number: Option<usize>) -> Answer<()> {
        let (task, count) = (self.process()?.1, self.frames()?.len());
        let number = number.filter(|&it| it < count);
        self.turn_to(task, number.ok_or_else(|| format!("the frames are 0 to {}", count - 1))?);
        self.show_frame()
    }

    /// Takes nothing, a place, or `FIRST,LAST`.
    pub(super) fn list(&mut self, argument: &str) -> Answer<()> {
        let (first, last) = argument.split_once(',').unwrap_or((argument, ""));
        let Listing { image, file, line } = match self.listing.take() {
            Some(listing) if argument.is_empty() => listing,
            earlier => {
                self.listing = earlier;
                let middle = self.line_called(first.trim())?;
                let before = if last.is_empty() { LISTED_LINES / 2 } else { 0 };
                Listing { line: middle.line.saturating_sub(before).max(1), ..middle }
            }
        };
        let end = match last.trim() {
            "" => line.saturating_add(LISTED_LINES - 1),
            last => last.parse().map_err(|_| format!("{last} is not a line's number"))?,
        };
        let text =
            self.lens.images[image].text_of(&file).ok_or_else(|| format!("cannot read {file}"))?;
        let lines = (1..=end).zip(text.lines()).skip(line as usize - 1);
        let lines: Vec<String> = lines.map(|(number, line)| numbered(number, line)).collect();
        if end < line {
            return Err("the last line comes before the first".into());
        } else if lines.is_empty() {
            return Err(format!("{file} has {} lines", text.lines().count()).into());
        }
        self.listing = Some(Listing { image, file, line: end.saturating_add(1) });
        self.say(lines.join("\n"))
    }

    /// The file that a line's number alone is taken to be in.
    pub(super) fn default_file(&self) -> String {
        let own = || Some(self.lens.images.source_at(self.spot_or_main().ok()?)?.0.to_owned());
        self.listing.as_ref().map(|it| it.file.clone()).or_else(own).unwrap_or_default()
    }

    /// Unlike a breakpoint's, it need have no code.
    fn line_called(&self, place: &str) -> Answer<Listing> {
        let (images, default) = (&self.lens.images, self.default_file());
        let (file, rest) = place.rsplit_once(':').unwrap_or((&default, place));
        if let Ok(line) = rest.parse() {
            let (image, file) = images.files_called(file)?[0];
            return Ok(Listing { image, file: file.to_owned(), line });
        }
        let spot = if place.is_empty() {
            self.spot_or_main()?
        } else {
            images.locate(place, &default)?[0]
        };
        let (file, line) = images.source_at(spot).ok_or("that code has no source")?;
        Ok(Listing { image: spot.image, file: file.to_owned(), line })
    }

    pub(super) fn show_registers(&self) -> Answer<()> {
        let (kernel, task) = self.process()?;
        let registers = kernel.registers(task.pid.pin);
        let top = usize::from(registers.env & env::RP);
        let flags = [
            (env::PRIVILEGED, "PRIV "),
            (env::SYSTEM_DATA, "DS "),
            (env::SYSTEM_CODE, "CS "),
            (env::TRAPS, "T "),
            (env::CARRY, "K "),
            (env::OVERFLOW, "V "),
        ];
        let flags: String =
            flags.iter().filter(|it| registers.env & it.0 != 0).map(|it| it.1).collect();
        let condition = match registers.env & (env::NEGATIVE | env::ZERO) {
            0 => "CCG",
            env::ZERO => "CCE",
            _ => "CCL",
        };
        let place = self.describe(&kernel, task, &registers.into(), false);
        let control = [
            ("P".to_owned(), registers.p, place),
            ("L".to_owned(), registers.l, registers.l.to_string()),
            ("S".to_owned(), registers.s, registers.s.to_string()),
            ("ENV".to_owned(), registers.env, format!("{flags}{condition} RP={top}")),
            ("MASK".to_owned(), registers.mask, String::new()),
        ];
        let stack = registers.r.iter().enumerate().map(|(number, &word)| {
            let remark = if number == top && top < 7 { "  (top)" } else { "" };
            (format!("R{number}"), word, format!("{}{remark}", word as i16))
        });
        let mut rows = control.into_iter().chain(stack);
        rows.try_for_each(|(name, word, remark)| {
            self.say(format!("{name:5}%{word:06o}  {remark}").trim_end())
        })
    }

    pub(super) fn show_variables(&self, are_parameters: bool) -> Answer<()> {
        self.frame()?;
        let scene = self.scene()?;
        let variables = scene.variables(are_parameters);
        if variables.is_empty() {
            return self.say(if are_parameters { "No parameters." } else { "No locals." });
        }
        variables.into_iter().try_for_each(|(name, value)| {
            let printed = value.and_then(|it| scene.print(&it, Notation::Natural));
            self.say(format!("{name} = {}", printed.unwrap_or_else(|cause| format!("<{cause}>"))))
        })
    }

    pub(super) fn show_processes(&self, has_systems_own: bool) -> Answer<()> {
        let mut rows = vec![["", "PID", "PROCESS", "STATE", "WHERE"].map(str::to_owned)];
        for kernel in self.lens.inspector.kernels(self.timeline.machine()) {
            let is_focus = |task| self.focus.is_some_and(|it| it.task == task);
            let is_wanted = |&task: &Task| {
                has_systems_own || kernel.role(task.pid.pin).is_none() || is_focus(task)
            };
            for task in kernel.tasks().filter(is_wanted) {
                let frames = self.lens.frames(&kernel, task.pid.pin);
                let own = frames.iter().find(|it| !it.is_in_system_code()).unwrap_or(&frames[0]);
                rows.push([
                    if is_focus(task) { "*" } else { "" }.to_owned(),
                    task.pid.to_string(),
                    kernel.describe(task.pid.pin),
                    state(&kernel, task.pid.pin).to_owned(),
                    self.describe(&kernel, task, own, false),
                ]);
            }
        }
        let width = rows.iter().map(|row| row[2].len()).max().unwrap_or(0);
        rows.iter().try_for_each(|[mark, pid, name, state, place]| {
            self.say(format!("{mark:2}{pid:7}{name:width$}  {state:9}{place}"))
        })
    }

    /// Takes `cpu,pin`, or the name of a process or a device, which stands for its primary.
    pub(super) fn select_process(&mut self, wanted: &str) -> Answer<()> {
        let pid = wanted.parse::<Pid>().ok();
        let found = self.lens.inspector.kernels(self.timeline.machine()).find_map(|kernel| {
            kernel.tasks().find(|task| {
                let pin = task.pid.pin;
                let is_named =
                    || kernel.describe(pin).split(' ').any(|it| it.eq_ignore_ascii_case(wanted));
                pid == Some(task.pid) || is_named() && state(&kernel, pin) != "backup"
            })
        });
        let task = match wanted {
            "" => self.process()?.1,
            _ => found
                .ok_or_else(|| format!("there is no process {wanted}; `processes` lists them"))?,
        };
        self.say(format!("[Switching to {}]", self.title(task)))?;
        self.turn_to_own_code(task);
        self.show_frame()
    }
}

fn state(kernel: &Kernel, pin: u16) -> &'static str {
    let pid = Pid { cpu: kernel.cpu, pin };
    match kernel.device_pairs().iter().find(|pair| pair.members.contains(&pid)) {
        Some(pair) if kernel.is_backed_up(pair).is_some() => "primary",
        Some(_) => "backup",
        None if kernel.has_ended(pin) => "ended",
        None if kernel.duty(pin) != Duty::Primary => "backup",
        None => match kernel.role(pin).is_none().then(|| kernel.process(pin).name).flatten() {
            Some(name) if kernel.listed_primary(&name).is_some_and(|it| it != pid) => "backup",
            Some(_) => "primary",
            None => "alone",
        },
    }
}
