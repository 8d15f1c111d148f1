//! The one place where the host runs code that Rust did not compile, and is called back from it.
//!
//! It is sound because of these invariants:
//!
//! 1. A [`Slot`] holds 0, or a function that [`Linker::link`] has finalised and that is never freed.
//! 2. Each such function was built by `translate`, with [`signature`]. It reads and writes only: fields
//!    of the [`Processor`] that it is given, at offsets from `offset_of!`, with values that are valid
//!    for their types; words of that processor's memory, at an index that it has compared with their
//!    number, or in a run that lies between two such, or ends in the same page as one; and
//!    tables that live for ever, at an index that it has masked. Whatever the guest does, it can thus
//!    reach no host memory but its own.
//! 3. It calls only the contents of slots and the helpers below, and gives them that same processor.
//!    While it runs, no Rust reference to the processor is in use.
//! 4. It executes no trapping instruction with operands that trap, and each call costs simulated time,
//!    so its depth is bounded by the horizon. With frames no larger than [`LARGEST_FRAME_BYTES`], it
//!    needs under 1.5 MB of the host's stack.

#![allow(unsafe_code, reason = "generated code can be called in no other way")]

use std::io;
use std::mem::ManuallyDrop;
use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Release};

use cranelift_codegen::Context;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{AbiParam, Function, InstBuilder, MemFlagsData, Signature};
use cranelift_codegen::isa::{CallConv, TargetFrontendConfig};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_jit::{BranchProtection, JITBuilder, JITMemoryKind, JITMemoryProvider, JITModule};
use cranelift_module::{Module, ModuleError, ModuleResult};
use region::Protection;

use super::bulk::Bulk;
use super::state::State;
use crate::processor::Processor;

/// Translated code takes pointers to have 64 bits, and the low byte of a word to come first.
pub const IS_SUPPORTED: bool = cfg!(all(
    target_endian = "little",
    any(target_arch = "x86_64", target_arch = "aarch64", target_arch = "riscv64")
));

/// Without an [`Arena`], each function has pages of the host's to itself.
const HOST_PAGE_BYTES: usize = 4096;
const CACHE_LINE_BYTES: usize = 64;
const MOST_CODE_BYTES: usize = 64 << 20;
/// A function that spills more than this is not used.
const LARGEST_FRAME_BYTES: u32 = 768;

/// The address of a function that calls translated code by the host's own convention.
static GATEWAY: OnceLock<usize> = OnceLock::new();

/// Where translated code can be entered.
#[repr(transparent)]
pub struct Slot(AtomicUsize);

#[derive(Clone, Copy)]
pub struct Code(usize);

impl Slot {
    pub const fn empty() -> Slot {
        Slot(AtomicUsize::new(0))
    }

    #[inline(always)]
    pub fn code(&self) -> Option<Code> {
        Some(Code(self.0.load(Acquire))).filter(|code| code.0 != 0)
    }

    pub fn fill(&self, code: Code) {
        self.0.store(code.0, Release);
    }
}

impl Code {
    /// Leaves the meter in the accelerator.
    #[inline(always)]
    pub fn run(self, cpu: &mut Processor, meter: i64, state: State) -> State {
        type Gateway = unsafe extern "C" fn(*mut Processor, i64, u64, usize) -> u64;
        let Some(&gateway) = GATEWAY.get() else { unreachable!("a linker made this code") };
        // SAFETY: `Linker::new` built the gateway with this signature, and the rest is invariants 1 to 4.
        State(unsafe {
            std::mem::transmute::<usize, Gateway>(gateway)(cpu, meter, state.0, self.0)
        })
    }
}

fn signature_of(convention: CallConv, parameters: usize, results: usize) -> Signature {
    let words = |count| vec![AbiParam::new(I64); count];
    Signature { params: words(parameters), returns: words(results), ..Signature::new(convention) }
}

/// Takes the processor, the meter and the state, and gives the last two.
pub fn signature() -> Signature {
    signature_of(CallConv::Tail, 3, 2)
}

/// Takes the processor and three numbers, and gives one.
pub fn helper_signature(host: TargetFrontendConfig) -> Signature {
    signature_of(host.default_call_conv, 4, 1)
}

type Helper = unsafe extern "C" fn(*mut Processor, u64, u64, u64) -> u64;

/// Takes the meter, the state and the word of an uncommon instruction, and gives the state after it.
pub fn uncommon_helper() -> usize {
    unsafe extern "C" fn helper(cpu: *mut Processor, meter: u64, state: u64, word: u64) -> u64 {
        // SAFETY: invariant 3.
        let cpu = unsafe { &mut *cpu };
        let op = cpu.scratch.decoder[usize::from(word as u16)].op;
        cpu.perform_for_translation(meter as i64, State(state), op).0
    }
    helper as Helper as usize
}

pub fn bulk_helper<B: Bulk>() -> usize {
    unsafe extern "C" fn helper<B: Bulk>(
        cpu: *mut Processor,
        first: u64,
        second: u64,
        count: u64,
    ) -> u64 {
        // SAFETY: invariant 3. The box is left alone, so the pointer that the caller took from it stays good.
        let words = unsafe { &mut *(*cpu).memory.words };
        B::perform(words, first as usize, second as usize, count as usize) as u64
    }
    helper::<B> as Helper as usize
}

