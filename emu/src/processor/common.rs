//! The instructions that compiled code is mostly made of. Each row becomes a [`Handler`].
//!
//! Source: HP NonStop S-Series Server Description Manual, section 11 and appendix C.

use taltc_asm::isa::{Format, Op};

use super::arithmetic::{Shift, add, deposit, subtract};
use super::control::Flow;
use super::datapath::{Break, Datapath, Outcome};
use super::decode::{Decoded, Form, INDIRECT, SINGLE};
use super::interpreter::{Handler, Thread};
use super::operands::classify;
use super::registers::S;
use super::registers::Segment::{Code, Data};
use crate::memory::Access::{Read, Write};

/// Defines a function that gives the handler, if any, for an operation in one [`Form`]. `$kind` is
/// the method of [`Thread`] that the handlers use.
macro_rules! handlers {
    (fn $name:ident: $kind:ident -> $result:ty = |$path:ident, $it:ident| {
        $($op:ident => $effect:expr,)*
    }) => {
        #[allow(unused_variables, reason = "not every instruction has an operand")]
        fn $name<const FORM: Form>(op: Op) -> Option<Handler> {
            Some(match op {
                $(Op::$op => |cpu, instruction, at, rp, meter| {
                    #[inline(always)]
                    fn effect($path: &mut Datapath, $it: &Decoded) -> Outcome<$result> {
                        let result = $effect;
                        Ok(result)
                    }
                    let instruction = instruction.known_as(Op::$op, FORM);
                    Thread { cpu, at, rp, meter }.$kind(&instruction, effect);
                },)*
                _ => return None,
            })
        }
    };
}

/// The handler of every word that has no other.
pub const UNCOMMON: Handler = |cpu, instruction, at, rp, meter| {
    Thread { cpu, at, rp, meter }.straight(instruction, |_, _| Err(Break::Uncommon));
};

/// Each form gets a handler of its own, so that none has to test for indirection or an index.
pub fn handler(op: Op, form: Form) -> Handler {
    let memory_reference = [
        memory_reference::<0>,
        memory_reference::<1>,
        memory_reference::<2>,
        memory_reference::<3>,
        memory_reference::<4>,
        memory_reference::<5>,
        memory_reference::<6>,
        memory_reference::<7>,
    ];
    match op.spec().format {
        Format::Memory | Format::IndexLoad | Format::CodeLoad => {
            memory_reference[usize::from(form)](op)
        }
        Format::Registers if form == SINGLE => register_list::<SINGLE>(op),
        Format::Registers => register_list::<0>(op),
        _ if form & INDIRECT != 0 => jump::<INDIRECT>(op),
        _ => jump::<0>(op).or_else(|| other::<0>(op)),
    }
    .unwrap_or(UNCOMMON)
}

handlers! {
    fn memory_reference: straight -> () = |path, it| {
        Load => path.load::<1>(path.addressed::<1>(it)?)?,
        Stor => path.store::<1>(path.addressed::<1>(it)?)?,
        Ldd => path.load::<2>(path.addressed::<2>(it)?)?,
        Std => path.store::<2>(path.addressed::<2>(it)?)?,
        Ldb => path.load_byte(path.addressed_byte(it)?)?,
        Stb => path.store_byte(path.addressed_byte(it)?)?,
        Adm => path.add_to_memory(path.addressed::<1>(it)?)?,
        Ladr => path.push::<1>(path.addressed::<1>(it)?.address.into()),
        Nsto => {
            path.store::<1>(path.addressed::<1>(it)?)?;
            path.rp = path.rp.wrapping_add(1);
        },
        Ldx => path.load_register(it.index(), path.fetch::<1>(path.reference(it, 1, 0)?)?),
        Lwp => path.load::<1>(path.code_word(it)?)?,
        Lbp => path.load_byte(path.code_byte(it)?)?,
    }
}

