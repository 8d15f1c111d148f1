//! Lays out a processor's memory as Guardian expects to find it at its start.
//!
//! An image is the physical pages that follow the boot block. The first is the load page, which
//! holds the maps of the system's two spaces. After it come the kernel's code, each system
//! process's code and data, and the pages of system data that hold the processes' control blocks
//! and the table of entry points. Pages of zeros are left out; the kernel supplies them.

use std::collections::BTreeMap;

use taltc_asm::{PAGE_WORDS, SPACE_WORDS};

use super::{Guardian, Plan, Role, SysgenError};
use crate::Program;
use crate::program::{NAME_WORDS, name_words};

const MAP_ENTRIES: usize = SPACE_WORDS / PAGE_WORDS;
const ABSENT: u16 = 1;
/// In a procedure label, the bit for system code.
const SYSTEM_LABEL: u16 = 0o100000;
/// A system process's stack, beyond its globals.
const STACK_WORDS: usize = 2048;

/// Enough for a command interpreter and a small program.
const SPARE_PAGES: usize = 10;

type Map = [u16; MAP_ENTRIES];

/// What the images of all processors have in common.
pub struct Images<'a> {
    plan: &'a Plan<'a>,
    guardian: &'a Guardian,
    /// Each exported procedure's label.
    labels: BTreeMap<&'a str, u16>,
}

struct Memory {
    words: Vec<u16>,
    /// The physical page at which `words` starts.
    first_page: usize,
    system_data: Vec<u16>,
}

impl Memory {
    /// Adds the pages that are not all zeros, and returns a map of them.
    fn add_data(&mut self, words: &[u16]) -> Map {
        self.add(words, |page| page.iter().any(|&word| word != 0))
    }

    fn add_code(&mut self, words: &[u16]) -> Map {
        self.add(words, |_| true)
    }

    fn add(&mut self, words: &[u16], wanted: impl Fn(&[u16]) -> bool) -> Map {
        let mut map = [ABSENT; MAP_ENTRIES];
        for (entry, page) in map.iter_mut().zip(words.chunks(PAGE_WORDS)) {
            if wanted(page) {
                *entry = ((self.first_page + self.words.len() / PAGE_WORDS) as u16) << 8;
                self.words.extend_from_slice(page);
                self.words.resize(self.words.len().next_multiple_of(PAGE_WORDS), 0);
            }
        }
        map
    }
}

fn data_pages(program: &Program) -> usize {
    (program.data.len() + STACK_WORDS).div_ceil(PAGE_WORDS)
}

fn put(space: &mut [u16], address: usize, words: &[u16]) -> Result<(), SysgenError> {
    let room = space.get_mut(address..address + words.len());
    room.map(|room| room.copy_from_slice(words))
        .ok_or(SysgenError::TooBig("a table of system data"))
}

