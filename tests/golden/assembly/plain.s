        .file "plain.tal"
        .declared 0, 3, 0
        .heading 0, 5, PLAIN, plain, "INT", "INT"

        .block #GLOBAL
        .primary
        .variable TABLE, 1
        .word word(#GLOBAL.secondary)
        .secondary
        .variable TABLE, 10
        .zero 10

        .text

        .proc PLAIN
        .line 0, 8
        LOAD L-3
        LDI  1
        IADD
        STOR L-3
        .line 0, 9
        LOAD L-3
        LDI  0
        ICMP
        BEQL L0
        LDX  L-3,X7
        LOAD G+0@#GLOBAL,I,X7
        LDI  7
        LAND
        LDX  L-3,X7
        STOR G+0@#GLOBAL,I,X7
L0:
L1:
        .line 0, 10
        LOAD L-3
        LDI  0
        ICMP
        BEQL L2
        STRP 0
        LDI  1
        ICMP
        BEQL L3
        STRP 0
        LDI  2
        ICMP
        BEQL L4
        STRP 0
        LDI  3
        ICMP
        BEQL L5
        BUN  L6
L2:
        LDI  1
        EXIT 4
L3:
        LDI  1
        EXIT 4
L4:
        BUN  L7
L5:
        BUN  L7
L6:
L7:
        .line 0, 11
        LOAD L-3
        LDI  2
        STAR 7
        STOR G+0@#GLOBAL,I,X7
        STRP 0
        ORRI 0
        EXIT 4
        .line 0, 12
        LDI  0
        EXIT 4
