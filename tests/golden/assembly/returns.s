        .file "returns.tal"
        .heading 0, 2, CHECK, plain, "INT", "INT", "INT"
        .heading 0, 13, REFUSE, plain, "", "INT", "INT"

        .text

        .proc CHECK
        .line 0, 5
        LOAD L-4
        CMPI 0
        BGEQ L0
L8:
        LDI  21
        EXIT 5
L0:
        .line 0, 6
        LOAD L-3
        LOAD L-4
        ICMP
        BLSS L8
        .line 0, 7
        LOAD L-3
        LOAD L-4
        ICMP
        BEQL L9
        .line 0, 8
        LOAD L-3
        CMPI 100
        BGTR L8
L9:
        .line 0, 9
        LDI  0
        EXIT 5

        .proc REFUSE
        .line 0, 16
        LOAD L-4
        BAZ  L10
L14:
        LDI  -1
        CMPI 0
        EXIT 5
L10:
        .line 0, 17
        LOAD L-3
        BANZ L14
        .line 0, 18
        LDI  0
        CMPI 0
        EXIT 5
