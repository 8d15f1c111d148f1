//! Lays out a processor's memory as Guardian expects to find it at its start.
//!
//! An image is the physical pages that follow the boot block. The first is the load page, which
//! holds the maps of the system's two spaces. After it come the kernel's code, the code of each
//! kind of system process, each one's data, and the pages of system data that hold their control
//! blocks. Pages of zeros are left out; the kernel supplies them.

use std::collections::BTreeMap;

use taltc_asm::{PAGE_WORDS, SPACE_WORDS};

use super::{Guardian, Plan, Role, SysgenError};
use crate::Program;
use crate::program::name_words;

const MAP_ENTRIES: usize = SPACE_WORDS / PAGE_WORDS;
const ABSENT: u16 = 1;
/// In a procedure label, the bit for system code.
const SYSTEM_LABEL: u16 = 0o100000;
/// A system process's stack, beyond its globals.
const STACK_WORDS: usize = 1400;

/// Enough for the pager to admit the console's interpreter and a program or two.
const SPARE_PAGES: usize = 20;
/// Enough for those to open some files.
const LEAST_CONTROL_POOL_WORDS: usize = 2000;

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
        // The pool is what is left below the window, and wraps round if there is too little.
        let [pool, window] = ["control^pool^space", "window"].map(|name| images.symbol(name));
        let (pool, window) = (pool?, window?);
        if pool < images.symbol("transit^pool^space")? || pool + LEAST_CONTROL_POOL_WORDS > window {
            return Err(SysgenError::TooBig("system data, with so many processors and devices,"));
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
        let roles = &self.plan.processes[cpu];
        for role in Role::ALL.into_iter().filter(|role| roles.contains(role)) {
            let map = memory.add_code(&self.bound_code(self.program(role))?);
            put(&mut memory.system_data, self.code_map_address(role)?, &map)?;
        }
        let mut resident = memory.words.len() / PAGE_WORDS;
        for (pin, &role) in roles.iter().enumerate() {
            resident += self.add_process(&mut memory, pin, role)?;
        }
        let system_data = std::mem::take(&mut memory.system_data);
        let mut data_map = memory.add_data(&system_data);
        // The hardware's tables stay where loading put them, and the load page stays mapped.
        data_map[..2].copy_from_slice(&[0, 1 << 8]);
        data_map[self.symbol("load^page")? / PAGE_WORDS] = (memory.first_page as u16) << 8;

        let pages = memory.words.len() / PAGE_WORDS;
        let memory_pages = self.plan.configuration.processors[cpu].memory_pages;
        let needed = memory.first_page + resident + MAP_ENTRIES + SPARE_PAGES;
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

    fn program(&self, role: Role) -> &Program {
        &self.guardian.processes[role as usize]
    }

    /// Where the map of a role's code is in system data. All its processes share it.
    fn code_map_address(&self, role: Role) -> Result<usize, SysgenError> {
        Ok(self.symbol("system^code^maps")? + role as usize * MAP_ENTRIES)
    }

    /// A process's initial data. The monitor's has the table of entry points, in order of name.
    fn data(&self, role: Role) -> Result<Vec<u16>, SysgenError> {
        let mut data = self.program(role).data.clone();
        if role == Role::Monitor {
            data.resize(self.symbol("entry^point^table")?, 0);
            for (name, &label) in &self.labels {
                data.extend(name_words(name).into_iter().chain([label]));
            }
        }
        Ok(data)
    }

    /// Adds a process that is ready to run its first instruction. Returns how many pages of data it
    /// will have.
    fn add_process(
        &self,
        memory: &mut Memory,
        pin: usize,
        role: Role,
    ) -> Result<usize, SysgenError> {
        let program = self.program(role);
        let data_map = memory.add_data(&self.data(role)?);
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
            ("pcb^code^map", &[self.code_map_address(role)? as u16]),
            ("pcb^data^map", &data_map),
        ];
        let pcb = self.symbol("pcb^table")? + pin * self.symbol("pcb^words")?;
        for (field, words) in fields {
            put(&mut memory.system_data, pcb + self.symbol(field)?, words)?;
        }
        let beyond_stack = data_map.iter().skip(data_pages(program));
        Ok(data_pages(program) + beyond_stack.filter(|&&entry| entry != ABSENT).count())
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
