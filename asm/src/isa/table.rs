//! The one instruction table, from which the assembler, the disassembler, the emulator's decoder
//! and TAL's CODE statement all work.
//!
//! Source: HP NonStop S-Series Server Description Manual, appendices B and C.

use super::{Format, Microcode, Privilege, Spec};

macro_rules! instructions {
    ($($op:ident $mnemonic:literal $code:literal $format:ident $microcode:ident $privilege:ident
       $rp_change:literal;)*) => {
        /// An operation, named after its mnemonic.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[repr(u8)]
        pub enum Op { $($op),* }

        /// Every operation's description, in the order of [`Op`].
        pub const TABLE: &[Spec] = &[$(Spec {
            op: Op::$op,
            mnemonic: $mnemonic,
            code: $code,
            format: Format::$format,
            microcode: Microcode::$microcode,
            privilege: Privilege::$privilege,
            rp_change: $rp_change,
        }),*];
    };
}

instructions! {
    // Memory reference.
    Lwp   "LWP"   0o020000 CodeLoad     Basic     Anyone   1;
    Lbp   "LBP"   0o020400 CodeLoad     Basic     Anyone   1;
    Ldx   "LDX"   0o030000 IndexLoad    Basic     Anyone   0;
    Nsto  "NSTO"  0o034000 Memory       Basic     Anyone   0;
    Load  "LOAD"  0o040000 Memory       Basic     Anyone   1;
    Stor  "STOR"  0o044000 Memory       Basic     Anyone  -1;
    Ldb   "LDB"   0o050000 Memory       Basic     Anyone   1;
    Stb   "STB"   0o054000 Memory       Basic     Anyone  -1;
    Ldd   "LDD"   0o060000 Memory       Basic     Anyone   2;
    Std   "STD"   0o064000 Memory       Basic     Anyone  -2;
    Ladr  "LADR"  0o070000 Memory       Basic     Anyone   1;
    Adm   "ADM"   0o074000 Memory       Basic     Anyone  -1;
    Ans   "ANS"   0o000034 Plain        Basic     System  -2;
    Ors   "ORS"   0o000035 Plain        Basic     System  -2;
    Ang   "ANG"   0o000044 Plain        Basic     Anyone  -2;
    Org   "ORG"   0o000045 Plain        Basic     Anyone  -2;
    Lwuc  "LWUC"  0o000342 Plain        Basic     Anyone   0;
    Lwas  "LWAS"  0o000350 Plain        Basic     System   0;
    Swas  "SWAS"  0o000351 Plain        Basic     System  -2;
    Ldas  "LDAS"  0o000352 Plain        Basic     System   1;
    Sdas  "SDAS"  0o000353 Plain        Basic     System  -3;
    Lbas  "LBAS"  0o000354 Plain        Basic     System   0;
    Sbas  "SBAS"  0o000355 Plain        Basic     System  -2;
    Dfs   "DFS"   0o000357 Plain        Basic     System  -3;
    Lwa   "LWA"   0o000360 Plain        Basic     Anyone   0;
    Swa   "SWA"   0o000361 Plain        Basic     Anyone  -2;
    Lda   "LDA"   0o000362 Plain        Basic     Anyone   1;
    Sda   "SDA"   0o000363 Plain        Basic     Anyone  -3;
    Lba   "LBA"   0o000364 Plain        Basic     Anyone   0;
    Sba   "SBA"   0o000365 Plain        Basic     Anyone  -2;
    Dfg   "DFG"   0o000367 Plain        Basic     Anyone  -3;
    Lqas  "LQAS"  0o000445 Plain        Basic     System   3;
    Sqas  "SQAS"  0o000446 Plain        Basic     System  -5;

    // Immediate operands.
    Cmpi  "CMPI"  0o001000 Signed       Basic     Anyone  -1;
    Adds  "ADDS"  0o002000 Signed       Basic     Anyone   0;
    Ladi  "LADI"  0o003000 Signed       Basic     Anyone   0;
    Orri  "ORRI"  0o004000 Byte         Basic     Anyone   0;
    Orli  "ORLI"  0o004400 Byte         Basic     Anyone   0;
    Ldli  "LDLI"  0o005000 Signed       Basic     Anyone   1;
    Anri  "ANRI"  0o006000 Signed       Basic     Anyone   0;
    Anli  "ANLI"  0o007000 Signed       Basic     Anyone   0;
    Ldi   "LDI"   0o100000 Signed       Basic     Anyone   1;
    Ldxi  "LDXI"  0o100000 IndexSigned  Basic     Anyone   0;
    Addi  "ADDI"  0o104000 Signed       Basic     Anyone   0;
    Adxi  "ADXI"  0o104000 IndexSigned  Basic     Anyone   0;

    // The register stack.
    Nop   "NOP"   0o000000 Plain        Basic     Anyone   0;
    Exch  "EXCH"  0o000004 Plain        Basic     Anyone   0;
    Btst  "BTST"  0o000007 Plain        Basic     Anyone  -1;
    Land  "LAND"  0o000010 Plain        Basic     Anyone  -1;
    Lor   "LOR"   0o000011 Plain        Basic     Anyone  -1;
    Xor   "XOR"   0o000012 Plain        Basic     Anyone  -1;
    Not   "NOT"   0o000013 Plain        Basic     Anyone   0;
    Dpf   "DPF"   0o000014 Plain        Basic     Anyone  -2;
    Setl  "SETL"  0o000020 Plain        Basic     Anyone  -1;
    Sets  "SETS"  0o000021 Plain        Basic     Anyone  -1;
    Sete  "SETE"  0o000022 Plain        Basic     Anyone  -1;
    Setp  "SETP"  0o000023 Plain        Basic     Anyone  -1;
    Rde   "RDE"   0o000024 Plain        Basic     Anyone   1;
    Rdp   "RDP"   0o000025 Plain        Basic     Anyone   1;
    Strp  "STRP"  0o000100 Register     Basic     Anyone   0;
    Star  "STAR"  0o000110 Register     Basic     Anyone  -1;
    Nsar  "NSAR"  0o000120 Register     Basic     Anyone   0;
    Ldra  "LDRA"  0o000130 Register     Basic     Anyone   1;
    Adra  "ADRA"  0o000140 Register     Basic     Anyone   0;
    Sbra  "SBRA"  0o000150 Register     Basic     Anyone   0;
    Adar  "ADAR"  0o000160 Register     Basic     Anyone  -1;
    Sbar  "SBAR"  0o000170 Register     Basic     Anyone  -1;
    Ladd  "LADD"  0o000200 Plain        Basic     Anyone  -1;
    Lsub  "LSUB"  0o000201 Plain        Basic     Anyone  -1;
    Lmpy  "LMPY"  0o000202 Plain        Basic     Anyone   0;
    Ldiv  "LDIV"  0o000203 Plain        Basic     Anyone  -1;
    Lneg  "LNEG"  0o000204 Plain        Basic     Anyone   0;
    Lcmp  "LCMP"  0o000205 Plain        Basic     Anyone  -2;
    Iadd  "IADD"  0o000210 Plain        Basic     Anyone  -1;
    Isub  "ISUB"  0o000211 Plain        Basic     Anyone  -1;
    Impy  "IMPY"  0o000212 Plain        Basic     Anyone  -1;
    Idiv  "IDIV"  0o000213 Plain        Basic     Anyone  -1;
    Ineg  "INEG"  0o000214 Plain        Basic     Anyone   0;
    Icmp  "ICMP"  0o000215 Plain        Basic     Anyone  -2;
    Idxd  "IDXD"  0o000317 Plain        Basic     Anyone  -2;
    Idx1  "IDX1"  0o000344 Plain        Basic     Anyone  -2;
    Idx2  "IDX2"  0o000345 Plain        Basic     Anyone  -3;
    Idx3  "IDX3"  0o000346 Plain        Basic     Anyone  -4;
    Idxp  "IDXP"  0o000347 Plain        Basic     Anyone  -2;
    Push  "PUSH"  0o024000 Registers    Basic     Anyone   0;
    Pop   "POP"   0o124000 Registers    Basic     Anyone   0;

    // Branches.
    Bfi   "BFI"   0o000030 Plain        Basic     Anyone  -1;
    Bic   "BIC"   0o010000 Branch       Basic     Anyone   0;
    Bun   "BUN"   0o010400 Branch       Basic     Anyone   0;
    Box   "BOX"   0o010400 IndexBranch  Basic     Anyone  -1;
    Bgtr  "BGTR"  0o011000 Branch       Basic     Anyone   0;
    Beql  "BEQL"  0o012000 Branch       Basic     Anyone   0;
    Bgeq  "BGEQ"  0o013000 Branch       Basic     Anyone   0;
    Blss  "BLSS"  0o014000 Branch       Basic     Anyone   0;
    Baz   "BAZ"   0o014400 Branch       Basic     Anyone  -1;
    Bneq  "BNEQ"  0o015000 Branch       Basic     Anyone   0;
    Banz  "BANZ"  0o015400 Branch       Basic     Anyone  -1;
    Bleq  "BLEQ"  0o016000 Branch       Basic     Anyone   0;
    Bnov  "BNOV"  0o016400 Branch       Basic     Anyone   0;
    Bnoc  "BNOC"  0o017000 Branch       Basic     Anyone   0;

    // Shifts.
    Lls   "LLS"   0o030000 Shift        Basic     Anyone   0;
    Lrs   "LRS"   0o030100 Shift        Basic     Anyone   0;
    Als   "ALS"   0o030200 Shift        Basic     Anyone   0;
    Ars   "ARS"   0o030300 Shift        Basic     Anyone   0;
    Dlls  "DLLS"  0o130000 Shift        Basic     Anyone   0;
    Dlrs  "DLRS"  0o130100 Shift        Basic     Anyone   0;
    Dals  "DALS"  0o130200 Shift        Basic     Anyone   0;
    Dars  "DARS"  0o130300 Shift        Basic     Anyone   0;

    // Blocks of words and bytes.
    Movw  "MOVW"  0o026000 Block        Basic     Anyone   0;
    Movb  "MOVB"  0o126000 Block        Basic     Anyone   0;
    Comw  "COMW"  0o026200 Block        Basic     Anyone   0;
    Comb  "COMB"  0o126200 Block        Basic     Anyone   0;
    Sbw   "SBW"   0o126400 Block        Basic     Anyone   0;
    Sbu   "SBU"   0o126600 Block        Basic     Anyone   0;
    Mngg  "MNGG"  0o000226 Plain        Basic     Anyone  -1;
    Xsmg  "XSMG"  0o000343 Plain        Basic     Anyone  -2;
    Cdg   "CDG"   0o000366 Plain        Basic     Anyone   0;

    // Calls.
    Dpcl  "DPCL"  0o000032 Plain        Basic     Anyone   0;
    Scmp  "SCMP"  0o000454 Plain        Basic     Anyone   0;
    Ese   "ESE"   0o000471 Plain        Basic     Anyone   0;
    Bsub  "BSUB"  0o017400 Branch       Basic     Anyone   0;
    Rsub  "RSUB"  0o025000 Byte         Basic     Anyone   0;
    Pcal  "PCAL"  0o027000 Entry        Basic     Anyone   0;
    Exit  "EXIT"  0o125000 Byte         Basic     Anyone   0;
    Xcal  "XCAL"  0o127000 Entry        Basic     Anyone   0;

    // Doublewords.
    Mond  "MOND"  0o000001 Plain        Basic     Anyone   2;
    Zerd  "ZERD"  0o000002 Plain        Basic     Anyone   2;
    Oned  "ONED"  0o000003 Plain        Basic     Anyone   2;
    Dxch  "DXCH"  0o000005 Plain        Basic     Anyone   0;
    Ddup  "DDUP"  0o000006 Plain        Basic     Anyone   2;
    Dtst  "DTST"  0o000031 Plain        Basic     Anyone   0;
    Dadd  "DADD"  0o000220 Plain        Basic     Anyone  -2;
    Dsub  "DSUB"  0o000221 Plain        Basic     Anyone  -2;
    Dmpy  "DMPY"  0o000222 Plain        Basic     Anyone  -2;
    Ddiv  "DDIV"  0o000223 Plain        Basic     Anyone  -2;
    Dneg  "DNEG"  0o000224 Plain        Basic     Anyone   0;
    Dcmp  "DCMP"  0o000225 Plain        Basic     Anyone  -4;
    Cdi   "CDI"   0o000307 Plain        Basic     Anyone  -1;
    Cid   "CID"   0o000327 Plain        Basic     Anyone   1;

    // The decimal option: four-word integers.
    Qst   "QST"   0o000230 QuadIndex    Decimal   Anyone  -5;
    Qld   "QLD"   0o000234 QuadIndex    Decimal   Anyone   3;
    Qadd  "QADD"  0o000240 Plain        Decimal   Anyone  -4;
    Qsub  "QSUB"  0o000241 Plain        Decimal   Anyone  -4;
    Qmpy  "QMPY"  0o000242 Plain        Decimal   Anyone  -4;
    Qdiv  "QDIV"  0o000243 Plain        Decimal   Anyone  -4;
    Qneg  "QNEG"  0o000244 Plain        Decimal   Anyone   0;
    Qcmp  "QCMP"  0o000245 Plain        Decimal   Anyone  -8;
    Cql   "CQL"   0o000246 Plain        Decimal   Anyone  -3;
    Cqd   "CQD"   0o000247 Plain        Decimal   Anyone  -2;
    Qup   "QUP"   0o000250 Power        Decimal   Anyone   0;
    Qdwn  "QDWN"  0o000251 Power        Decimal   Anyone   0;
    Cqa   "CQA"   0o000260 Plain        Decimal   Anyone  -6;
    Caqv  "CAQV"  0o000261 Plain        Decimal   Anyone   0;
    Caq   "CAQ"   0o000262 Plain        Decimal   Anyone   4;
    Qrnd  "QRND"  0o000263 Plain        Decimal   Anyone   0;
    Cqi   "CQI"   0o000264 Plain        Decimal   Anyone  -3;
    Cdq   "CDQ"   0o000265 Plain        Decimal   Anyone   2;
    Ciq   "CIQ"   0o000266 Plain        Decimal   Anyone   3;
    Clq   "CLQ"   0o000267 Plain        Decimal   Anyone   3;

    // The floating-point option.
    Fadd  "FADD"  0o000270 Plain        Float     Anyone  -2;
    Fsub  "FSUB"  0o000271 Plain        Float     Anyone  -2;
    Fmpy  "FMPY"  0o000272 Plain        Float     Anyone  -2;
    Fdiv  "FDIV"  0o000273 Plain        Float     Anyone  -2;
    Fneg  "FNEG"  0o000274 Plain        Float     Anyone   0;
    Fcmp  "FCMP"  0o000275 Plain        Float     Anyone  -4;
    Cef   "CEF"   0o000276 Plain        Float     Anyone  -2;
    Cefr  "CEFR"  0o000277 Plain        Float     Anyone  -2;
    Eadd  "EADD"  0o000300 Plain        Float     Anyone  -4;
    Esub  "ESUB"  0o000301 Plain        Float     Anyone  -4;
    Empy  "EMPY"  0o000302 Plain        Float     Anyone  -4;
    Ediv  "EDIV"  0o000303 Plain        Float     Anyone  -4;
    Eneg  "ENEG"  0o000304 Plain        Float     Anyone   0;
    Ecmp  "ECMP"  0o000305 Plain        Float     Anyone  -8;
    Cdf   "CDF"   0o000306 Plain        Float     Anyone   0;
    Cfir  "CFIR"  0o000310 Plain        Float     Anyone  -1;
    Cfi   "CFI"   0o000311 Plain        Float     Anyone  -1;
    Cfd   "CFD"   0o000312 Plain        Float     Anyone   0;
    Cfdr  "CFDR"  0o000313 Plain        Float     Anyone   0;
    Ced   "CED"   0o000314 Plain        Float     Anyone  -2;
    Cedr  "CEDR"  0o000315 Plain        Float     Anyone  -2;
    Ceir  "CEIR"  0o000316 Plain        Float     Anyone  -3;
    Cfq   "CFQ"   0o000320 Plain        Float     Anyone   2;
    Cfqr  "CFQR"  0o000321 Plain        Float     Anyone   2;
    Ceq   "CEQ"   0o000322 Plain        Float     Anyone   0;
    Ceqr  "CEQR"  0o000323 Plain        Float     Anyone   0;
    Cqf   "CQF"   0o000324 Plain        Float     Anyone  -2;
    Cfe   "CFE"   0o000325 Plain        Float     Anyone   2;
    Cdfr  "CDFR"  0o000326 Plain        Float     Anyone   0;
    Cqfr  "CQFR"  0o000330 Plain        Float     Anyone  -2;
    Cif   "CIF"   0o000331 Plain        Float     Anyone   1;
    Cie   "CIE"   0o000332 Plain        Float     Anyone   3;
    Cde   "CDE"   0o000334 Plain        Float     Anyone   2;
    Cqer  "CQER"  0o000335 Plain        Float     Anyone   0;
    Cqe   "CQE"   0o000336 Plain        Float     Anyone   0;
    Cei   "CEI"   0o000337 Plain        Float     Anyone  -3;

    // The system. MAPS and UMPS are this project's own, on codes that Tandem left free.
    Rsw   "RSW"   0o000026 Plain        Basic     Anyone   1;
    Ssw   "SSW"   0o000027 Plain        Basic     Anyone  -1;
    Mxon  "MXON"  0o000040 Plain        Basic     System  -1;
    Mxff  "MXFF"  0o000041 Plain        Basic     System   0;
    Rclk  "RCLK"  0o000050 Plain        Basic     Anyone   4;
    Rcpu  "RCPU"  0o000051 Plain        Basic     System   1;
    Eio   "EIO"   0o000060 Plain        Basic     System   0;
    Iio   "IIO"   0o000061 Plain        Basic     System   3;
    Hiio  "HIIO"  0o000062 Plain        Basic     System   3;
    Rir   "RIR"   0o000063 Plain        Basic     System  -1;
    Xmsk  "XMSK"  0o000064 Plain        Basic     System   0;
    Send  "SEND"  0o000065 Plain        Basic     System  -5;
    Rmap  "RMAP"  0o000066 Plain        Basic     System   0;
    Smap  "SMAP"  0o000067 Plain        Basic     System  -2;
    Maps  "MAPS"  0o000036 Plain        Basic     System  -2;
    Umps  "UMPS"  0o000037 Plain        Basic     System  -2;
    Ixit  "IXIT"  0o000071 Plain        Basic     System   0;
    Disp  "DISP"  0o000073 Plain        Basic     System   0;
    Halt  "HALT"  0o000074 Plain        Basic     System   0;
    Mrl   "MRL"   0o000075 Plain        Basic     System  -2;
    Psem  "PSEM"  0o000076 Plain        Basic     System  -3;
    Vsem  "VSEM"  0o000077 Plain        Basic     System  -2;
    Trce  "TRCE"  0o000217 Plain        Basic     System   0;
    Topt  "TOPT"  0o000403 Plain        Basic     Anyone  -1;
    Frst  "FRST"  0o000405 Plain        Basic     System   0;
    Rpt   "RPT"   0o000442 Plain        Basic     System   2;
    Spt   "SPT"   0o000443 Plain        Basic     System  -2;
    Bpt   "BPT"   0o000451 Plain        Basic     Anyone   0;
    Bcld  "BCLD"  0o000452 Plain        Basic     System   0;
    Tpef  "TPEF"  0o000453 Plain        Basic     System   0;
    Ddtx  "DDTX"  0o000456 Plain        Basic     System  -1;
    Rus   "RUS"   0o000461 Plain        Basic     System  -5;

    // The extended addressing option.
    Anx   "ANX"   0o000046 Plain        Extended  Anyone  -3;
    Orx   "ORX"   0o000047 Plain        Extended  Anyone  -3;
    Dofs  "DOFS"  0o000057 Plain        Extended  Anyone   0;
    Dlen  "DLEN"  0o000070 Plain        Extended  Anyone   0;
    Mndx  "MNDX"  0o000227 Plain        Extended  Anyone  -1;
    Xsmx  "XSMX"  0o000333 Plain        Extended  Anyone  -3;
    Cdx   "CDX"   0o000356 Plain        Extended  Anyone   0;
    Lbx   "LBX"   0o000406 Plain        Extended  Anyone  -1;
    Sbx   "SBX"   0o000407 Plain        Extended  Anyone  -3;
    Lwx   "LWX"   0o000410 Plain        Extended  Anyone  -1;
    Swx   "SWX"   0o000411 Plain        Extended  Anyone  -3;
    Lddx  "LDDX"  0o000412 Plain        Extended  Anyone   0;
    Sddx  "SDDX"  0o000413 Plain        Extended  Anyone  -4;
    Lqx   "LQX"   0o000414 Plain        Extended  Anyone   2;
    Sqx   "SQX"   0o000415 Plain        Extended  Anyone  -6;
    Dfx   "DFX"   0o000416 Plain        Extended  Anyone  -4;
    Mvbx  "MVBX"  0o000417 Plain        Extended  Anyone  -5;
    Mbxr  "MBXR"  0o000420 Plain        Extended  Anyone  -5;
    Mbxx  "MBXX"  0o000421 Plain        Extended  Anyone  -5;
    Cmbx  "CMBX"  0o000422 Plain        Extended  Anyone  -5;
    Crax  "CRAX"  0o000423 Plain        Extended  System   0;
    Scs   "SCS"   0o000444 Plain        Extended  Anyone   0;
    Xadd  "XADD"  0o000500 Plain        Extended  System  -4;
    Lwxx  "LWXX"  0o025400 Pointer      Extended  Anyone   0;
    Swxx  "SWXX"  0o025500 Pointer      Extended  Anyone  -2;
    Lbxx  "LBXX"  0o025600 Pointer      Extended  Anyone   0;
    Sbxx  "SBXX"  0o025700 Pointer      Extended  Anyone  -2;
}
