//! The instructions that are executed one at a time, with a look for interrupts after each: those
//! that are long or rare, and those that can make an interrupt due.
//!
//! Source: HP NonStop S-Series Server Description Manual, section 11 and appendix C.

use taltc_asm::isa::{Op, Privilege};

use super::arithmetic::{add, deposit, subtract};
use super::block::{Addressing, Direction, Scan, Unit};
use super::datapath::{Break, Datapath, Outcome};
use super::decode::Decoded;
use super::float::Rounding::{Nearest, Truncate};
use super::float::{self, Real};
use super::registers::L;
use super::registers::Segment::{Code, Data, UserCode};
use crate::memory::Access::{Read, Write};

impl Datapath<'_> {
    pub fn uncommon(&mut self, it: &Decoded) -> Outcome {
        let op = it.op.ok_or(Break::Failure)?;
        if op.spec().privilege == Privilege::System {
            self.require_privilege()?;
        }
        let and = |[operand]: [u16; 1], word| word & operand;
        let or = |[operand]: [u16; 1], word| word | operand;
        let field = |[value, mask]: [u16; 2], word| deposit(value, mask, word);
        match op {
            Op::Ang => self.modify(self.via_a(Data), and)?,
            Op::Org => self.modify(self.via_a(Data), or)?,
            Op::Dfg => self.modify(self.via_a(Data), field)?,
            Op::Ans => self.modify(self.system_via_a()?, and)?,
            Op::Ors => self.modify(self.system_via_a()?, or)?,
            Op::Dfs => self.modify(self.system_via_a()?, field)?,
            Op::Anx => self.modify(self.via_ba(Write)?.word(), and)?,
            Op::Orx => self.modify(self.via_ba(Write)?.word(), or)?,
            Op::Dfx => self.modify(self.via_ba(Write)?.word(), field)?,
            Op::Lwuc => self.load::<1>(self.via_a(UserCode))?,
            Op::Lqas => self.load::<4>(self.system_via_a()?)?,
            Op::Sqas => self.store::<4>(self.system_via_a()?)?,
            Op::Qld => self.load::<4>(self.indexed_quadword(it))?,
            Op::Qst => self.store::<4>(self.indexed_quadword(it))?,
            Op::Lddx => self.load::<2>(self.via_ba(Read)?.word())?,
            Op::Sddx => self.store::<2>(self.via_ba(Write)?.word())?,
            Op::Lqx => self.load::<4>(self.via_ba(Read)?.word())?,
            Op::Sqx => self.store::<4>(self.via_ba(Write)?.word())?,
            Op::Scs => self.extend_code_address(),

            Op::Idx1 => self.subscript(Code, self.get(0), 1, true)?,
            Op::Idx2 => self.subscript(Code, self.get(0), 2, true)?,
            Op::Idx3 => self.subscript(Code, self.get(0), 3, true)?,
            Op::Idxp => self.subscript_by_table(Code)?,
            Op::Idxd => self.subscript_by_table(Data)?,

            Op::Setp => self.p = self.pop_word(),
            Op::Sete => self.change_env()?,
            Op::Setl => {
                let l = self.pop_word();
                self.set_register(L, l);
            }
            Op::Sets => {
                let s = self.pop_word();
                self.set_s(s)?;
            }
            Op::Rdp => self.push::<1>(self.p.into()),
            Op::Rde => self.push::<1>(self.cpu.registers.env().into()),
            Op::Scmp => self.complete_label()?,
            Op::Ese => self.check_parameter_words()?,

            Op::Movw => self.move_block(Unit::Word, it.operand.into())?,
            Op::Movb => self.move_block(Unit::Byte, it.operand.into())?,
            Op::Comw => self.compare_block(Unit::Word, it.operand.into())?,
            Op::Comb => self.compare_block(Unit::Byte, it.operand.into())?,
            Op::Sbw => self.scan(Scan::While, it.operand.into())?,
            Op::Sbu => self.scan(Scan::Until, it.operand.into())?,
            Op::Mvbx => self.move_extended(Direction::Up, None)?,
            Op::Mbxr => self.move_extended(Direction::Down, None)?,
            Op::Mbxx => self.move_extended(Direction::Up, Some(5))?,
            Op::Cmbx => self.compare_extended()?,
            Op::Mngg => self.move_until_duplicate(Addressing::Data)?,
            Op::Mndx => self.move_until_duplicate(Addressing::Extended)?,
            Op::Cdg => self.count_duplicates(Addressing::Data)?,
            Op::Cdx => self.count_duplicates(Addressing::Extended)?,
            Op::Xsmg => self.checksum(Addressing::Data)?,
            Op::Xsmx => self.checksum(Addressing::Extended)?,

            Op::Qadd => self.binary_sum::<4>(add::<4>)?,
            Op::Qsub => self.binary_sum::<4>(subtract::<4>)?,
            Op::Qneg => self.unary_sum::<4>(|quad| subtract::<4>(0, quad))?,
            Op::Qmpy => self.multiply::<4>()?,
            Op::Qdiv => self.divide::<4>()?,
            Op::Qcmp => self.compare::<4>(),
            Op::Qup => self.multiply_by::<4>(10_i64.pow(u32::from(it.operand) + 1))?,
            Op::Qdwn => self.divide_by::<4>(10_i64.pow(u32::from(it.operand) + 1))?,
            Op::Qrnd => self.round_off_digit()?,
            Op::Cqi => self.narrow::<4, 1>()?,
            Op::Cqd => self.narrow::<4, 2>()?,
            Op::Cql => self.narrow_to_unsigned()?,
            Op::Ciq => self.widen::<1, 4>(),
            Op::Cdq => self.widen::<2, 4>(),
            Op::Clq => self.widen_unsigned(),
            Op::Cqa => self.quad_to_ascii()?,
            Op::Caq => self.ascii_to_quad()?,
            Op::Caqv => self.append_ascii_to_quad()?,

            Op::Fadd => self.real_binary::<2>(float::add::<2>)?,
            Op::Eadd => self.real_binary::<4>(float::add::<4>)?,
            Op::Fsub => self.real_binary::<2>(float::subtract::<2>)?,
            Op::Esub => self.real_binary::<4>(float::subtract::<4>)?,
            Op::Fmpy => self.real_binary::<2>(Real::times)?,
            Op::Empy => self.real_binary::<4>(Real::times)?,
            Op::Fdiv => self.real_divide::<2>()?,
            Op::Ediv => self.real_divide::<4>()?,
            Op::Fneg => self.real_negate::<2>()?,
            Op::Eneg => self.real_negate::<4>()?,
            Op::Fcmp => self.real_compare::<2>(),
            Op::Ecmp => self.real_compare::<4>(),
            Op::Cef => self.real_to_real::<4, 2>(Truncate)?,
            Op::Cefr => self.real_to_real::<4, 2>(Nearest)?,
            Op::Cfe => self.real_to_real::<2, 4>(Truncate)?,
            Op::Cif => self.integer_to_real::<1, 2>(Truncate)?,
            Op::Cdf => self.integer_to_real::<2, 2>(Truncate)?,
            Op::Cdfr => self.integer_to_real::<2, 2>(Nearest)?,
            Op::Cqf => self.integer_to_real::<4, 2>(Truncate)?,
            Op::Cqfr => self.integer_to_real::<4, 2>(Nearest)?,
            Op::Cie => self.integer_to_real::<1, 4>(Truncate)?,
            Op::Cde => self.integer_to_real::<2, 4>(Truncate)?,
            Op::Cqe => self.integer_to_real::<4, 4>(Truncate)?,
            Op::Cqer => self.integer_to_real::<4, 4>(Nearest)?,
            Op::Cfi => self.real_to_integer::<2, 1>(Truncate)?,
            Op::Cfir => self.real_to_integer::<2, 1>(Nearest)?,
            Op::Cfd => self.real_to_integer::<2, 2>(Truncate)?,
            Op::Cfdr => self.real_to_integer::<2, 2>(Nearest)?,
            Op::Cfq => self.real_to_integer::<2, 4>(Truncate)?,
            Op::Cfqr => self.real_to_integer::<2, 4>(Nearest)?,
            Op::Cei => self.real_to_integer::<4, 1>(Truncate)?,
            Op::Ceir => self.real_to_integer::<4, 1>(Nearest)?,
            Op::Ced => self.real_to_integer::<4, 2>(Truncate)?,
            Op::Cedr => self.real_to_integer::<4, 2>(Nearest)?,
            Op::Ceq => self.real_to_integer::<4, 4>(Truncate)?,
            Op::Ceqr => self.real_to_integer::<4, 4>(Nearest)?,

            Op::Rsw => self.push_result::<1>(self.cpu.switches.into()),
            Op::Ssw => {
                self.require_privilege()?;
                self.cpu.switches = self.pop_word();
            }
            Op::Rcpu => self.push::<1>(self.cpu.number.into()),
            Op::Rclk => self.read_clock()?,
            Op::Topt => self.test_option(),
            Op::Rmap => self.set(0, self.cpu.memory.checked_entry(self.get(0) as u8)?),
            Op::Smap => self.set_map_entry(),
            Op::Maps => self.load_map()?,
            Op::Umps => self.store_map()?,
            Op::Xmsk => self.exchange_mask(),
            Op::Mxon => self.enter_mutual_exclusion()?,
            Op::Mxff => self.leave_mutual_exclusion()?,
            Op::Rir => self.reset_request(),
            Op::Disp => self.request_dispatcher()?,
            Op::Ixit => self.exit_interrupt()?,
            Op::Iio if self.cpu.io_waiting => return Err(Break::Iio),
            Op::Iio | Op::Hiio => self.report_no_interrupt(),
            Op::Eio => return Err(Break::Eio),
            Op::Send => return Err(Break::Send),
            Op::Bpt => return Err(Break::Breakpoint),
            Op::Halt => return Err(Break::Halt),

            // What remains assists the operating systems of later machines.
            _ => return Err(Break::Failure),
        }
        Ok(())
    }
}