/// Turns functions into code.
pub struct Linker {
    module: JITModule,
    context: Context,
    bytes: usize,
}

impl Linker {
    /// Gives `None` on a host that Cranelift does not support, or that will not run generated code.
    pub fn new() -> Option<Linker> {
        let mut flags = settings::builder();
        for (name, value) in [
            ("opt_level", "speed"),
            ("enable_verifier", "false"),
            ("preserve_frame_pointers", "true"),
            ("unwind_info", "false"),
            ("is_pic", "false"),
        ] {
            flags.set(name, value).ok()?;
        }
        let isa = cranelift_native::builder().ok()?.finish(settings::Flags::new(flags)).ok()?;
        let mut builder = JITBuilder::with_isa(isa, cranelift_module::default_libcall_names());
        if let Some(arena) = Arena::new() {
            builder.memory_provider(Box::new(arena));
        }
        let module = JITModule::new(builder);
        let mut linker = Linker { module, context: Context::new(), bytes: 0 };
        let gateway = linker.link(gateway(linker.host()))?;
        GATEWAY.get_or_init(|| gateway.0);
        Some(linker)
    }

    pub fn host(&self) -> TargetFrontendConfig {
        self.module.target_config()
    }

    pub fn is_full(&self) -> bool {
        self.bytes >= MOST_CODE_BYTES
    }

    /// Requires a function that keeps invariants 2 to 4.
    pub(super) fn link(&mut self, function: Function) -> Option<Code> {
        // Cranelift's own setting would verify it again after every pass.
        debug_assert_eq!(cranelift_codegen::verify_function(&function, self.module.isa()), Ok(()));
        let id = self.module.declare_anonymous_function(&function.signature).ok()?;
        self.context.clear();
        self.context.func = function;
        let defined = self.module.define_function(id, &mut self.context);
        debug_assert!(defined.is_ok(), "{defined:?}\n{}", self.context.func);
        defined.ok()?;
        let compiled = self.context.compiled_code()?;
        self.bytes += compiled.code_buffer().len().next_multiple_of(HOST_PAGE_BYTES);
        self.module.finalize_definitions().ok()?;
        (compiled.buffer.frame_layout()?.frame_to_fp_offset <= LARGEST_FRAME_BYTES)
            .then(|| Code(self.module.get_finalized_function(id).expose_provenance()))
    }
}

/// Packs functions end to end. Cranelift's own provider starts each on a new page, where they all compete
/// for the same quarter of the host's instruction cache.
///
/// A page is writable only while a function is being added to it, and stays executable meanwhile.
struct Arena {
    /// Of memory that is never freed.
    addresses: Range<usize>,
    /// What has been handed out since the last function was finished.
    open: Range<usize>,
}

impl Arena {
    /// Gives `None` on a host that forbids such pages, or whose instruction cache would need flushing.
    fn new() -> Option<Arena> {
        let trial = cfg!(target_arch = "x86_64")
            .then(|| region::alloc(1, Protection::READ_WRITE_EXECUTE).ok())?;
        let memory = trial.and_then(|_| region::alloc(MOST_CODE_BYTES, Protection::NONE).ok())?;
        let start = ManuallyDrop::new(memory).as_ptr::<u8>().expose_provenance();
        Some(Arena { addresses: start..start + MOST_CODE_BYTES, open: start..start })
    }

    fn protect(&self, protection: Protection) -> io::Result<()> {
        let start = std::ptr::with_exposed_provenance::<u8>(self.open.start);
        // SAFETY: the pages are the arena's, and what is running in them stays executable.
        unsafe { region::protect(start, self.open.len(), protection) }.map_err(io::Error::other)
    }
}

impl JITMemoryProvider for Arena {
    fn allocate(&mut self, size: usize, align: u64, _: JITMemoryKind) -> io::Result<*mut u8> {
        let start = self.open.end.next_multiple_of(CACHE_LINE_BYTES.max(align as usize));
        if start + size > self.addresses.end {
            return Err(io::ErrorKind::OutOfMemory.into());
        }
        self.open.end = start + size;
        self.protect(Protection::READ_WRITE_EXECUTE)?;
        Ok(std::ptr::with_exposed_provenance_mut(start))
    }

    unsafe fn free_memory(&mut self) {}

    fn finalize(&mut self, _: BranchProtection) -> ModuleResult<()> {
        let protected = self.protect(Protection::READ_EXECUTE);
        self.open.start = self.open.end;
        protected.map_err(|err| ModuleError::Allocation { err })
    }
}

fn gateway(host: TargetFrontendConfig) -> Function {
    let mut function = Function::with_name_signature(Default::default(), helper_signature(host));
    let mut context = FunctionBuilderContext::new();
    let mut builder = FunctionBuilder::new(&mut function, &mut context);
    let block = builder.create_block();
    builder.append_block_params_for_function_params(block);
    builder.switch_to_block(block);
    let (arguments, callee) =
        (builder.block_params(block).to_vec(), builder.import_signature(signature()));
    let call = builder.ins().call_indirect(callee, arguments[3], &arguments[..3]);
    let results = builder.inst_results(call).to_vec();
    builder.ins().store(MemFlagsData::trusted(), results[0], arguments[0], super::translate::METER);
    builder.ins().return_(&results[1..]);
    builder.seal_all_blocks();
    builder.finalize(host);
    function
}
