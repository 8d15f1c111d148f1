        .file "groups.tal"
        .heading 0, 2, GROUPS, plain, "", "STRING .", "INT .SG", "INT"

        .text

        .proc GROUPS, priv
        .line 0, 2
        ADDS 1
        .line 0, 7
        LOAD L-5
        LWP  =byte(L0)
        LDI  3
        MOVB %040
        LOAD L+1
        LOAD L-3
        MOVB %000
        STOR L+1
        .line 0, 8
        LOAD L-4
        LADI 3
        LOAD L-4
        LADI 2
        LOAD L-3
        MOVW %137
        .line 0, 9
        LDI  0
        LOAD L-5
        LDI  1
        LOAD L-4
        DLLS 1
        LOAD L-3
        MVBX
        .line 0, 10
        LOAD L-5
        LDI  32
        SBW  %000
        STOR L+1
        .line 0, 11
        LOAD L+1
        LWP  =byte(L1)
        LDI  4
        COMB %047
        BEQL L6
        .line 0, 12
        LOAD L-3
        LDI  8
        .line 0, 13
        EIO
        .line 0, 14
        STOR L-3
        LDX  L-4,X7
        STOR SG+0,X7
        .line 0, 15
        BGEQ L4
        BUN  -1
L4:
L6:
        .line 0, 16
        EXIT 6
L0:
        .word 29807
        .word 8192
L1:
        .word 29556
        .word 28528
