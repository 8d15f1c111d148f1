        .file "calls.tal"
        .heading 0, 2, REPORT, variable, "", "INT", "INT(32)", "STRING ."
        .heading 0, 8, FIB, plain, "INT", "INT"
        .heading 0, 15, EACH, plain, "", "PROC"
        .heading 0, 31, TICK, plain, ""
        .heading 0, 36, START, plain, ""

        .text

        .proc FIB
        .line 0, 11
        LOAD L-3
        CMPI 2
        BGEQ L1
        LOAD L-3
        EXIT 4
L1:
        .line 0, 12
        LOAD L-3
        ADDI -1
        PUSH %700
        CALL FIB
        PUSH %700
        LOAD L-3
        ADDI -2
        PUSH %700
        CALL FIB
        POP  %110
        IADD
        EXIT 4

        .proc EACH, callable
        .line 0, 15
        ADDS 2
        .line 0, 27
        LDI  3
        PUSH %700
        BSUB L0
        PUSH %700
        LOAD L-3
        DPCL
        STRP 7
        .line 0, 28
        STRP 2
        LADR L+1
        LLS  1
        LDI  1
        PUSH %744
        CALL REPORT
        .line 0, 29
        EXIT 4

        .subproc LESS
L0:
        .line 0, 20
        .depth 0
        ADDS 1
        .line 0, 23
        .depth 1
        LOAD S-2
        NSTO S-0
        .line 0, 24
        PUSH %700
        .depth 2
        LOAD S-3
        PUSH %700
        .depth 3
        CALL FIB
        .depth 2
        STAR 1
        POP  %100
        .depth 1
        ISUB
        LDI  -1
        CMPI 0
        ADDS -1
        .depth 0
        RSUB 2

        .proc TICK
        .line 0, 31
        ADDS 1
        .line 0, 33
        LWP  =proc(FIB)
        SCMP
        ORRI 0
        STOR L+9
        .line 0, 34
        IXIT

        .proc START, main
        .line 0, 38
        LWP  =proc(FIB)
        SCMP
        PUSH %700
        CALL EACH
        .line 0, 39
        EXIT 3