handlers! {
    fn register_list: straight -> () = |path, it| {
        Push => path.push_registers(it.operand)?,
        Pop => path.pop_registers(it.operand)?,
    }
}

handlers! {
    fn other: straight -> () = |path, it| {
        Lwa => path.load::<1>(path.via_a(Data))?,
        Swa => path.store::<1>(path.via_a(Data))?,
        Lda => path.load::<2>(path.via_a(Data))?,
        Sda => path.store::<2>(path.via_a(Data))?,
        Lba => path.load_byte(path.via_a(Data))?,
        Sba => path.store_byte(path.via_a(Data))?,
        Lwas => path.load::<1>(path.system_via_a()?)?,
        Swas => path.store::<1>(path.system_via_a()?)?,
        Ldas => path.load::<2>(path.system_via_a()?)?,
        Sdas => path.store::<2>(path.system_via_a()?)?,
        Lbas => path.load_byte(path.system_via_a()?)?,
        Sbas => path.store_byte(path.system_via_a()?)?,
        Lwx => path.load::<1>(path.via_ba(Read)?.word())?,
        Swx => path.store::<1>(path.via_ba(Write)?.word())?,
        Lbx => path.load_byte(path.via_ba(Read)?)?,
        Sbx => path.store_byte(path.via_ba(Write)?)?,
        Lwxx => path.load::<1>(path.via_pointer(it, 2, Read)?.word())?,
        Swxx => path.store::<1>(path.via_pointer(it, 2, Write)?.word())?,
        Lbxx => path.load_byte(path.via_pointer(it, 1, Read)?)?,
        Sbxx => path.store_byte(path.via_pointer(it, 1, Write)?)?,

        Ldi => path.push_result::<1>(it.immediate()),
        Ldli => path.push_result::<1>(it.left_immediate().into()),
        Ldxi => path.load_register(it.index(), it.immediate()),
        Cmpi => path.cpu.registers.cc = path.pop::<1>() - it.immediate(),
        Addi => path.unary_sum::<1>(|a| add::<1>(a, it.immediate()))?,
        Adxi => path.register_sum(it.index(), |x| add::<1>(x, it.immediate()))?,
        Ladi => path.logical_sum(|a| add::<1>(a, it.immediate())),
        Adds => path.set_s(path.register(S).wrapping_add(it.operand))?,
        Orri => path.bitwise(|a| a | it.operand),
        Orli => path.bitwise(|a| a | it.left_immediate()),
        Anri => path.bitwise(|a| a & it.operand),
        Anli => path.bitwise(|a| a & it.left_immediate()),

        Nop => {},
        Strp => path.rp = it.index(),
        Ldra => path.push_result::<1>(path.register(it.index()).into()),
        Nsar => path.set_register(it.index(), path.get(0)),
        Star => {
            let a = path.pop_word();
            path.set_register(it.index(), a);
        },
        Adra => {
            let x = path.register(it.index()).into();
            path.unary_sum::<1>(|a| add::<1>(a, x))?;
        },
        Sbra => {
            let x = path.register(it.index()).into();
            path.unary_sum::<1>(|a| subtract::<1>(a, x))?;
        },
        Adar => {
            let a = path.pop::<1>();
            path.register_sum(it.index(), |x| add::<1>(x, a))?;
        },
        Sbar => {
            let a = path.pop::<1>();
            path.register_sum(it.index(), |x| subtract::<1>(x, a))?;
        },
        Exch => path.exchange::<1>(),
        Dxch => path.exchange::<2>(),
        Ddup => path.push_result::<2>(path.value::<2>(0)),
        Mond => path.push_result::<2>(-1),
        Zerd => path.push_result::<2>(0),
        Oned => path.push_result::<2>(1),
        Btst => path.cpu.registers.cc = classify(path.pop_word() as u8),
        Dtst => path.cpu.registers.cc = path.value::<2>(0),

        Land => path.binary_bitwise(|b, a| b & a),
        Lor => path.binary_bitwise(|b, a| b | a),
        Xor => path.binary_bitwise(|b, a| b ^ a),
        Not => path.bitwise(|a| !a),
        Dpf => {
            let target = path.pop_word();
            path.binary_bitwise(|value, mask| deposit(value, mask, target));
        },
        Lls => path.shift::<1>(Shift::LogicalLeft, it.operand),
        Lrs => path.shift::<1>(Shift::LogicalRight, it.operand),
        Als => path.shift::<1>(Shift::ArithmeticLeft, it.operand),
        Ars => path.shift::<1>(Shift::ArithmeticRight, it.operand),
        Dlls => path.shift::<2>(Shift::LogicalLeft, it.operand),
        Dlrs => path.shift::<2>(Shift::LogicalRight, it.operand),
        Dals => path.shift::<2>(Shift::ArithmeticLeft, it.operand),
        Dars => path.shift::<2>(Shift::ArithmeticRight, it.operand),

        Ladd => {
            let a = path.pop::<1>();
            path.logical_sum(|b| add::<1>(b, a));
        },
        Lsub => {
            let a = path.pop::<1>();
            path.logical_sum(|b| subtract::<1>(b, a));
        },
        Lneg => path.logical_sum(|a| subtract::<1>(0, a)),
        Lmpy => path.multiply_unsigned()?,
        Ldiv => path.divide_unsigned()?,
        Lcmp => path.compare_unsigned(),
        Iadd => path.binary_sum::<1>(add::<1>)?,
        Isub => path.binary_sum::<1>(subtract::<1>)?,
        Ineg => path.unary_sum::<1>(|a| subtract::<1>(0, a))?,
        Impy => path.multiply::<1>()?,
        Idiv => path.divide::<1>()?,
        Icmp => path.compare::<1>(),
        Dadd => path.binary_sum::<2>(add::<2>)?,
        Dsub => path.binary_sum::<2>(subtract::<2>)?,
        Dneg => path.unary_sum::<2>(|ba| subtract::<2>(0, ba))?,
        Dmpy => {
            path.cpu.registers.carry = false;
            path.multiply::<2>()?;
        },
        Ddiv => {
            path.cpu.registers.carry = false;
            path.divide::<2>()?;
        },
        Dcmp => path.compare::<2>(),
        Cdi => path.narrow::<2, 1>()?,
        Cid => {
            path.widen::<1, 2>();
            path.set_overflow(false)?;
        },
    }
}

