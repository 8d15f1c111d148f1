//! Fetches instructions and chooses what each one does.
//!
//! The inner loop holds the instructions that compiled code is mostly made of, and calls nothing.
//! It runs a *stretch* at a time: the instructions up to a jump or the end of a page. The code map
//! and the clock are consulted only between stretches.
//!
//! Source: HP NonStop S-Series Server Description Manual, section 11 and appendix C.

use taltc_asm::isa::{Op, Privilege};

use super::Processor;
use super::arithmetic::{Shift, add, deposit, subtract};
use super::block::{Addressing, Direction, Scan, Unit};
use super::control::Flow;
use super::datapath::{Break, Datapath, External, Outcome};
use super::decode::{DECODER, Decoded};
use super::float::Rounding::{Nearest, Truncate};
use super::float::{self, Real};
use super::operands::classify;
use super::registers::Segment::{Code, Data, UserCode};
use super::registers::{CCG, L, S};
use crate::layout::PAGE_WORDS;
use crate::memory::Access::{Read, Write};

impl Processor {
    /// Executes at least one instruction, and stops at the first end of a stretch after `limit`,
    /// or sooner.
    pub(super) fn execute(&mut self, limit: u64) -> Outcome {
        match self.execute_stretches::<PAGE_WORDS>(limit) {
            Err(Break::Uncommon) => self.execute_uncommon(),
            outcome => outcome,
        }
    }

    pub(super) fn execute_one(&mut self) -> Outcome {
        match self.execute_stretches::<1>(0) {
            Err(Break::Uncommon) => self.execute_uncommon(),
            outcome => outcome,
        }
    }

    /// A stretch ends when P is a multiple of `BOUNDARY`, which divides the size of a page.
    #[inline(never)]
    fn execute_stretches<const BOUNDARY: usize>(&mut self, limit: u64) -> Outcome {
        let decoder = &**DECODER;
        let mut path = Datapath::new(self);
        loop {
            let mut at = path.cpu.memory.locate(path.space(Code), path.p, Read)?;
            loop {
                let words = &path.cpu.memory.words;
                let instruction = &decoder[usize::from(words[at % words.len()])];
                let flow = path.attempt(instruction, Datapath::common)?;
                at += 1;
                if flow == Flow::Jumped || at.is_multiple_of(BOUNDARY) {
                    break;
                }
            }
            if path.time >= limit {
                return Ok(());
            }
        }
    }

    #[inline(never)]
    fn execute_uncommon(&mut self) -> Outcome {
        let mut path = Datapath::new(self);
        let instruction = &DECODER[usize::from(path.read(Code, path.p)?)];
        path.attempt(instruction, Datapath::uncommon)
    }
}

