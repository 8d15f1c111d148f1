        .file "control.tal"
        .declared 0, 2, 0
        .heading 0, 4, CONTROL, plain, "INT", "INT"

        .block #GLOBAL
        .primary
        .variable FLAGS, 1
        .word byte(#GLOBAL.secondary)
        .secondary
        .variable FLAGS, 500
        .zero 500

        .text

        .proc CONTROL
        .line 0, 4
        ADDS 2
        .line 0, 7
        LDI  0
        NSTO L+2
        .line 0, 8
        STOR L+1
L2:
        .line 0, 9
        LDX  L+1,X7
        LDB  G+0@#GLOBAL,I,X7
        BAZ  L5
        LOAD L+1
        CMPI 10
        BLSS L22
        LOAD L-3
        ANLI 16
        BAZ  L5
L22:
        LDI  1
        ADM  L+2
L5:
        .line 0, 8
        LDI  1
        ADM  L+1
        LOAD L+1
        LWP  =999
        ICMP
        BLEQ L2
        .line 0, 10
        BUN  L8
L7:
        .line 0, 12
        LDI  -2
        ADM  L-3
        .line 0, 13
        LOAD L-3
        CMPI 5
        BEQL L0
L8:
        .line 0, 10
        LOAD L-3
        CMPI 0
        BGTR L7
L0:
        .line 0, 16
        LOAD L-3
        LDI  4
        LCMP
        BGEQ L15
        STRP 0
        BFI
        .distance L11
        .distance L16
        .distance L13
        .distance L14
L11:
        .line 0, 18
        LDI  0
        STOR L+2
        .line 0, 16
        BUN  L16
L13:
        .line 0, 20
        LDI  1
        EXIT 4
L14:
        .line 0, 21
        LDI  2
        STOR L+2
L15:
L16:
        .line 0, 23
        LOAD L+2
        CMPI 1
        BLSS L19
        STRP 0
        CMPI 9
        BLEQ L17
        STRP 0
        LWP  =1000
        ICMP
        BEQL L18
        BUN  L19
L17:
        .line 0, 25
        LDI  2
        EXIT 4
L18:
        .line 0, 26
        LDI  3
        EXIT 4
L19:
        .line 0, 23
        ZERD
        IDIV
        STRP 7
        .line 0, 28
        LOAD L+2
        EXIT 4