impl<'a> Images<'a> {
    pub fn new(plan: &'a Plan, guardian: &'a Guardian) -> Result<Images<'a>, SysgenError> {
        let defined: BTreeMap<&str, u16> =
            guardian.kernel.procedures().into_iter().map(|(number, name)| (name, number)).collect();
        let labels = guardian.exports.iter().map(|name| {
            let number =
                defined.get(name.as_str()).ok_or_else(|| SysgenError::Missing(name.clone()))?;
            Ok((name.as_str(), SYSTEM_LABEL | number))
        });
        let images = Images { plan, guardian, labels: labels.collect::<Result<_, SysgenError>>()? };
        if images.labels.len() > images.symbol("max^entry^points")? {
            return Err(SysgenError::TooBig("the table of entry points"));
        }
        Ok(images)
    }

    fn symbol(&self, name: &str) -> Result<usize, SysgenError> {
        self.guardian.symbols.word(name).map(usize::from)
    }

    fn kernel_entry(&self, name: &str) -> Result<u16, SysgenError> {
        let number = self.guardian.kernel.entry_named(&name.to_ascii_uppercase());
        number.ok_or_else(|| SysgenError::Missing(name.to_owned()))
    }

    pub fn for_processor(&self, cpu: usize) -> Result<Vec<u16>, SysgenError> {
        let mut memory = Memory {
            words: vec![0; PAGE_WORDS],
            first_page: self.symbol("first^image^page")?,
            system_data: vec![0; SPACE_WORDS],
        };
        let code_map = memory.add_code(&self.guardian.kernel.code);
        for (pin, &role) in self.plan.processes[cpu].iter().enumerate() {
            self.add_process(&mut memory, pin, role)?;
        }
        for (number, (name, &label)) in self.labels.iter().enumerate() {
            let address = self.symbol("entry^point^table")? + number * (NAME_WORDS + 1);
            put(&mut memory.system_data, address, &[name_words(name), vec![label]].concat())?;
        }
        let system_data = std::mem::take(&mut memory.system_data);
        let mut data_map = memory.add_data(&system_data);
        // The hardware's tables stay where loading put them, and the load page stays mapped.
        data_map[..2].copy_from_slice(&[0, 1 << 8]);
        data_map[self.symbol("load^page")? / PAGE_WORDS] = (memory.first_page as u16) << 8;

        let pages = memory.words.len() / PAGE_WORDS;
        let memory_pages = self.plan.configuration.processors[cpu].memory_pages;
        let processes =
            self.plan.processes[cpu].iter().map(|&role| &self.guardian.processes[role as usize]);
        let resident: usize =
            processes.map(|program| program.code.len() / PAGE_WORDS + data_pages(program)).sum();
        let needed = memory.first_page
            + self.guardian.kernel.code.len() / PAGE_WORDS
            + MAP_ENTRIES
            + resident
            + SPARE_PAGES;
        if needed > memory_pages.into() {
            return Err(SysgenError::Memory { cpu, needed, pages: memory_pages });
        } else if 2 * self.plan.processes[cpu].len() > self.symbol("max^pins")? {
            return Err(SysgenError::Crowded(cpu));
        }
        let fields: [(&str, &[u16]); 6] = [
            ("load^pages", &[pages as u16]),
            ("load^memory^pages", &[memory_pages]),
            ("load^start", &[SYSTEM_LABEL | self.kernel_entry("start^processor")?]),
            ("load^entry^points", &[self.labels.len() as u16]),
            ("load^code^map", &code_map),
            ("load^data^map", &data_map),
        ];
        for (field, words) in fields {
            put(&mut memory.words[..PAGE_WORDS], self.symbol(field)?, words)?;
        }
        Ok(memory.words)
    }

    /// Adds a process that is ready to run its first instruction.
    fn add_process(&self, memory: &mut Memory, pin: usize, role: Role) -> Result<(), SysgenError> {
        let program = &self.guardian.processes[role as usize];
        let word = |name: &str| self.guardian.symbols.word(name);
        let stack = program.data.len() as u16;
        let start = self.guardian.kernel.code[usize::from(self.kernel_entry("start^process")?)];
        let main =
            program.main.ok_or_else(|| SysgenError::Missing(format!("a MAIN {}", role.name())))?;
        let marker = [word("all^interrupts")?, stack, start, word("starting^env")?, stack, main];
        let fields: [(&str, &[u16]); 7] = [
            ("pcb^state", &[word("process^new")?]),
            ("pcb^priority", &[word(&format!("{}^priority", role.name()))?]),
            ("pcb^saved", &marker),
            ("pcb^code^pages", &[(program.code.len() / PAGE_WORDS) as u16]),
            ("pcb^data^pages", &[data_pages(program) as u16]),
            ("pcb^code^map", &memory.add_code(&self.bound_code(program)?)),
            ("pcb^data^map", &memory.add_data(&program.data)),
        ];
        let pcb = self.symbol("pcb^table")? + pin * self.symbol("pcb^words")?;
        fields.into_iter().try_for_each(|(field, words)| {
            put(&mut memory.system_data, pcb + self.symbol(field)?, words)
        })
    }

    /// A program's code with its XEP table filled, as the monitor would fill it.
    fn bound_code(&self, program: &Program) -> Result<Vec<u16>, SysgenError> {
        let mut code = program.code.clone();
        for (entry, name) in code.iter_mut().rev().zip(&program.imports) {
            *entry = *self
                .labels
                .get(name.as_str())
                .ok_or_else(|| SysgenError::Missing(name.clone()))?;
        }
        Ok(code)
    }
}