impl Datapath<'_> {
    /// Counts an instruction and moves P past it, unless it will have to be executed again.
    #[inline(always)]
    fn attempt<T>(
        &mut self,
        instruction: &Decoded,
        execute: impl FnOnce(&mut Self, &Decoded) -> Outcome<T>,
    ) -> Outcome<T> {
        self.p = self.p.wrapping_add(1);
        self.time += u64::from(instruction.cycles);
        self.instructions += 1;
        let outcome = execute(self, instruction);
        if outcome.as_ref().is_err_and(|reason| !reason.is_complete()) {
            self.p = self.p.wrapping_sub(1);
            self.time -= u64::from(instruction.cycles);
            self.instructions -= 1;
        }
        outcome
    }

    #[inline(always)]
    fn common(&mut self, it: &Decoded) -> Outcome<Flow> {
        let Some(op) = it.op else { return Err(Break::Uncommon) };
        let immediate = || i64::from(it.operand as i16);
        // The high byte is the operand's low byte, and the low byte is its sign.
        let left_immediate = || it.operand.swap_bytes();
        match op {
            Op::Load => self.load::<1>(self.addressed::<1>(it)?)?,
            Op::Stor => self.store::<1>(self.addressed::<1>(it)?)?,
            Op::Ldd => self.load::<2>(self.addressed::<2>(it)?)?,
            Op::Std => self.store::<2>(self.addressed::<2>(it)?)?,
            Op::Ldb => self.load_byte(self.addressed_byte(it)?)?,
            Op::Stb => self.store_byte(self.addressed_byte(it)?)?,
            Op::Adm => self.add_to_memory(self.addressed::<1>(it)?)?,
            Op::Ladr => self.push::<1>(self.addressed::<1>(it)?.address.into()),
            Op::Nsto => {
                self.store::<1>(self.addressed::<1>(it)?)?;
                self.rp = self.rp.wrapping_add(1);
            }
            Op::Ldx => {
                self.cc = self.fetch::<1>(self.reference(it, 1, 0)?)?;
                self.set_register(it.index(), self.cc as u16);
            }
            Op::Lwp => self.load::<1>(self.code_word(it)?)?,
            Op::Lbp => self.load_byte(self.code_byte(it)?)?,
            Op::Push => self.push_registers(it.operand)?,
            Op::Pop => self.pop_registers(it.operand)?,

            Op::Lwa => self.load::<1>(self.via_a(Data))?,
            Op::Swa => self.store::<1>(self.via_a(Data))?,
            Op::Lda => self.load::<2>(self.via_a(Data))?,
            Op::Sda => self.store::<2>(self.via_a(Data))?,
            Op::Lba => self.load_byte(self.via_a(Data))?,
            Op::Sba => self.store_byte(self.via_a(Data))?,
            Op::Lwas => self.load::<1>(self.system_via_a()?)?,
            Op::Swas => self.store::<1>(self.system_via_a()?)?,
            Op::Ldas => self.load::<2>(self.system_via_a()?)?,
            Op::Sdas => self.store::<2>(self.system_via_a()?)?,
            Op::Lbas => self.load_byte(self.system_via_a()?)?,
            Op::Sbas => self.store_byte(self.system_via_a()?)?,
            Op::Lwx => self.load::<1>(self.via_ba(Read)?.word())?,
            Op::Swx => self.store::<1>(self.via_ba(Write)?.word())?,
            Op::Lbx => self.load_byte(self.via_ba(Read)?)?,
            Op::Sbx => self.store_byte(self.via_ba(Write)?)?,

            Op::Ldi => self.push_result::<1>(immediate()),
            Op::Ldli => self.push_result::<1>(left_immediate().into()),
            Op::Ldxi => {
                self.set_register(it.index(), it.operand);
                self.cc = immediate();
            }
            Op::Cmpi => self.cc = self.pop::<1>() - immediate(),
            Op::Addi => self.unary_sum::<1>(|a| add::<1>(a, immediate()))?,
            Op::Adxi => self.register_sum(it.index(), |x| add::<1>(x, immediate()))?,
            Op::Ladi => self.logical_sum(|a| add::<1>(a, immediate())),
            Op::Adds => self.set_s(self.register(S).wrapping_add(it.operand))?,
            Op::Orri => self.bitwise(|a| a | it.operand),
            Op::Orli => self.bitwise(|a| a | left_immediate()),
            Op::Anri => self.bitwise(|a| a & it.operand),
            Op::Anli => self.bitwise(|a| a & left_immediate()),

            Op::Nop => {}
            Op::Strp => self.rp = it.index(),
            Op::Ldra => self.push_result::<1>(self.index(it).into()),
            Op::Nsar => self.set_register(it.index(), self.get(0)),
            Op::Star => {
                let a = self.pop_word();
                self.set_register(it.index(), a);
            }
            Op::Adra => {
                let x = self.index(it).into();
                self.unary_sum::<1>(|a| add::<1>(a, x))?;
            }
            Op::Sbra => {
                let x = self.index(it).into();
                self.unary_sum::<1>(|a| subtract::<1>(a, x))?;
            }
            Op::Adar => {
                let a = self.pop::<1>();
                self.register_sum(it.index(), |x| add::<1>(x, a))?;
            }
            Op::Sbar => {
                let a = self.pop::<1>();
                self.register_sum(it.index(), |x| subtract::<1>(x, a))?;
            }
            Op::Exch => self.exchange::<1>(),
            Op::Dxch => self.exchange::<2>(),
            Op::Ddup => self.push_result::<2>(self.value::<2>(0)),
            Op::Mond => self.push_result::<2>(-1),
            Op::Zerd => self.push_result::<2>(0),
            Op::Oned => self.push_result::<2>(1),
            Op::Btst => self.cc = classify(self.pop_word() as u8),
            Op::Dtst => self.cc = self.value::<2>(0),

            Op::Land => self.binary_bitwise(|b, a| b & a),
            Op::Lor => self.binary_bitwise(|b, a| b | a),
            Op::Xor => self.binary_bitwise(|b, a| b ^ a),
            Op::Not => self.bitwise(|a| !a),
            Op::Dpf => {
                let target = self.pop_word();
                self.binary_bitwise(|value, mask| deposit(value, mask, target));
            }
            Op::Lls => self.shift::<1>(Shift::LogicalLeft, it.operand),
            Op::Lrs => self.shift::<1>(Shift::LogicalRight, it.operand),
            Op::Als => self.shift::<1>(Shift::ArithmeticLeft, it.operand),
            Op::Ars => self.shift::<1>(Shift::ArithmeticRight, it.operand),
            Op::Dlls => self.shift::<2>(Shift::LogicalLeft, it.operand),
            Op::Dlrs => self.shift::<2>(Shift::LogicalRight, it.operand),
            Op::Dals => self.shift::<2>(Shift::ArithmeticLeft, it.operand),
            Op::Dars => self.shift::<2>(Shift::ArithmeticRight, it.operand),

            Op::Ladd => {
                let a = self.pop::<1>();
                self.logical_sum(|b| add::<1>(b, a));
            }
            Op::Lsub => {
                let a = self.pop::<1>();
                self.logical_sum(|b| subtract::<1>(b, a));
            }
            Op::Lneg => self.logical_sum(|a| subtract::<1>(0, a)),
            Op::Lmpy => self.multiply_unsigned()?,
            Op::Ldiv => self.divide_unsigned()?,
            Op::Lcmp => self.cc = -i64::from(self.pop_word()) + i64::from(self.pop_word()),
            Op::Iadd => self.binary_sum::<1>(add::<1>)?,
            Op::Isub => self.binary_sum::<1>(subtract::<1>)?,
            Op::Ineg => self.unary_sum::<1>(|a| subtract::<1>(0, a))?,
            Op::Impy => self.multiply::<1>()?,
            Op::Idiv => self.divide::<1>()?,
            Op::Icmp => self.compare::<1>(),
            Op::Dadd => self.binary_sum::<2>(add::<2>)?,
            Op::Dsub => self.binary_sum::<2>(subtract::<2>)?,
            Op::Dneg => self.unary_sum::<2>(|ba| subtract::<2>(0, ba))?,
            Op::Dmpy => {
                self.cpu.registers.carry = false;
                self.multiply::<2>()?;
            }
            Op::Ddiv => {
                self.cpu.registers.carry = false;
                self.divide::<2>()?;
            }
            Op::Dcmp => self.compare::<2>(),
            Op::Cdi => self.narrow::<2, 1>()?,
            Op::Cid => {
                self.widen::<1, 2>();
                self.set_overflow(false)?;
            }

            Op::Bun => return self.branch(it),
            Op::Blss => return self.branch_if(self.cc < 0, it),
            Op::Bleq => return self.branch_if(self.cc <= 0, it),
            Op::Beql => return self.branch_if(self.cc == 0, it),
            Op::Bneq => return self.branch_if(self.cc != 0, it),
            Op::Bgeq => return self.branch_if(self.cc >= 0, it),
            Op::Bgtr => return self.branch_if(self.cc > 0, it),
            Op::Bic => return self.branch_if(self.cpu.registers.carry, it),
            Op::Bnoc => return self.branch_if(!self.cpu.registers.carry, it),
            Op::Bnov => return self.branch_if(!self.cpu.registers.overflow, it),
            Op::Baz => return self.branch_and_pop(self.get(0) == 0, it),
            Op::Banz => return self.branch_and_pop(self.get(0) != 0, it),
            Op::Box => return self.branch_on_index(it),
            Op::Bfi => return self.branch_through_table(),
            Op::Bsub => return self.call_subprocedure(it),
            Op::Rsub => return self.return_from_subprocedure(it.operand),
            Op::Pcal => return self.call(self.space(Code), it.operand),
            Op::Exit => return self.exit(it.operand),

            _ => return Err(Break::Uncommon),
        }
        Ok(Flow::Next)
    }

    fn uncommon(&mut self, it: &Decoded) -> Outcome {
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
            Op::Lwxx => self.load::<1>(self.via_pointer(it, 2, Read)?.word())?,
            Op::Swxx => self.store::<1>(self.via_pointer(it, 2, Write)?.word())?,
            Op::Lbxx => self.load_byte(self.via_pointer(it, 1, Read)?)?,
            Op::Sbxx => self.store_byte(self.via_pointer(it, 1, Write)?)?,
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
            Op::Rde => {
                let env = self.env();
                self.push::<1>(env.into());
            }
            Op::Xcal => self.call_label(self.external_label(it.operand)?)?,
            Op::Dpcl => self.call_label(self.get(0))?,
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
            Op::Topt => {
                self.discard(1);
                self.cc = CCG;
            }
            Op::Rmap => self.set(0, self.cpu.memory.entry(self.get(0) as u8)),
            Op::Smap => self.set_map_entry(),
            Op::Maps => self.load_map()?,
            Op::Umps => self.store_map()?,
            Op::Xmsk => self.exchange_mask(),
            Op::Mxon => self.enter_mutual_exclusion()?,
            Op::Mxff => self.leave_mutual_exclusion()?,
            Op::Rir => self.reset_request(),
            Op::Disp => self.request_dispatcher()?,
            Op::Ixit => self.exit_interrupt()?,
            Op::Iio if self.cpu.io_waiting => return Err(Break::External(External::Iio)),
            Op::Iio | Op::Hiio => self.report_no_interrupt(),
            Op::Eio => return Err(Break::External(External::Eio)),
            Op::Send => return Err(Break::External(External::Send)),
            Op::Bpt => return Err(Break::Breakpoint),
            Op::Halt => return Err(Break::Halt),

            // What remains assists the operating systems of later machines.
            _ => return Err(Break::Failure),
        }
        Ok(())
    }
}
