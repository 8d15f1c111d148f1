        .file "reuse.tal"
        .heading 0, 8, MEASURE, plain, "INT", "INT", "INT"
        .heading 0, 12, FIELDS, plain, "", "INT .", "INT ."
        .heading 0, 20, TESTS, plain, "INT", "INT", "INT"
        .heading 0, 32, VOLATILE^DATA, plain, "", "INT .", "INT .SG"
        .heading 0, 40, REGISTERS, plain, "INT", "INT"

        .text

        .proc FIELDS
        .line 0, 15
        LDX  L-4,X7
        LOAD G+1,X7
        LDX  L-3,X6
        STOR G+1,X6
        .line 0, 16
        LOAD G+2,X7
        BAZ  L0
        LOAD G+2,X7
        ADM  G+2,X6
L0:
        .line 0, 17
        LOAD G+1,X6
        LOAD G+2,X7
        LAND
        STOR G+1,X6
        .line 0, 18
        EXIT 5

        .proc TESTS
        .line 0, 20
        ADDS 2
        .line 0, 23
        LDI  0
        NSTO L+1
        STOR L+2
        .line 0, 24
        LDD  L-4
        ISUB
        STOR L+1
        .line 0, 25
        BGEQ L2
        ZERD
        PUSH %711
        CALL MEASURE
        STOR L+1
L2:
        .line 0, 26
        LDD  L-4
        PUSH %711
        CALL MEASURE
        NSTO L+2
        .line 0, 27
        BANZ L4
        LOAD L+1
        STOR L+2
L4:
        .line 0, 28
        LOAD L+2
        EXIT 5

        .proc VOLATILE^DATA, priv
        .line 0, 35
        LDX  L-3,X7
        LOAD SG+1,X7
        STOR SG+3
        .line 0, 36
        LOAD SG+3
        CMPI 0
        BLEQ L6
        LOAD SG+1,X7
        STOR SG+2,X7
L6:
        .line 0, 37
        LOAD L-4,I
        STOR L-4,I
        .line 0, 38
        EXIT 5

        .proc REGISTERS
        .line 0, 44
        LDXI 3,X7
        .line 0, 45
        ADXI 1,X7
        .line 0, 46
        LOAD L-3
        SBRA 7
        EXIT 4