handlers! {
    fn jump: jumping -> Flow = |path, it| {
        Bun => path.branch(it)?,
        Blss => path.branch_if(path.cpu.registers.cc < 0, it)?,
        Bleq => path.branch_if(path.cpu.registers.cc <= 0, it)?,
        Beql => path.branch_if(path.cpu.registers.cc == 0, it)?,
        Bneq => path.branch_if(path.cpu.registers.cc != 0, it)?,
        Bgeq => path.branch_if(path.cpu.registers.cc >= 0, it)?,
        Bgtr => path.branch_if(path.cpu.registers.cc > 0, it)?,
        Bic => path.branch_if(path.cpu.registers.carry, it)?,
        Bnoc => path.branch_if(!path.cpu.registers.carry, it)?,
        Bnov => path.branch_if(!path.cpu.registers.overflow, it)?,
        Baz => path.branch_and_pop(path.get(0) == 0, it)?,
        Banz => path.branch_and_pop(path.get(0) != 0, it)?,
        Box => path.branch_on_index(it)?,
        Bfi => path.branch_through_table()?,
        Bsub => path.call_subprocedure(it)?,
        Rsub => path.return_from_subprocedure(it.operand)?,
        Pcal => path.call(path.space(Code), it.operand)?,
        Xcal => path.call_label(path.external_label(it.operand)?)?,
        Dpcl => path.call_label(path.get(0))?,
        Exit => path.exit(it.operand)?,
    }
}
